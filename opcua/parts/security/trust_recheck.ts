import { messageOf } from "../../../hal/loop/logger.ts";
import type { Steps } from "../../../hal/loop/work_queue.ts";
import type { User } from "../../nodes/data_source.ts";
import type { Chain } from "../../security/certificate.ts";
import type { Pki } from "../../security/pki.ts";
import type { Finding } from "../../security/validation.ts";
import type { PartHost } from "../../server/host.ts";
import { userText } from "../../server/security.ts";
import type { Session } from "../../server/sessions/session.ts";
import * as Status from "../../types/generated/status.ts";
import { StatusError } from "../../types/status.ts";
import type { Accounts } from "./accounts.ts";
import { type Credentials, refusalOf } from "./credentials.ts";
import type { SecureEndpoints } from "./secure_endpoints.ts";
import type { Users } from "./users.ts";

/** How soon a client that has lost its trust, or a user who has lost the account, is put out. */
export const RECHECK_PERIOD_MS = 2000;

/** Certificates are judged anew when the trust list has changed, and this often for their dates. */
const JUDGE_PERIOD_MS = 3_600_000;

/** What a recheck consults. */
export interface RecheckSources {
  readonly endpoints: SecureEndpoints;
  readonly credentials: Credentials;
  readonly pki: Pki;
  readonly users: Users;
  /** The same as `users`, when those are kept in a file. */
  readonly accounts: Accounts | undefined;
}

/** Holds those who are connected to the trust list and the users as they are now. With none, it touches no file. */
export class TrustRecheck {
  readonly #host: PartHost;
  readonly #sources: RecheckSources;
  #judged: { lists: unknown; atMs: number } = { lists: undefined, atMs: -Infinity };
  #pending: number = 0;

  constructor(host: PartHost, sources: RecheckSources) {
    this.#host = host;
    this.#sources = sources;
  }

  /** The periodic check. */
  run(): void {
    if (this.#pending > 0) return;
    const { channels, sessions, loop } = this.#host, { endpoints, credentials, pki, users, accounts } = this.#sources;
    const named = sessions.all.filter(({ user }) => user.name !== undefined || accounts?.knows(user));
    if (named.length > 0 && accounts) this.#await("the users", accounts.read(), () => this.applyAccounts());
    else if (named.length > 0 && users.review) this.#recheckUsers(named);
    const isSecured = [...channels.all, ...sessions.all].some((each) => endpoints.peersOf(each));
    if (!isSecured && !named.some(({ login }) => login?.certificate)) return;
    this.#pending++;
    credentials.refresh(() => {
      this.#pending--;
      if (this.#judged.lists === pki.trust.lists && loop.nowMs - this.#judged.atMs < JUDGE_PERIOD_MS) return;
      // A revocation list that is missing may only be half copied, which is no reason to cut a running plant off.
      this.#judgeAll((refusal) => refusal.waiver !== "revocation-list");
    });
  }

  /** Judges every certificate now. A trust list that was pushed is whole, so every refusal counts. */
  afterPush(): void {
    this.#judgeAll(() => true);
  }

  /** Gives each session the roles that the file of users now has for it, or ends it. */
  applyAccounts(): void {
    const { accounts } = this.#sources;
    for (const session of this.#host.sessions.all) {
      if (accounts?.knows(session.user)) this.#apply(session, accounts.current(session.user));
    }
  }

  /** Makes clients connect again, with the server's new certificate (Part 12, 7.10.9). Their sessions stay. */
  closeChannelsOfOldCertificates(keepsChannel: (user: User) => boolean): void {
    const { endpoints, credentials } = this.#sources, [{ chain: [present] }] = credentials.identities;
    const kept = new Set(
      this.#host.sessions.all.filter(({ user }) => keepsChannel(user)).map(({ channel }) => channel),
    );
    for (const channel of this.#host.channels.all) {
      const used = endpoints.peersOf(channel)?.own.chain[0] ?? present;
      if (used.thumbprint === present.thumbprint || kept.has(channel)) {
        continue;
      }
      channel.onFault(new StatusError(Status.BadSecureChannelClosed, "The server has a new certificate"));
    }
  }

  #recheckUsers(sessions: Session[]): void {
    const before = sessions.map(({ user }) => user);
    this.#await(
      "the users",
      Promise.try(() => this.#sources.users.review!(before)),
      (after) => sessions.forEach((session, at) => session.user === before[at] && this.#apply(session, after[at])),
    );
  }

  #apply(session: Session, user: User | undefined): void {
    if (user) session.user = user;
    else this.#end(session, "the user was removed or changed");
  }

  #await<T>(what: string, work: Promise<T>, then: (result: T) => void): void {
    this.#pending++;
    this.#host.loop.settle(work, (result) => (this.#pending--, then(result)), (error) => {
      this.#pending--;
      this.#host.channels.log.write("warn", what, `Cannot check ${what} again: ${messageOf(error)}`);
    });
  }

  #judgeAll(counts: (refusal: Finding) => boolean): void {
    const { pki } = this.#sources;
    this.#judged = { lists: pki.trust.lists, atMs: this.#host.loop.nowMs };
    this.#await("the certificates", Promise.resolve(pki.runSteps(this.#putOutRefused(counts))), () => {});
  }

  *#putOutRefused(counts: (refusal: Finding) => boolean): Steps {
    const { channels, sessions } = this.#host, { endpoints, credentials } = this.#sources;
    const verdicts = new Map<string, Finding | undefined>();
    const judge = (chain: Chain, holder: "client" | "user"): Finding | undefined =>
      verdicts.getOrInsertComputed(`${holder} ${chain.map(({ thumbprint }) => thumbprint)}`, () => {
        const refusal = credentials.judge(chain, holder);
        return refusal && counts(refusal) ? refusal : undefined;
      });
    for (const session of sessions.all) {
      yield;
      const client = endpoints.peersOf(session)?.client, user = session.login?.certificate;
      const refusal = (client && judge(client, "client")) ??
        (user && judge(credentials.parse(user, Status.BadIdentityTokenInvalid), "user"));
      if (refusal) this.#end(session, `its certificate is now refused: ${refusal.reason}`);
    }
    for (const channel of channels.all) {
      yield;
      const client = endpoints.peersOf(channel)?.client, refusal = client && judge(client, "client");
      if (refusal && channel.transport.isOpen) channel.onFault(refusalOf(client[0], refusal));
    }
  }

  #end(session: Session, why: string): void {
    if (session.closeReason) return;
    this.#host.log.warn(`Ended the session of ${userText(session.user)} from ${session.peer.host}: ${why}`);
    this.#host.sessions.close(session, "revoked", true);
  }
}
