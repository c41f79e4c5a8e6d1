import type { Init } from "../../codec/type.ts";
import type { User } from "../../nodes/data_source.ts";
import type { Core } from "../../server/core.ts";
import { anonymousPolicies, anonymousUser, masked, unpackToken } from "../../server/security.ts";
import type { ServerChannel } from "../../server/connections/server_channel.ts";
import type { Session } from "../../server/sessions/session.ts";
import * as Status from "../../types/generated/status.ts";
import {
  type ActivateSessionRequest,
  type SignatureData,
  UserNameIdentityToken,
  type UserTokenPolicy,
  UserTokenType,
  X509IdentityToken,
} from "../../codec/generated/structures.ts";
import { StatusError } from "../../types/status.ts";
import type { Identity } from "../../security/identity.ts";
import { LoginQueue } from "../../security/login_queue.ts";
import type { SecurityPolicy } from "../../security/policies.ts";
import { type Challenge, decryptPassword, isChallengeSigned } from "../../security/proofs.ts";
import { foldName, MAX_NAME_LENGTH } from "../../security/user_file.ts";
import { CertificateRefusal, certificateText, type Credentials } from "./credentials.ts";
import type { Users } from "./users.ts";

/** One ActivateSession whose application has been checked. */
export interface LoginRequest {
  readonly channel: ServerChannel;
  readonly session: Session;
  readonly body: ActivateSessionRequest;
  /** Those of the server's identities that the client may know it by. */
  readonly identities: readonly Identity[];
  readonly challenge: Challenge;
}

type TokenKind = "username" | "certificate";

/** Finds the user of an identity token. */
export class Logins {
  readonly #core: Core;
  readonly #credentials: Credentials;
  readonly #users: Users;
  readonly #policies: readonly SecurityPolicy[];
  readonly #queue: LoginQueue;

  constructor(core: Core, credentials: Credentials, users: Users, policies: readonly SecurityPolicy[]) {
    this.#core = core;
    this.#credentials = credentials;
    this.#users = users;
    this.#policies = policies;
    this.#queue = new LoginQueue(core.loop);
    core.stopped.listen(() => this.#queue.clear());
  }

  /** The logins that an endpoint offers. Under None, tokens are protected by the policy that most clients have. */
  tokenPolicies(policy: SecurityPolicy | undefined): Init<UserTokenPolicy>[] {
    const { name, uri } = policy ?? this.#policies.find(({ name }) => name === "Basic256Sha256") ?? this.#policies[0];
    const offer = (kind: TokenKind, tokenType: number): Init<UserTokenPolicy>[] =>
      this.#offers(kind) ? [{ policyId: `${kind}-${name}`, tokenType, securityPolicyUri: uri }] : [];
    return [
      ...anonymousPolicies(this.#core),
      ...offer("username", UserTokenType.UserName),
      ...offer("certificate", UserTokenType.Certificate),
    ];
  }

  userOf(request: LoginRequest): User | Promise<User> {
    const { userIdentityToken: packed, userTokenSignature } = request.body;
    const named = unpackToken(UserNameIdentityToken, packed), signed = unpackToken(X509IdentityToken, packed);
    if (named) return this.#byPassword(request, named, this.#policyOf("username", named.policyId));
    if (!signed) return anonymousUser(this.#core, packed);
    return this.#byCertificate(request, signed, userTokenSignature, this.#policyOf("certificate", signed.policyId));
  }

  #offers(kind: TokenKind): boolean {
    return (kind === "username" ? this.#users.byPassword : this.#users.byCertificate) !== undefined;
  }

  #policyOf(kind: TokenKind, policyId: string | null): SecurityPolicy {
    const policy = this.#policies.find(({ name }) => policyId === `${kind}-${name}`);
    if (policy && this.#offers(kind)) return policy;
    throw new StatusError(Status.BadIdentityTokenInvalid, "This kind of login is not offered");
  }

  #byPassword(request: LoginRequest, token: UserNameIdentityToken, policy: SecurityPolicy): Promise<User> {
    const { channel, identities, challenge } = request, name = token.userName ?? "";
    if (!token.encryptionAlgorithm) throw new StatusError(Status.BadIdentityTokenInvalid, "The password came in clear");
    if (name === "" || name.length > 4 * MAX_NAME_LENGTH || token.encryptionAlgorithm !== policy.encryptionUri) {
      throw new StatusError(Status.BadIdentityTokenInvalid, "The name or the algorithm does not fit");
    }
    const isWanted = wantedness(request);
    const check = async (): Promise<User> => {
      const password = await this.#rationed(() =>
        identities.values().map(({ key }) =>
          decryptPassword(policy, key, token.password ?? new Uint8Array(), challenge.nonce)
        )
          .find((opened) => opened !== undefined)
      );
      if (password === undefined) {
        throw new StatusError(Status.BadIdentityTokenInvalid, "The password was not encrypted for this session");
      }
      const user = await this.#users.byPassword!(name, password);
      if (!user) throw new StatusError(Status.BadUserAccessDenied, "The name or the password is wrong");
      return user;
    };
    return new Promise((resolve, reject) =>
      this.#queue.add({
        host: channel.peer.host,
        name: foldName(name),
        isWanted,
        drop: () => reject(new StatusError(Status.BadServerTooBusy, "It was given up, or too many logins wait")),
        run: (done) =>
          this.#core.loop.settle(
            check(),
            (user) => (resolve(user), done(true)),
            (error) => (reject(error), done(false)),
          ),
      })
    );
  }

  async #byCertificate(
    request: LoginRequest,
    token: X509IdentityToken,
    signature: SignatureData,
    policy: SecurityPolicy,
  ): Promise<User> {
    const credentials = this.#credentials;
    const chain = credentials.parse(token.certificateData, Status.BadIdentityTokenInvalid), [leaf] = chain;
    if (!isChallengeSigned(policy, leaf.publicKey, request.challenge, signature)) {
      throw new StatusError(Status.BadUserSignatureInvalid);
    }
    const user = await this.#users.byCertificate!(leaf.der);
    if (!user) {
      throw new StatusError(Status.BadIdentityTokenRejected, `No user has the certificate ${certificateText(leaf)}`);
    }
    await new Promise<void>((resolve) => credentials.refresh(resolve));
    const refusal = await this.#rationed(() => credentials.judge(chain, "user"));
    if (refusal) throw masked(Status.BadIdentityTokenRejected, new CertificateRefusal(leaf, refusal));
    return user;
  }

  /** Runs RSA work within the time that newcomers share. */
  #rationed<T>(work: () => T): Promise<T> {
    const { channels: { preLoginBudget }, loop } = this.#core;
    return new Promise((resolve, reject) =>
      preLoginBudget.enqueue(() => {
        loop.wantTurn();
        try {
          preLoginBudget.spend(() => resolve(work()));
        } catch (error) {
          reject(error);
        }
      })
    );
  }
}

function wantedness({ channel, session }: LoginRequest): () => boolean {
  const { connection } = channel;
  return () => channel.connection === connection && channel.transport.isOpen && session.closeReason === undefined;
}
