import type { Job } from "../../../hal/loop/loop.ts";
import type { WorkQueue } from "../../../hal/loop/work_queue.ts";
import { numberOf } from "../../codec/node_id.ts";
import { pack } from "../../codec/structure.ts";
import type { Writer } from "../../codec/writer.ts";
import type { StatusCode } from "../../types/builtin.ts";
import * as Status from "../../types/generated/status.ts";
import { NotificationMessage, PublishResponse, StatusChangeNotification } from "../../codec/generated/structures.ts";
import { StatusError } from "../../types/status.ts";
import type { Foundation } from "../foundation.ts";
import type { Request } from "../request.ts";
import { ReplyAddress, type Responder } from "../responder.ts";
import type { Session } from "../sessions/session.ts";

const PUBLISH_RESPONSE = numberOf(PublishResponse.binaryEncodingId);

/** A Publish request that waits. It keeps only its ids and the results of its acknowledgements. */
class WaitingPublish extends ReplyAddress {
  deadlineMs: number = Infinity;
  readonly results: StatusCode[] = [];
}

/** Tells a client that its session no longer has a subscription. */
interface StatusChange {
  readonly subscriptionId: number;
  readonly sequenceNumber: number;
  readonly status: StatusCode;
}

/** What a publisher knows of a subscription. */
export interface Publishable {
  readonly id: number;
  readonly priority: number;
  readonly isDue: boolean;
  readonly nextSequenceNumber: number;
  unheardCycles: number;
  writeMessage(writer: Writer, reserve: number): void;
}

/** What a publisher uses. */
export interface PublisherContext extends Foundation {
  readonly responder: Responder;
  /** Takes one acknowledgement of a session, and returns its result. */
  acknowledge(session: Session, subscriptionId: number, sequenceNumber: number): StatusCode;
}

/** A session's Publish requests, and which of its subscriptions gets the next one. */
export class Publisher<Subscription extends Publishable> {
  /** The one served longest ago is first. */
  readonly subscriptions: Set<Subscription> = new Set();
  /** Where the work for their items takes turns with that of other sessions. */
  readonly work: WorkQueue;
  isClosed: boolean = false;
  readonly #context: PublisherContext;
  readonly #session: Session;
  readonly #waiting: WaitingPublish[] = [];
  readonly #spare: WaitingPublish[] = [];
  readonly #statusChanges: StatusChange[] = [];
  readonly #serving: Job;

  constructor(context: PublisherContext, session: Session) {
    this.#context = context;
    this.#session = session;
    this.work = context.loop.workQueue();
    this.#serving = context.loop.job(this.#serve);
  }

  /** How many requests wait. */
  get waitingCount(): number {
    return this.#waiting.length;
  }

