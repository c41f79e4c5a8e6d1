import { isLoopback } from "../../../hal/net/address.ts";
import { type AsymmetricHeader, type ChannelSecurity, NO_SECURITY, POLICY_NONE } from "../../channel/protection.ts";
import type { Init } from "../../codec/type.ts";
import type { User } from "../../nodes/data_source.ts";
import type { PartHost } from "../../server/host.ts";
import type { ServerSecurity } from "../../server/security.ts";
import type { ServerChannel } from "../../server/connections/server_channel.ts";
import type { Session } from "../../server/sessions/session.ts";
import { equalBytes } from "../../types/bytes.ts";
import * as Status from "../../types/generated/status.ts";
import {
  type ActivateSessionRequest,
  type CreateSessionRequest,
  type CreateSessionResponse,
  type EndpointDescription,
  MessageSecurityMode,
} from "../../codec/generated/structures.ts";
import { StatusError } from "../../types/status.ts";
import type { Chain } from "../../security/certificate.ts";
import { channelSecurity } from "../../security/channel_security.ts";
import type { CryptoProvider } from "../../security/crypto.ts";
import type { Identity } from "../../security/identity.ts";
import { NONCE_BYTES, POLICIES, type SecurityPolicy } from "../../security/policies.ts";
import { isChallengeSigned, signChallenge } from "../../security/proofs.ts";
import { namesApplication } from "../../security/validation.ts";
import { type Credentials, refusalOf } from "./credentials.ts";
import type { Logins } from "./logins.ts";

/** What a server offers. */
export interface EndpointOffer {
  readonly crypto: CryptoProvider;
  readonly policies: readonly SecurityPolicy[];
  /** MessageSecurityModes, strongest first. */
  readonly modes: readonly number[];
  /** Whether policy None carries sessions for more than the machine itself. */
  readonly allowNone: boolean;
}

/** The two ends of a secured channel, and its policy. */
export interface ChannelPeers {
  readonly policy: SecurityPolicy;
  readonly own: Identity;
  readonly client: Chain;
}

/** Discovery may show a certificate that was replaced this recently, and spares the disk in return. */
const DISCOVERY_STALE_MS = 250;

/** The checks of channels and sessions, under the policies. */
export class SecureEndpoints implements ServerSecurity {
  readonly #host: PartHost;
  readonly #offer: EndpointOffer;
  readonly #credentials: Credentials;
  readonly #logins: Logins;
  readonly #peers: WeakMap<ChannelSecurity, ChannelPeers> = new WeakMap();
  /** The connection of each channel for which the folders have been read. */
  readonly #refreshedFor: WeakMap<ServerChannel, number> = new WeakMap();

  constructor(host: PartHost, offer: EndpointOffer, credentials: Credentials, logins: Logins) {
    this.#host = host;
    this.#offer = offer;
    this.#credentials = credentials;
    this.#logins = logins;
  }

  /** Undefined under policy None. */
  peersOf({ security }: ServerChannel | Session): ChannelPeers | undefined {
    return this.#peers.get(security);
  }

  endpoints(channel: ServerChannel): Init<EndpointDescription>[] {
    const describe = (policy: SecurityPolicy | undefined, securityMode: number): Init<EndpointDescription> => ({
      securityMode,
      securityPolicyUri: policy?.uri ?? POLICY_NONE,
      securityLevel: policy ? 10 * (securityMode - 1) + POLICIES.length - POLICIES.indexOf(policy) : 0,
      serverCertificate: this.#ownFor(channel).der,
      userIdentityTokens: this.#logins.tokenPolicies(policy),
    });
    const { modes, policies } = this.#offer;
    const secured = modes.flatMap((mode) => policies.map((policy) => describe(policy, mode)));
    return this.#offersNone(channel) ? [...secured, describe(undefined, MessageSecurityMode.None)] : secured;
  }

