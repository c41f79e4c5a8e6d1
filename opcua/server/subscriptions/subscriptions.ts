import { Signal } from "../../../hal/loop/signal.ts";
import type { Steps, WorkQueue } from "../../../hal/loop/work_queue.ts";
import { NONE, Slots } from "../../storage/slots.ts";
import type { NodeId, StatusCode } from "../../types/builtin.ts";
import { randomId } from "../../types/bytes.ts";
import * as Status from "../../types/generated/status.ts";
import { StatusError } from "../../types/status.ts";
import type { Foundation } from "../foundation.ts";
import type { Responder } from "../responder.ts";
import type { Session } from "../sessions/session.ts";
import type { Sessions } from "../sessions/sessions.ts";
import type { MonitoredItems } from "./items.ts";
import { NotificationWriter } from "./notification_message.ts";
import { Publisher, type PublisherContext } from "./publisher.ts";
import { Retransmission } from "./retransmission.ts";
import { Subscription, type SubscriptionOwner } from "./subscription.ts";

/** What deleting one monitored item is charged. */
const ITEM_DELETION_UNITS = 1;

/** What the pool of subscriptions uses. */
export interface SubscriptionsContext extends Foundation {
  readonly items: MonitoredItems;
  readonly responder: Responder;
  readonly sessions: Sessions;
}

/** The pool of subscriptions, and each session's publisher. */
export class Subscriptions {
  readonly slots: Slots;
  readonly retransmission: Retransmission;
  readonly notifications: NotificationWriter;
  /** A subscription was made, moved to another session, or deleted. */
  readonly changed: Signal<[Subscription]> = new Signal();
  /** How many were ever made. */
  created: number = 0;
  readonly #context: SubscriptionsContext;
  readonly #asOwner: SubscriptionOwner;
  readonly #publishers: WeakMap<Session, Publisher<Subscription>> = new WeakMap();
  /** The slots of deleted subscriptions that still have items. */
  readonly #leftovers: number[] = [];
  readonly #cleaning: WorkQueue;
  /** Oldest first. */
  readonly #byId: Map<number, Subscription> = new Map();
  #lastId: number = randomId(0x3fffffff);

  constructor(context: SubscriptionsContext) {
    const { loop, limits, items, sessions } = context;
    this.#context = context;
    this.#cleaning = loop.workQueue();
    this.slots = new Slots(limits.maxSubscriptions);
    this.retransmission = new Retransmission(
      items.owners,
      limits.maxRetransmissionBytes,
      2 * limits.maxPublishRequests,
    );
    this.notifications = new NotificationWriter(items, loop.budget);
    this.#asOwner = {
      ...context,
      retransmission: this.retransmission,
      notifications: this.notifications,
      publisherOf: (session) => this.publisherOf(session),
      onMove: (subscription) => this.changed.emit(subscription),
      onExpiry: (subscription) => this.delete(subscription, Status.BadTimeout),
    };
    const publishing: PublisherContext = { ...context, acknowledge: this.#acknowledge };
    sessions.created.listen((session) => {
      this.#publishers.set(session, session.publisher = new Publisher<Subscription>(publishing, session));
    });
    sessions.userChanged.listen((session) => this.of(session).forEach((subscription) => subscription.viewerChanged()));
    sessions.closing.listen((session, deleteSubscriptions) => {
      this.publisherOf(session).close();
      if (deleteSubscriptions) this.of(session).forEach((subscription) => this.delete(subscription));
    });
  }

  /** A session's Publish requests. */
  publisherOf(session: Session): Publisher<Subscription> {
    return this.#publishers.get(session)!;
  }

  /** A session's subscriptions. */
  of(session: Session): Subscription[] {
    return [...this.publisherOf(session).subscriptions];
  }

