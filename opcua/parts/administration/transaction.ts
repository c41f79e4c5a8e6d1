import type { Job } from "../../../hal/loop/loop.ts";
import { DEFAULT_RULE, MAY_MANAGE } from "../../nodes/access.ts";
import type { Caller, User } from "../../nodes/data_source.ts";
import type { Replacement } from "../../security/own_folder.ts";
import { encodeTrustLists, type TrustLists } from "../../security/trust_lists.ts";
import { nullDate } from "../../types/date_time.ts";
import type { NodeId, Variant } from "../../types/builtin.ts";
import * as Id from "../../types/generated/ids.ts";
import * as Status from "../../types/generated/status.ts";
import { auditChange } from "../audit/audit.ts";
import { checkAdditions, checkOwn, type Judging } from "./certificate_checks.ts";
import type { AdministrationContext } from "./context.ts";
import { APPLICATION_GROUP, SERVER_CONFIGURATION, TRUST_LIST } from "./ids.ts";
import { refuse } from "./operations.ts";

/** The largest trust list that a client can push, in bytes. */
export const MAX_TRUST_LIST_BYTES = 256 * 1024;

/** Time for the answer to reach the caller, and for it to close its session in order. */
const GRACE_MS = 1000;

/** What is to change. */
export interface Changes {
  readonly lists?: Partial<TrustLists>;
  /** Null when the certificate has been deleted, and no other has been given yet. */
  readonly own?: Replacement | null;
  /** The key of a signing request goes with the certificate that it was to succeed (Part 12, 7.10.10). */
  readonly dropsPendingKey?: boolean;
}

/** The one transaction of Part 12, 7.10.2: the changes that a session has queued, and how they take effect. */
export class Transaction {
  readonly #context: AdministrationContext;
  readonly #enforce: Job;
  #queued: Changes & { readonly sessionId: NodeId } | undefined;
  #hasNewCertificate: boolean = false;

  /** A channel with a user for whom `keepsChannel` is true stays open when the server's certificate changes. */
  constructor(context: AdministrationContext, keepsChannel: (user: User) => boolean) {
    const { host, recheck } = context;
    this.#context = context;
    this.#enforce = host.loop.job(() => {
      if (this.#hasNewCertificate) recheck.closeChannelsOfOldCertificates(keepsChannel);
      this.#hasNewCertificate = false;
      recheck.afterPush();
    });
    host.sessionClosed.listen(({ sessionId }) => this.cancel(sessionId));
    host.stopped.listen(() => this.#enforce.stop());
    this.#lastUpdate = nullDate();
  }

  /** What is queued. The changes of a session that has lost its connection or its role make way for another caller. */
  queuedFor({ sessionId }: Caller): Changes & { readonly sessionId: NodeId } | undefined {
    const owner = this.#queued?.sessionId;
    const session = this.#context.host.sessions.all.find((session) => session.sessionId === owner);
    const isAway = !session?.channel || !(session.permissions(DEFAULT_RULE) & MAY_MANAGE);
    if (owner !== sessionId && isAway) this.#queued = undefined;
    return this.#queued;
  }

  /** The caller's changes so far. Refuses while another session has some. */
  changesOf(caller: Caller): Changes {
    const queued = this.queuedFor(caller);
    if (queued && queued.sessionId !== caller.sessionId) {
      refuse(Status.BadTransactionPending, "Another session has changes that it has not applied yet");
    }
    return queued ?? {};
  }

  /** The trust list as it will be with these changes. */
  listsWith({ lists }: Changes): TrustLists {
    return { ...this.#context.pki.trust.lists, ...lists };
  }

  get judging(): Judging {
    const { crypto, pki, waive } = this.#context;
    return { crypto, nowMs: pki.clock.nowMs, waive };
  }

  /** Adds to the caller's changes if the whole is then consistent. Otherwise they stay as they were. */
  async queue(caller: Caller, more: Changes): Promise<void> {
    const before = this.changesOf(caller);
    const lists = before.lists || more.lists ? { ...before.lists, ...more.lists } : undefined;
    const changes = { ...before, ...more, lists };
    await this.#check(changes);
    this.#queued = { ...changes, sessionId: caller.sessionId };
  }

  cancel(sessionId: NodeId): void {
    if (this.#queued?.sessionId === sessionId) this.#queued = undefined;
  }

  /** Checks changes against the folders as they are now, and stores them all or none. */
  async apply(caller: Caller, changes: Changes, methodId: NodeId): Promise<void> {
    const { credentials, pki: { own, trust, journal } } = this.#context;
    if (changes.own === null) refuse(Status.BadInvalidState, "The server would have no certificate");
    await this.#check(changes);
    await credentials.change(async () => {
      const ofTrust = changes.lists ? await trust.changesFor(this.listsWith(changes)) : [];
      const ofOwn = changes.own ? await own.changesFor(changes.own) : [];
      await journal.commit([
        ...ofTrust,
        ...ofOwn,
        ...changes.dropsPendingKey ? await own.changesWithoutPendingKey() : [],
      ]);
    });
    const record = (type: NodeId, source: NodeId, what: string, fields: Record<string, Variant>): void =>
      auditChange(this.#context.host, caller, what, {
        type,
        source,
        sourceName: "Attribute/Call",
        fields: { MethodId: { type: "NodeId", value: methodId }, ...fields },
      });
    if (changes.lists) {
      this.#lastUpdate = this.#context.host.store.wallTime.date;
      const { length: trusted } = trust.trusted, { length: issuers } = trust.issuers;
      record(Id.TrustListUpdatedAuditEventType, TRUST_LIST, `New trust list (${trusted} trusted, ${issuers} issuers)`, {
        TrustListId: { type: "NodeId", value: TRUST_LIST },
      });
    }
    if (changes.own) {
      credentials.retireOldCertificate();
      this.#hasNewCertificate = true;
      const what = `New certificate ${changes.own.certificates[0].thumbprint}`;
      record(Id.CertificateUpdatedAuditEventType, SERVER_CONFIGURATION, what, {
        CertificateGroup: { type: "NodeId", value: APPLICATION_GROUP },
        CertificateType: { type: "NodeId", value: Id.RsaSha256ApplicationCertificateType },
      });
    }
    if (!this.#enforce.pending) this.#enforce.start(GRACE_MS);
  }

  set #lastUpdate(time: Date) {
    const { nodes } = this.#context.host;
    nodes.variable(nodes.child(TRUST_LIST, "LastUpdateTime"), "DateTime").set(time);
  }

  async #check(changes: Changes): Promise<void> {
    const { host, credentials, pki, runSteps } = this.#context;
    await credentials.refreshed();
    const present = pki.trust.lists, lists = this.listsWith(changes);
    if (changes.lists) {
      // A list that was made larger on the machine itself may still shrink.
      if (encodeTrustLists(lists).length > Math.max(MAX_TRUST_LIST_BYTES, encodeTrustLists(present).length)) {
        refuse(Status.BadRequestTooLarge, `The trust list would be larger than ${MAX_TRUST_LIST_BYTES} bytes`);
      }
      await runSteps(checkAdditions(present, lists, this.judging));
    }
    if (changes.own) checkOwn(changes.own.certificates[0], lists, host.application.uri, this.judging);
  }
}
