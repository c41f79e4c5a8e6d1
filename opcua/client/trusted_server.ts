// All of the client's cryptography. It is loaded only for a secured channel or a login.
import { messageOf } from "../../hal/loop/logger.ts";
import type { Loop } from "../../hal/loop/loop.ts";
import type { ChannelSecurity } from "../channel/protection.ts";
import { type Chain, parseChain } from "../security/certificate.ts";
import { channelSecurity } from "../security/channel_security.ts";
import type { Identity } from "../security/identity.ts";
import { nodeCrypto } from "../security/node_crypto.ts";
import { findPolicy, NONCE_BYTES, type SecurityPolicy } from "../security/policies.ts";
import { type Challenge, encryptPassword, isChallengeSigned, signChallenge } from "../security/proofs.ts";
import { explain, type Finding, validate } from "../security/validation.ts";
import * as Status from "../types/generated/status.ts";
import type { CreateSessionResponse, EndpointDescription, SignatureData } from "../codec/generated/structures.ts";
import { StatusError } from "../types/status.ts";
import { identityIn, ownIdentity, trustOf } from "./credentials.ts";
import type { KeyPair, Settings } from "./options.ts";
import { hasStatus } from "./pending.ts";

/** What servers answer when they do not take a client's certificate. Some just hang up. */
const CERTIFICATE_REFUSALS = [
  Status.BadSecurityChecksFailed,
  Status.BadCertificateUntrusted,
  Status.BadCertificateInvalid,
  Status.BadConnectionClosed,
];

/** A server's refusal of a secured channel, which most often means that it does not trust the client yet. */
class ClientRefusedError extends StatusError {
  /** The thumbprint of the client's certificate. */
  readonly thumbprint: string;

  constructor(status: number, thumbprint: string) {
    super(status, `The server refused the secured channel; it must trust this client's certificate ${thumbprint}`);
    this.thumbprint = thumbprint;
  }
}

/** A server whose certificate has passed its checks, and what can be proved to it and of it. */
export class TrustedServer {
  readonly #chain: Chain;
  /** Undefined on a channel without security, where the certificate serves for the login alone. */
  readonly #channel: { readonly policy: SecurityPolicy; readonly own: Identity } | undefined;

  private constructor(chain: Chain, channel: { policy: SecurityPolicy; own: Identity } | undefined) {
    this.#chain = chain;
    this.#channel = channel;
  }

  /** Checks the certificate of an endpoint that was dialled at `host`. */
  static async check(
    endpoint: EndpointDescription,
    host: string,
    settings: Settings,
    loop: Loop,
  ): Promise<TrustedServer> {
    const chain = chainOf(endpoint.serverCertificate);
    const { subject, thumbprint, der } = chain[0];
    const { list, folder } = await trustOf(settings, settings.log);
    const applicationUri = endpoint.server.applicationUri ?? "";
    const expectation = { holder: "server", nowMs: loop.clock.wallMs(), host, applicationUri } as const;
    // Nobody is asked about a certificate that has other faults.
    const { refusal, waived } = validate(chain, list, { ...expectation, waive: [...settings.waive ?? [], "trust"] });
    const distrust = settings.waive?.includes("trust") ? undefined : waived.find(({ waiver }) => waiver === "trust");
    const refuse = (finding: Finding): never => {
      const reason = explain(finding, "in the option `waive`, or --waive");
      throw new StatusError(finding.status, `The server's certificate ${thumbprint} is refused: ${reason}`);
    };
    if (refusal) refuse(refusal);
    if (distrust) {
      await folder?.create();
      await folder?.keepRejected(chain[0]);
      if (!await settings.acceptCertificate?.({ subject, thumbprint, der })) refuse(distrust);
      await folder?.move(chain[0], "trusted");
    }
    const policy = findPolicy(endpoint.securityPolicyUri ?? "");
    return new TrustedServer(
      chain,
      policy && { policy, own: await ownIdentity(settings, settings.log, expectation.nowMs) },
    );
  }

  get clientCertificate(): Uint8Array {
    return this.#channel!.own.der;
  }

  get clientUri(): string | undefined {
    return this.#channel!.own.chain[0].uris[0];
  }

  channelSecurity(): ChannelSecurity {
    return channelSecurity(nodeCrypto, { ...this.#channel!, peer: this.#chain[0] });
  }

  /** Servers do not say why they refuse a certificate, so the likely cause is added. */
  explainRefusal(error: unknown): unknown {
    if (!hasStatus(error, ...CERTIFICATE_REFUSALS)) return error;
    return new ClientRefusedError((error as StatusError).status, this.#channel!.own.chain[0].thumbprint);
  }

  /** Throws unless the session was made by the holder of the checked certificate. */
  verifySession({ serverCertificate, serverSignature }: CreateSessionResponse, nonce: Uint8Array): void {
    const { policy, own } = this.#channel!;
    const [{ thumbprint, publicKey }] = this.#chain;
    if (chainOf(serverCertificate)[0].thumbprint !== thumbprint) {
      throw new StatusError(Status.BadCertificateInvalid, "The session has another certificate than the channel");
    }
    if (!isChallengeSigned(policy, publicKey, { certificates: [own.chain[0].der, own.der], nonce }, serverSignature)) {
      throw new StatusError(Status.BadApplicationSignatureInvalid, "The server's signature of the session is false");
    }
  }

  signSession(nonce: Uint8Array): SignatureData {
    return signChallenge(this.#channel!.policy, this.#channel!.own.key, this.#challenge(nonce));
  }

  encryptPassword(
    policyUri: string,
    text: string,
    nonce: Uint8Array,
  ): { password: Uint8Array; encryptionAlgorithm: string } {
    const policy = findPolicy(policyUri)!;
    const password = encryptPassword(policy, this.#chain[0].publicKey, text, this.#challenge(nonce).nonce);
    return { password, encryptionAlgorithm: policy.encryptionUri };
  }

  signAsUser(
    policyUri: string,
    user: KeyPair,
    nonce: Uint8Array,
  ): { certificateData: Uint8Array; signature: SignatureData } {
    const { chain, key } = identityIn(user, "The user's certificate");
    return {
      certificateData: chain[0].der,
      signature: signChallenge(findPolicy(policyUri)!, key, this.#challenge(nonce)),
    };
  }

  /** Without a fresh nonce, whoever saw a proof could use it again. */
  #challenge(nonce: Uint8Array): Challenge {
    if (nonce.length < NONCE_BYTES) throw new StatusError(Status.BadNonceInvalid, "The server's nonce is too short");
    return { certificates: [this.#chain[0].der], nonce };
  }
}

function chainOf(der: Uint8Array | null): Chain {
  try {
    if (!der?.length) throw new Error("it sent none");
    return parseChain(nodeCrypto, der);
  } catch (error) {
    throw new StatusError(Status.BadCertificateInvalid, `The server's certificate cannot be read: ${messageOf(error)}`);
  }
}
