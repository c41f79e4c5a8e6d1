import { messageOf } from "../../../hal/loop/logger.ts";
import type { User } from "../../nodes/data_source.ts";
import type { Core } from "../../server/core.ts";
import { userText } from "../../server/security.ts";
import type { Session } from "../../server/sessions/session.ts";
import * as Status from "../../types/generated/status.ts";
import type { Chain } from "../../security/certificate.ts";
import type { TrustFolder } from "../../security/trust_folder.ts";
import type { Finding } from "../../security/validation.ts";
import { type Credentials, refusalOf } from "./credentials.ts";
import type { Gate } from "./secure_endpoints.ts";
import type { Users } from "./users.ts";

/** How soon a client that has lost its trust, or a user who has lost the account, is put out. */
export const REVIEW_PERIOD_MS = 2000;

/** Certificates are judged anew when the trust list has changed, and this often for their dates. */
const JUDGE_PERIOD_MS = 3_600_000;

/** What a review consults. */
export interface Sources {
  readonly gate: Gate;
  readonly credentials: Credentials;
  readonly trust: TrustFolder;
  readonly users: Users;
}

/** Holds those who are connected to the trust list and the users as they are now. With none, it touches no file. */
export class Review {
  readonly #core: Core;
  readonly #sources: Sources;
  #judged: { list: unknown; atMs: number } = { list: undefined, atMs: -Infinity };
  #pending: number = 0;

  constructor(core: Core, sources: Sources) {
    this.#core = core;
    this.#sources = sources;
  }

  run(): void {
    if (this.#pending > 0) return;
    const { channels, sessions } = this.#core, { gate, credentials, users } = this.#sources;
    const named = sessions.all.filter(({ user }) => user.name !== undefined);
    if (named.length > 0 && users.review) this.#reviewUsers(named);
    if (![...channels.all, ...sessions.all].some((each) => gate.linkOf(each)) && !named.some(hasCertificate)) return;
    this.#pending++;
    credentials.refresh(() => {
      this.#pending--;
      this.#reviewCertificates();
    });
  }

  #reviewUsers(sessions: Session[]): void {
    const { loop, channels } = this.#core;
    const before = sessions.map(({ user }) => user);
    const apply = (session: Session, now: User | undefined): void => {
      if (now) session.user = now;
      else this.#end(session, "the user was removed or changed");
    };
    this.#pending++;
    loop.settle(Promise.try(() => this.#sources.users.review!(before)), (after) => {
      this.#pending--;
      sessions.forEach((session, index) => session.user === before[index] && apply(session, after[index]));
    }, (error) => {
      this.#pending--;
      channels.log.write("warn", "users", `Cannot review the users: ${messageOf(error)}`);
    });
  }

  #reviewCertificates(): void {
    const { channels, sessions, loop } = this.#core, { gate, credentials, trust } = this.#sources;
    if (this.#judged.list === trust.trusted && loop.nowMs - this.#judged.atMs < JUDGE_PERIOD_MS) return;
    this.#judged = { list: trust.trusted, atMs: loop.nowMs };
    const verdicts = new Map<string, Finding | undefined>();
    const judge = (chain: Chain, holder: "client" | "user"): Finding | undefined => {
      const key = `${holder} ${chain[0].thumbprint}`;
      if (!verdicts.has(key)) verdicts.set(key, lasting(credentials.judge(chain, holder)));
      return verdicts.get(key);
    };
    for (const session of sessions.all) {
      const client = gate.linkOf(session)?.client, user = session.login?.certificate;
      const refusal = (client && judge(client, "client")) ??
        (user && judge(credentials.parse(user, Status.BadIdentityTokenInvalid), "user"));
      if (refusal) this.#end(session, `its certificate is now refused: ${refusal.reason}`);
    }
    for (const channel of channels.all) {
      const client = gate.linkOf(channel)?.client, refusal = client && judge(client, "client");
      if (refusal) channel.onFault(refusalOf(client[0], refusal));
    }
  }

  #end(session: Session, why: string): void {
    if (session.closeReason) return;
    this.#core.log.warn(`Ended the session of ${userText(session.user)} from ${session.peer.host}: ${why}`);
    this.#core.sessions.close(session, "revoked", true);
  }
}

function hasCertificate({ login }: Session): boolean {
  return Boolean(login?.certificate);
}

/** A revocation list that is missing may only be half copied, which is no reason to cut a running plant off. */
function lasting(refusal: Finding | undefined): Finding | undefined {
  return refusal?.waiver === "revocation-list" ? undefined : refusal;
}
