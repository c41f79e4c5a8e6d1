import type { Init } from "../../codec/type.ts";
import type { Caller, User } from "../../nodes/data_source.ts";
import type { PartHost } from "../../server/host.ts";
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
import type { Chain } from "../../security/certificate.ts";
import type { Identity } from "../../security/identity.ts";
import { type Attempt, LoginQueue } from "../../security/login_queue.ts";
import type { SecurityPolicy } from "../../security/policies.ts";
import { type Challenge, decryptPassword, isChallengeSigned } from "../../security/proofs.ts";
import { foldName, MAX_ACCOUNTS, MAX_NAME_LENGTH } from "../../security/user_file.ts";
import type { Accounts } from "./accounts.ts";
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
  /** The application's certificate; undefined under policy None. */
  readonly client: Chain | undefined;
}

/** What logins consult. */
export interface LoginSources {
  readonly credentials: Credentials;
  readonly users: Users;
  /** The same as `users`, when those are kept in a file. */
  readonly accounts: Accounts | undefined;
  readonly policies: readonly SecurityPolicy[];
  /** False when the check of trust is waived. Anyone can then make a certificate that claims anything. */
  readonly areClientsTrusted: boolean;
}

type TokenKind = "username" | "certificate";

/** Finds the user of an identity token. */
export class Logins {
  readonly #host: PartHost;
  readonly #credentials: Credentials;
  readonly #users: Users;
  readonly #accounts: Accounts | undefined;
  readonly #policies: readonly SecurityPolicy[];
  readonly #areClientsTrusted: boolean;
  readonly #queue: LoginQueue;
  /** Where the program checks passwords itself: the names whose last login had priority. */
  readonly #privilegedNames: Set<string> = new Set();
  /** The application's thumbprint of each session, where that tells clients apart. */
  readonly #clients: WeakMap<Session, string> = new WeakMap();
  readonly #changingPassword: WeakSet<Session> = new WeakSet();

  constructor(host: PartHost, sources: LoginSources) {
    this.#host = host;
    this.#credentials = sources.credentials;
    this.#users = sources.users;
    this.#accounts = sources.accounts;
    this.#policies = sources.policies;
    this.#areClientsTrusted = sources.areClientsTrusted;
    this.#queue = new LoginQueue(host.loop);
    host.stopped.listen(() => this.#queue.clear());
  }

  /** The logins that an endpoint offers. Under None, tokens are protected by the policy that most clients have. */
  tokenPolicies(policy: SecurityPolicy | undefined): Init<UserTokenPolicy>[] {
    const { name, uri } = policy ?? this.#policies.find(({ name }) => name === "Basic256Sha256") ?? this.#policies[0];
    const offer = (kind: TokenKind, tokenType: number): Init<UserTokenPolicy>[] =>
      this.#offers(kind) ? [{ policyId: `${kind}-${name}`, tokenType, securityPolicyUri: uri }] : [];
    return [
      ...anonymousPolicies(this.#host, policy && this.#accounts?.hasApplicationRules),
      ...offer("username", UserTokenType.UserName),
      ...offer("certificate", UserTokenType.Certificate),
    ];
  }

  userOf(request: LoginRequest): User | Promise<User> {
    const { userIdentityToken: packed, userTokenSignature } = request.body;
    const named = unpackToken(UserNameIdentityToken, packed), signed = unpackToken(X509IdentityToken, packed);
    if (request.client && this.#areClientsTrusted) this.#clients.set(request.session, request.client[0].thumbprint);
    if (named) return this.#byPassword(request, named, this.#policyOf("username", named.policyId));
    if (!signed) return this.#anonymous(request);
    return this.#byCertificate(request, signed, userTokenSignature, this.#policyOf("certificate", signed.policyId));
  }

  /** Runs a check of the password of a user who is logged in, in its turn among the logins and as slowly. */
  async throttle<T>({ sessionId, user }: Caller, check: () => Promise<T>): Promise<T> {
    const session = this.#host.sessions.all.find((session) => session.sessionId === sessionId);
    if (!session || this.#changingPassword.has(session)) throw new StatusError(Status.BadServerTooBusy);
    this.#changingPassword.add(session);
    const attempt = { host: session.peer.host, name: user.name ?? "", isWanted: () => !session.closeReason };
    return await this.#inQueue(session, attempt, check).finally(() => this.#changingPassword.delete(session));
  }

  /** A client that does not log in may hold roles by its certificate. */
  #anonymous({ client, body: { userIdentityToken } }: LoginRequest): User | Promise<User> {
    const accounts = this.#accounts;
    if (!client || !accounts) return anonymousUser(this.#host, userIdentityToken);
    // A damaged file keeps out those who need it, and no one else.
    return accounts.read().catch((): void => {}).then(() => {
      const user = accounts.byApplication(client[0], this.#areClientsTrusted);
      anonymousUser({ anonymousRoles: user?.roles ?? [] }, userIdentityToken);
      return user!;
    });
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
    const check = async (): Promise<User> => {
      const secret = { encrypted: token.password ?? new Uint8Array(), nonce: challenge.nonce };
      let password: string | undefined;
      for (const { key } of identities) {
        password ??= await decryptPassword(policy, key, secret, (work) => this.#withinBudget(work));
      }
      if (password === undefined) {
        throw new StatusError(Status.BadIdentityTokenInvalid, "The password was not encrypted for this session");
      }
      const user = await this.#users.byPassword!(name, password);
      if (!user) throw new StatusError(Status.BadUserAccessDenied, "The name or the password is wrong");
      const isLearned = !this.#accounts && this.#privilegedNames.size < MAX_ACCOUNTS;
      if (isLearned && this.#host.sessions.hasPriority(user)) this.#privilegedNames.add(foldName(name));
      return user;
    };
    return this.#inQueue(request.session, { host: channel.peer.host, name, isWanted: wantedness(request) }, check);
  }

  #inQueue<T>(
    session: Session,
    attempt: Pick<Attempt, "host" | "name" | "isWanted">,
    check: () => Promise<T>,
  ): Promise<T> {
    const name = foldName(attempt.name), account = this.#accounts?.named(name);
    return new Promise((resolve, reject) =>
      this.#queue.add({
        ...attempt,
        name,
        client: this.#clients.get(session),
        isPrivileged: account ? this.#host.sessions.hasPriority(account) : this.#privilegedNames.has(name),
        drop: () => reject(new StatusError(Status.BadServerTooBusy, "It was given up, or too many logins wait")),
        run: (done) =>
          this.#host.loop.settle(
            check(),
            (result) => (resolve(result), done(true)),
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
    await credentials.refreshed();
    const refusal = await this.#withinBudget(() => credentials.judge(chain, "user"));
    if (refusal) throw masked(Status.BadIdentityTokenRejected, new CertificateRefusal(leaf, refusal));
    return user;
  }

  /** Runs RSA work within the time that newcomers share. */
  #withinBudget<T>(work: () => T): Promise<T> {
    const { channels: { preLoginBudget }, loop } = this.#host;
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