  securityFor(channel: ServerChannel, header: AsymmetricHeader): ChannelSecurity | undefined {
    const credentials = this.#credentials;
    const policy = this.#offer.policies.find(({ uri }) => uri === header.policyUri);
    if (!policy && header.policyUri !== POLICY_NONE) throw new StatusError(Status.BadSecurityPolicyRejected);
    if (!this.#isFreshFor(channel, policy ? 0 : DISCOVERY_STALE_MS)) return undefined;
    if (!policy) return NO_SECURITY;

    const own = credentials.identities.find(({ chain }) => chain[0].thumbprint === header.receiverThumbprint?.toHex());
    if (!own) throw new StatusError(Status.BadCertificateInvalid, "The client expects another server certificate");
    // The certificate is judged first, so that a stranger never makes us use the private key.
    const client = credentials.parse(header.senderCertificate, Status.BadSecurityChecksFailed);
    credentials.admitClient(client);
    const security = channelSecurity(this.#offer.crypto, { policy, own, peer: client[0] });
    this.#peers.set(security, { policy, own, client });
    return security;
  }

  checkMode(channel: ServerChannel, mode: number): void {
    const isOffered = this.peersOf(channel) ? this.#offer.modes.includes(mode) : mode === MessageSecurityMode.None;
    if (!isOffered) throw new StatusError(Status.BadSecurityModeRejected);
  }

  createSession(channel: ServerChannel, request: CreateSessionRequest): Init<CreateSessionResponse> {
    const peers = this.#peersForSessions(channel), serverCertificate = this.#ownFor(channel).der;
    if (!peers) return { serverCertificate };
    const { clientNonce: nonce, clientCertificate, clientDescription: { applicationUri } } = request;
    const [leaf] = peers.client;
    if (!nonce || nonce.length < NONCE_BYTES) throw new StatusError(Status.BadNonceInvalid);
    if (!clientCertificate || !equalBytes(clientCertificate.subarray(0, leaf.der.length), leaf.der)) {
      throw new StatusError(Status.BadSecurityChecksFailed, "The session's certificate is not the channel's");
    }
    if (!namesApplication(leaf, applicationUri ?? "")) {
      const reason = `it is for ${leaf.uris[0] ?? "no application URI"}, not for ${applicationUri}`;
      throw refusalOf(leaf, { status: Status.BadCertificateUriInvalid, reason });
    }
    return {
      serverCertificate,
      serverSignature: signChallenge(peers.policy, peers.own.key, { certificates: [leaf.der], nonce }),
    };
  }

  authenticate(channel: ServerChannel, session: Session, body: ActivateSessionRequest): User | Promise<User> {
    const peers = this.#peersForSessions(channel);
    const identities = peers ? [...new Set([peers.own, this.peersOf(session)!.own])] : this.#credentials.identities;
    const certificates = [...new Set(identities.flatMap(({ chain, der }) => [chain[0].der, der]))];
    const challenge = { certificates, nonce: session.nonce };
    if (peers && !isChallengeSigned(peers.policy, peers.client[0].publicKey, challenge, body.clientSignature)) {
      throw new StatusError(Status.BadApplicationSignatureInvalid);
    }
    return this.#logins.userOf({ channel, session, body, identities, challenge, client: peers?.client });
  }

  #ownFor(channel: ServerChannel): Identity {
    return this.peersOf(channel)?.own ?? this.#credentials.identities[0];
  }

  #offersNone({ peer }: ServerChannel): boolean {
    return this.#offer.allowNone || isLoopback(peer.host);
  }

  /** Throws for a channel that is good for discovery alone. */
  #peersForSessions(channel: ServerChannel): ChannelPeers | undefined {
    const peers = this.peersOf(channel);
    if (peers || this.#offersNone(channel)) return peers;
    throw new StatusError(Status.BadSecurityPolicyRejected, "Policy None is offered on loopback only");
  }

  /** If the folders have not been read lately enough, reads them and then releases the channel. */
  #isFreshFor(channel: ServerChannel, staleMs: number): boolean {
    const { connection, transport } = channel, credentials = this.#credentials;
    if (this.#refreshedFor.get(channel) === connection) return true;
    if (this.#host.loop.nowMs - credentials.refreshedMs < staleMs) return true;
    credentials.refresh(() => {
      if (channel.connection !== connection || !transport.isOpen) return;
      this.#refreshedFor.set(channel, connection);
      transport.release();
    });
    return false;
  }
}