  get all(): Subscription[] {
    return [...this.#byId.values()];
  }

  find(id: number): Subscription | undefined {
    return this.#byId.get(id);
  }

  /** Anyone's subscription. Throws BadSubscriptionIdInvalid. */
  get(id: number): Subscription {
    const subscription = this.#byId.get(id);
    if (!subscription) throw new StatusError(Status.BadSubscriptionIdInvalid);
    return subscription;
  }

  /** A session's own subscription. Naming one shows that its client is alive. */
  ownedBy(session: Session, id: number): Subscription {
    const subscription = this.get(id);
    if (subscription.session !== session) throw new StatusError(Status.BadSubscriptionIdInvalid);
    subscription.unheardCycles = 0;
    return subscription;
  }

  /** The subscription that a method's caller names. Another session's is BadUserAccessDenied here. */
  calledBy(sessionId: NodeId | undefined, id: number): Subscription {
    const subscription = this.get(id);
    if (subscription.session.sessionId !== sessionId) throw new StatusError(Status.BadUserAccessDenied);
    return subscription;
  }

  checkRoomIn(session: Session): void {
    if (this.publisherOf(session).subscriptions.size >= this.#context.limits.maxSubscriptionsPerSession) {
      throw new StatusError(Status.BadTooManySubscriptions);
    }
  }

  /**
   * Frees room in a pool for a session until `isFull` says no, or nobody is left who must make way. Whole subscriptions
   * are deleted: first those whose client is absent, then, for a user with priority, those of ordinary users. Each time
   * it is the one that `holds` the most.
   */
  *makeRoomFor(session: Session, isFull: () => boolean, holds: (subscription: Subscription) => number): Steps {
    const { budget } = this.#context.loop;
    while (isFull()) {
      if (this.#leftovers.length > 0) {
        if (this.#cleanOne()) yield;
        continue;
      }
      const rankOf = ({ session: holder }: Subscription): number =>
        holder.closeReason ? 3 : !holder.channel ? 2 : session.hasPriority && !holder.hasPriority ? 1 : 0;
      const [loser] = this.all.filter((each) => rankOf(each) > 0).map((each) => ({ each, held: holds(each) }))
        .filter(({ held }) => held > 0).sort((a, b) => rankOf(b.each) - rankOf(a.each) || b.held - a.held);
      budget.total += this.#byId.size / 20;
      if (!loser) return;
      const { id, session: { name, channel } } = loser.each;
      const why = channel ? "a user with priority needs its room" : "its client is away, and another needs its room";
      this.#context.log.info(`Deleted subscription ${id} of ${JSON.stringify(name)}: ${why}`);
      this.delete(loser.each, Status.BadTimeout);
    }
  }

  /** Makes a subscription, or throws BadTooManySubscriptions. */
  create(session: Session): Subscription {
    this.checkRoomIn(session);
    if (this.slots.used === this.slots.capacity) throw new StatusError(Status.BadTooManySubscriptions);
    do this.#lastId = this.#lastId % 0x7fffffff + 1; while (this.#byId.has(this.#lastId));
    const subscription = new Subscription(this.#asOwner, session, this.#lastId, this.slots.take());
    this.#byId.set(subscription.id, subscription);
    this.#context.items.owners[subscription.slot] = subscription;
    this.publisherOf(session).subscriptions.add(subscription);
    this.created++;
    return subscription;
  }

  /** Deletes a subscription. Its items follow in steps. With a `reason`, its session is told by a status change. */
  delete(subscription: Subscription, reason?: StatusCode): void {
    subscription.stop();
    this.#context.items.backlogs.clear(subscription.slot);
    this.retransmission.clear(subscription.slot);
    this.#byId.delete(subscription.id);
    this.publisherOf(subscription.session).remove(subscription, reason);
    this.#leftovers.push(subscription.slot);
    if (this.#cleaning.length === 0) this.#cleaning.run(this.#cleanAll());
    this.changed.emit(subscription);
  }

  /** Deletes all subscriptions and their items, at once. */
  deleteAll(): void {
    for (const subscription of this.all) this.delete(subscription);
    while (this.#leftovers.length > 0) this.#cleanOne();
  }

  *#cleanAll(): Steps {
    while (this.#leftovers.length > 0) if (this.#cleanOne()) yield;
  }

  /** Deletes one item of a deleted subscription, or frees its slot after the last. Returns whether to pause. */
  #cleanOne(): boolean {
    const { items, loop } = this.#context, slot = this.#leftovers[0], item = items.owned.first[slot];
    if (item !== NONE) {
      items.delete(item);
    } else {
      items.backlogs.clear(slot);
      items.owners[slot] = undefined;
      this.slots.release(this.#leftovers.shift()!);
    }
    return loop.budget.spend(ITEM_DELETION_UNITS);
  }

  readonly #acknowledge = (session: Session, subscriptionId: number, sequenceNumber: number): StatusCode => {
    const subscription = this.find(subscriptionId);
    if (subscription?.session !== session) return Status.BadSubscriptionIdInvalid;
    return this.retransmission.acknowledge(subscription.slot, sequenceNumber) ? 0 : Status.BadSequenceNumberUnknown;
  };
}
