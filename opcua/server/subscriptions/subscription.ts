import type { Job } from "../../../hal/loop/loop.ts";
import type { Steps, WorkQueue } from "../../../hal/loop/work_queue.ts";
import type { Writer } from "../../codec/writer.ts";
import type { Viewer } from "../../nodes/access.ts";
import * as Status from "../../types/generated/status.ts";
import type { ModifySubscriptionRequest, ModifySubscriptionResponse } from "../../codec/generated/structures.ts";
import type { Foundation } from "../foundation.ts";
import type { Session } from "../sessions/session.ts";
import { CATCH_UP, NEW_VIEWER } from "./backlogs.ts";
import { SubscriptionCounters } from "./counters.ts";
import { ABSENT_WEIGHT, type ItemOwner, PRIORITY_WEIGHT, USUAL_WEIGHT } from "./item_owner.ts";
import { dataList, eventList } from "./item_rows.ts";
import type { MonitoredItems } from "./items.ts";
import type { NotificationWriter } from "./notification_message.ts";
import type { Publishable, Publisher } from "./publisher.ts";
import type { Retransmission } from "./retransmission.ts";
import { FIXED_LIMITS } from "../limits.ts";

/** What a message is charged, with its sending. */
const MESSAGE_UNITS = 10, UNITS_PER_BYTE = 1 / 256;

/** What a client asks of a subscription. */
export type SubscriptionTerms = Omit<ModifySubscriptionRequest, "requestHeader" | "subscriptionId">;
/** What the server grants of that. */
export type RevisedTerms = Omit<ModifySubscriptionResponse, "responseHeader">;

/** What a subscription asks of the pool that it belongs to. */
export interface SubscriptionOwner extends Foundation {
  readonly items: MonitoredItems;
  readonly retransmission: Retransmission;
  readonly notifications: NotificationWriter;
  publisherOf(session: Session): Publisher<Subscription>;
  onMove(subscription: Subscription): void;
  onExpiry(subscription: Subscription): void;
}

/** The publishing cycle of one subscription: when it has something to say, and when it has lived too long unheard. */
export class Subscription implements ItemOwner, Publishable {
  readonly id: number;
  readonly takesEveryChange: boolean = false;
  /** Its row among the owners of items. */
  readonly slot: number;
  /** Its present session, or the last if that has closed. */
  session: Session;
  isEnabled: boolean = true;
  intervalMs: number = 0;
  maxKeepAliveCount: number = 1;
  lifetimeCount: number = 3;
  /** 0 for any number. */
  maxNotifications: number = 0;
  priority: number = 0;
  /** The number of the next message that has notifications. */
  nextSequenceNumber: number = 1;
  /** It has a message or a keep-alive to send, and waits for a Publish request. */
  isDue: boolean = false;
  /** Cycles since it last sent anything, and cycles in a row with no Publish request. */
  quietCycles: number = 0;
  unheardCycles: number = 0;
  readonly counters: SubscriptionCounters = new SubscriptionCounters();
  readonly #owner: SubscriptionOwner;
  readonly #cycle: Job;
  #publisher: Publisher<Subscription>;
  #hasSent: boolean = false;

  constructor(owner: SubscriptionOwner, session: Session, id: number, slot: number) {
    this.#owner = owner;
    this.session = session;
    this.#publisher = owner.publisherOf(session);
    this.id = id;
    this.slot = slot;
    this.#cycle = owner.loop.job(() => this.#runCycle());
  }

  get viewer(): Viewer {
    return this.session;
  }

  get weight(): number {
    const { channel, closeReason, hasPriority } = this.session;
    return closeReason || !channel ? ABSENT_WEIGHT : hasPriority ? PRIORITY_WEIGHT : USUAL_WEIGHT;
  }

  get work(): WorkQueue {
    return this.#publisher.work;
  }

