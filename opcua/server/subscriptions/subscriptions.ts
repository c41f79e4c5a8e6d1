import { Slots } from "../../storage/slots.ts";
import type { NodeId, StatusCode } from "../../types/builtin.ts";
import { randomId } from "../../types/bytes.ts";
import * as Status from "../../types/generated/status.ts";
import { StatusError } from "../../types/status.ts";
import type { Core } from "../core.ts";
import type { Session } from "../sessions/session.ts";
import { Signal } from "../signal.ts";
import { NotificationWriter } from "./notification_message.ts";
import { Retransmission } from "./retransmission.ts";
import { Subscription } from "./subscription.ts";

/** The pool of subscriptions. */
export class Subscriptions {
  readonly slots: Slots;
  readonly retransmission: Retransmission;
  readonly notifications: NotificationWriter;
  /** A subscription was made, moved to another session, or deleted. */
  readonly changed: Signal<[Subscription]> = new Signal();
  /** How many were ever made. */
  created: number = 0;
  readonly #core: Core;
  /** Oldest first. */
  readonly #byId: Map<number, Subscription> = new Map();
  #lastId: number = randomId(0x3fffffff);

  constructor(core: Core) {
    const { limits } = core;
    this.#core = core;
    this.slots = new Slots(limits.maxSubscriptions);
    this.retransmission = new Retransmission(
      this.slots.rows,
      limits.maxRetransmissionBytes,
      2 * limits.maxPublishRequests,
    );
    this.notifications = new NotificationWriter(core.items);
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
    if (session.publisher.subscriptions.size >= this.#core.limits.maxSubscriptionsPerSession) {
      throw new StatusError(Status.BadTooManySubscriptions);
    }
  }

  /** Makes a subscription. When the pool is full, the oldest one whose session has closed makes way. */
  create(session: Session): Subscription {
    this.checkRoomIn(session);
    if (this.slots.used === this.slots.capacity) {
      const orphan = this.#byId.values().find((subscription) => subscription.session.publisher.isClosed);
      if (!orphan) throw new StatusError(Status.BadTooManySubscriptions);
      this.delete(orphan);
    }
    do this.#lastId = this.#lastId % 0x7fffffff + 1; while (this.#byId.has(this.#lastId));
    const subscription = new Subscription(this.#core, session, this.#lastId, this.slots.take());
    this.#byId.set(subscription.id, subscription);
    this.#core.items.owners[subscription.slot] = subscription;
    session.publisher.subscriptions.add(subscription);
    this.created++;
    return subscription;
  }

  /** Deletes a subscription with its items. With a `reason`, its session is told by a status change. */
  delete(subscription: Subscription, reason?: StatusCode): void {
    const { items } = this.#core, { slot } = subscription;
    subscription.stop();
    for (const item of items.of(slot)) items.delete(item);
    items.owners[slot] = undefined;
    this.retransmission.clear(slot);
    this.#byId.delete(subscription.id);
    this.slots.release(slot);
    subscription.session.publisher.remove(subscription, reason);
    this.changed.emit(subscription);
  }

  deleteAll(): void {
    for (const subscription of this.all) this.delete(subscription);
  }
}