  /** Takes a Publish request: its acknowledgements now, and its answer when there is one. */
  accept(request: Request): void {
    const { reader } = request, { limits, loop, acknowledge } = this.#context;
    const count = reader.arrayLength();
    if (count > limits.maxOperationsPerRequest) throw new StatusError(Status.BadTooManyOperations);
    if (8 * count > reader.remaining) reader.fail("the acknowledgements run past the end");
    if (this.subscriptions.size + this.#statusChanges.length === 0) throw new StatusError(Status.BadNoSubscription);
    if (this.#waiting.length === limits.maxPublishRequests) this.#refuse(0, Status.BadTooManyPublishRequests);

    const waiting = (this.#spare.pop() ?? new WaitingPublish()).copyFrom(request);
    waiting.deadlineMs = loop.nowMs + (request.timeoutHintMs || Infinity);
    waiting.results.length = count;
    for (let index = 0; index < count; index++) {
      waiting.results[index] = acknowledge(this.#session, reader.uint32(), reader.uint32());
    }
    loop.budget.total += count / 10;
    this.#waiting.push(waiting);
    this.work.isUrgent = this.#session.hasPriority;
    request.isDeferred = true;
    for (const subscription of this.subscriptions) subscription.unheardCycles = 0;
    this.#serve();
  }

  /** Whether a request waits that can still be answered. Those that cannot are cleared away. */
  hasRequest(): boolean {
    const nowMs = this.#context.loop.nowMs;
    for (let index = 0; index < this.#waiting.length;) {
      const waiting = this.#waiting[index];
      if (!waiting.isReachable || waiting.channel !== this.#session.channel) {
        this.#refuse(index, Status.BadSecureChannelIdInvalid);
      } else if (waiting.deadlineMs <= nowMs) this.#refuse(index, Status.BadTimeout);
      else index++;
    }
    return this.#waiting.length > 0;
  }

  /** Serves in the next iteration, so that subscriptions that fall due together are served by priority. */
  readonly serveSoon = (): void => {
    if (!this.#serving.pending && !this.isClosed) this.#serving.start(0);
  };

  /** The session no longer has this subscription. With a `reason`, the client is told. */
  remove(subscription: Subscription, reason: StatusCode | undefined): void {
    this.subscriptions.delete(subscription);
    if (reason !== undefined && !this.isClosed) {
      if (this.#statusChanges.length === this.#context.limits.maxSubscriptionsPerSession) this.#statusChanges.shift();
      this.#statusChanges.push({
        subscriptionId: subscription.id,
        sequenceNumber: subscription.nextSequenceNumber,
        status: reason,
      });
    }
    this.serveSoon();
  }

  /** Refuses the waiting requests with that handle, and returns how many there were. */
  cancel(requestHandle: number): number {
    const cancelled = this.#waiting.filter((waiting) => waiting.requestHandle === requestHandle);
    for (const waiting of cancelled) this.#refuse(this.#waiting.indexOf(waiting), Status.BadRequestCancelledByClient);
    return cancelled.length;
  }

  close(): void {
    this.isClosed = true;
    this.#serving.stop();
    while (this.#waiting.length > 0) this.#refuse(0, Status.BadSessionClosed);
  }

  readonly #serve = (): void => {
    while (this.hasRequest()) {
      const { channel } = this.#waiting[0];
      const subscription = this.#statusChanges.length === 0 ? this.#mostUrgent() : undefined;
      if (this.subscriptions.size + this.#statusChanges.length === 0) this.#refuse(0, Status.BadNoSubscription);
      else if (!subscription && this.#statusChanges.length === 0) return;
      else if (channel.transport.isBacklogged) return channel.whenDrained(this.serveSoon);
      else this.#answer(subscription);
      if (this.#context.loop.budget.spend(0)) return this.serveSoon();
    }
  };

  #mostUrgent(): Subscription | undefined {
    let best: Subscription | undefined;
    for (const subscription of this.subscriptions) {
      if (subscription.isDue && (!best || subscription.priority > best.priority)) best = subscription;
    }
    return best;
  }

  /** Answers the oldest request with a subscription's message, or else with the oldest status change. */
  #answer(subscription: Subscription | undefined): void {
    const { responder } = this.#context;
    const waiting = this.#waiting[0];
    try {
      const writer = responder.begin(waiting, PUBLISH_RESPONSE, this.#session);
      if (subscription) subscription.writeMessage(writer, 8 + 4 * waiting.results.length);
      else this.#writeStatusChange(this.#statusChanges.shift()!, writer);
      writer.int32(waiting.results.length);
      for (const result of waiting.results) writer.int32(result);
      writer.int32(0);
    } catch (error) {
      if (!(error instanceof StatusError)) throw error;
      return this.#refuse(0, Status.BadResponseTooLarge);
    }
    if (subscription && this.subscriptions.size > 1 && this.subscriptions.delete(subscription)) {
      this.subscriptions.add(subscription);
    }
    this.#spare.push(this.#waiting.shift()!);
    responder.send(waiting);
  }

  #writeStatusChange({ subscriptionId, sequenceNumber, status }: StatusChange, writer: Writer): void {
    writer.int32(subscriptionId);
    writer.int32(0);
    writer.byte(0);
    const notificationData = [pack(StatusChangeNotification, { status })];
    NotificationMessage.encode(writer, {
      sequenceNumber,
      publishTime: this.#context.store.wallTime.date,
      notificationData,
    });
  }

  #refuse(index: number, status: StatusCode): void {
    const [waiting] = this.#waiting.splice(index, 1);
    this.#spare.push(waiting);
    this.#context.responder.fault(waiting, status);
  }
}