  /** Revises what the client asked for, and starts the cycle anew if its interval has changed. */
  configure(asked: SubscriptionTerms): RevisedTerms {
    const wantedMs = Math.min(asked.requestedPublishingInterval || 0, this.#longestQuietMs);
    const intervalMs = Math.max(wantedMs, this.#owner.limits.minPublishingIntervalMs);
    if (intervalMs !== this.intervalMs) this.#cycle.start(intervalMs, intervalMs);
    this.intervalMs = intervalMs;
    this.#setKeepAliveCount(asked.requestedMaxKeepAliveCount);
    const longestLifetime = Math.min(
      asked.requestedLifetimeCount,
      Math.floor(FIXED_LIMITS.subscriptionLifetimeMs / intervalMs),
    );
    this.lifetimeCount = Math.max(longestLifetime, 3 * this.maxKeepAliveCount);
    this.maxNotifications = asked.maxNotificationsPerPublish;
    this.priority = asked.priority;
    this.counters.configurations++;
    return {
      revisedPublishingInterval: intervalMs,
      revisedLifetimeCount: this.lifetimeCount,
      revisedMaxKeepAliveCount: this.maxKeepAliveCount,
    };
  }

  setEnabled(isEnabled: boolean): void {
    this.isEnabled = isEnabled;
    this.counters[isEnabled ? "enables" : "disables"]++;
  }

  /** Hands it to another session of the same user. The old one is told. */
  moveTo(session: Session): void {
    const before = this.session;
    this.#publisher.remove(this, Status.GoodSubscriptionTransferred);
    this.session = session;
    this.#publisher = this.#owner.publisherOf(session);
    this.#publisher.subscriptions.add(this);
    this.#setKeepAliveCount(this.maxKeepAliveCount);
    this.unheardCycles = 0;
    this.counters.transfers++;
    if (before.client.applicationUri === session.client.applicationUri) this.counters.transfersToSameClient++;
    this.#owner.onMove(this);
    if (before.mode !== session.mode || before.user.roles.join() !== session.user.roles.join()) this.viewerChanged();
  }

  /** Its session has another user, who must not be shown what was meant for the last. */
  viewerChanged(): void {
    this.#owner.retransmission.clear(this.slot);
    this.#owner.items.viewerChanged(this.slot);
  }

  stop(): void {
    this.#cycle.stop();
  }

  /** Writes a PublishResponse up to its results, leaving `reserve` bytes for those. */
  writeMessage(writer: Writer, reserve: number): void {
    const { scratch, store, retransmission, notifications } = this.#owner;
    scratch.reset(0, writer.room - reserve - retransmission.numbersSize - 5);
    scratch.int32(this.nextSequenceNumber);
    scratch.ticks(store.wallTime.ticks);
    if (this.#hasNotifications) {
      notifications.write(this.slot, this.maxNotifications || 0x7fffffff, this.nextSequenceNumber % 2 === 0, scratch);
      this.counters.discarded += retransmission.keep(this.slot, scratch);
      this.nextSequenceNumber = this.nextSequenceNumber % 0xffffffff + 1;
      this.counters.dataChanges += notifications.dataChanges;
      this.counters.events += notifications.events;
      this.counters.overflows += notifications.overflows;
      this.counters.eventOverflows += notifications.eventOverflows;
    } else {
      scratch.int32(0);
    }
    this.isDue = this.#hasNotifications;
    this.#hasSent = true;
    this.quietCycles = 0;
    this.counters.messages++;

    this.#owner.loop.budget.total += MESSAGE_UNITS + scratch.at * UNITS_PER_BYTE;
    writer.int32(this.id);
    retransmission.writeNumbers(this.slot, writer);
    writer.byte(this.isDue ? 1 : 0);
    writer.raw(scratch.bytes, 0, scratch.at);
  }

  /** A client with nothing but Publish requests out must hear from us well within its session's timeout. */
  get #longestQuietMs(): number {
    return this.session.timeoutMs / 2;
  }

  #setKeepAliveCount(wanted: number): void {
    this.maxKeepAliveCount = Math.max(1, Math.min(wanted, Math.floor(this.#longestQuietMs / this.intervalMs)));
  }

  get #hasNotifications(): boolean {
    const { ready: { length }, backlogs } = this.#owner.items;
    return this.isEnabled && length[dataList(this.slot)] + length[eventList(this.slot)] > 0 &&
      !backlogs.has(this.slot, NEW_VIEWER);
  }

  #runCycle(): void {
    const { sampler, backlogs } = this.#owner.items;
    // A cycle does not wait for the samples that the last one is still taking.
    if (!sampler.isOwedBy(this.slot) || backlogs.has(this.slot, CATCH_UP)) this.#endCycle();
    else backlogs.perform(this.slot, CATCH_UP, this.#catchUp());
  }

  *#catchUp(): Steps {
    yield* this.#owner.items.sampler.catchUpAll(this.slot);
    if (this.#cycle.pending) this.#endCycle();
  }

  #endCycle(): void {
    const publisher = this.#publisher;
    if (this.isDue) this.counters.lateCycles++;
    this.isDue ||= ++this.quietCycles >= this.maxKeepAliveCount || !this.#hasSent || this.#hasNotifications;
    // Publish requests wait behind a long request of the same connection, and that is no sign of a client that has gone.
    const isBusy = this.session.channel?.isInLongRequest === true;
    this.unheardCycles = publisher.hasRequest() || isBusy ? 0 : this.unheardCycles + 1;
    if (this.unheardCycles >= this.lifetimeCount) this.#expire();
    else if (this.isDue && this.unheardCycles === 0) publisher.serveSoon();
  }

  #expire(): void {
    this.#owner.log.info(
      `Subscription ${this.id} of ${JSON.stringify(this.session.name)} expired: no Publish request came`,
    );
    this.#owner.onExpiry(this);
  }
}
