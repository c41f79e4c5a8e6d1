import type { StatusCode } from "../../types/builtin.ts";
import * as Status from "../../types/generated/status.ts";
import type { ServiceCounterDataType } from "../../codec/generated/structures.ts";
import type { PartHost } from "../../server/host.ts";
import type { ServiceInfo } from "../../server/request.ts";
import type { Session } from "../../server/sessions/session.ts";
import type { SessionAttempt } from "../../server/sessions/sessions.ts";

/** What one session has asked for. */
class SessionCounters {
  readonly byService: Map<ServiceInfo, ServiceCounterDataType> = new Map();
  unauthorized: number = 0;
  /** Its users, the present one last. */
  readonly users: string[] = [];
}

const MOST_USERS_KEPT = 16;

const SECURITY_STATUSES: readonly StatusCode[] = [
  Status.BadUserAccessDenied,
  Status.BadIdentityTokenInvalid,
  Status.BadIdentityTokenRejected,
  Status.BadUserSignatureInvalid,
  Status.BadApplicationSignatureInvalid,
  Status.BadSecurityChecksFailed,
  Status.BadSecurityPolicyRejected,
  Status.BadSecurityModeInsufficient,
  Status.BadSecureChannelIdInvalid,
  Status.BadCertificateUriInvalid,
  Status.BadNonceInvalid,
];

/** What has happened since diagnostics were switched on. */
export class Counters {
  sessions: number = 0;
  rejectedSessions: number = 0;
  securityRejectedSessions: number = 0;
  timedOutSessions: number = 0;
  abortedSessions: number = 0;
  rejectedRequests: number = 0;
  securityRejectedRequests: number = 0;
  /** How many subscriptions were made before. */
  readonly earlierSubscriptions: number;
  readonly #bySession: WeakMap<Session, SessionCounters> = new WeakMap();

  constructor({ subscriptions }: PartHost) {
    this.earlierSubscriptions = subscriptions.created;
  }

  of(session: Session): SessionCounters {
    let counters = this.#bySession.get(session);
    if (!counters) this.#bySession.set(session, counters = new SessionCounters());
    return counters;
  }

  /** Runs for every request. */
  countRequest(session: Session | undefined, service: ServiceInfo | undefined, status: StatusCode): void {
    // Refusals of sessions may come later than this, and are counted as attempts.
    if (status !== Status.Good && service?.name !== "CreateSession" && service?.name !== "ActivateSession") {
      this.#countRejection(session, status);
    }
    if (!session || !service) return;
    const { byService } = this.of(session);
    let counter = byService.get(service);
    if (!counter) byService.set(service, counter = { totalCount: 0, errorCount: 0 });
    counter.totalCount++;
    if (status !== Status.Good) counter.errorCount++;
  }

  countAttempt({ session, login, refusal }: SessionAttempt): void {
    if (refusal) {
      this.rejectedSessions++;
      if (this.#countRejection(session, refusal.status)) this.securityRejectedSessions++;
    } else if (!login) {
      this.sessions++;
    } else {
      const { users } = this.of(session!), name = session!.user.name ?? "";
      if (users.at(-1) !== name && users.push(name) > MOST_USERS_KEPT) users.shift();
    }
  }

  countClosing({ closeReason }: Session): void {
    if (closeReason === "timed out") this.timedOutSessions++;
    else if (closeReason !== "closed") this.abortedSessions++;
  }

  /** Returns whether it was for a reason of security. */
  #countRejection(session: Session | undefined, status: StatusCode): boolean {
    this.rejectedRequests++;
    if (!SECURITY_STATUSES.includes(status)) return false;
    this.securityRejectedRequests++;
    if (session) this.of(session).unauthorized++;
    return true;
  }
}
