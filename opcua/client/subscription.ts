import type { Job } from "../../hal/loop/loop.ts";
import { unpack } from "../codec/structure.ts";
import type { ExpandedNodeId } from "../types/builtin.ts";
import * as Status from "../types/generated/status.ts";
import { type PublishResponse, StatusChangeNotification } from "../codec/generated/structures.ts";
import { StatusError } from "../types/status.ts";
import type { Connection } from "./connection.ts";
import type { EventFields, EventSelection } from "./event_filter.ts";
import type { ServerModel } from "./model.ts";
import { MonitoredItems } from "./monitored_items.ts";
import type { NodeAttribute } from "./operations.ts";
import type { ClientState } from "./options.ts";
import { asStatusError, callBack } from "./pending.ts";
import type { Publisher, Subscriber } from "./publisher.ts";
import { ServerSubscription, type SubscriptionPorts } from "./server_subscription.ts";
import type * as api from "./subscription_api.ts";
import type { Reading } from "./values.ts";

const REPAIR_RETRY_MS = 5000;

/** A subscription that mends itself: by catching up, by moving to a new session, or by being made again. */
export class LiveSubscription implements api.Subscription, Subscriber {
  state: api.SubscriptionState = "active";
  intervalMs: number = 0;
  readonly #connection: Connection;
  readonly #ports: SubscriptionPorts;
  readonly #items: MonitoredItems;
  readonly #silence: Job;
  readonly #retry: Job;
  #options: api.SubscriptionOptions;
  #held: ServerSubscription | undefined;
  #lostMs: number = -Infinity;
  #queue: Promise<unknown> = Promise.resolve();

  constructor(model: ServerModel, publisher: Publisher, options: api.SubscriptionOptions) {
    const connection = this.#connection = model.connection;
    this.#options = options;
    this.#items = new MonitoredItems(model, (work) => this.#exclusive(work));
    this.#ports = {
      connection,
      publisher,
      deliver: async ({ notificationData }): Promise<void> => {
        for (const notification of notificationData) await this.#items.deliver(notification);
      },
      refresh: (): Promise<void> => this.#items.refresh(),
      onLoss: (reason): void => callBack(connection.settings.log, options.onLoss, reason),
    };
    this.#silence = connection.loop.job(() => this.#onSilence());
    this.#retry = connection.loop.job(() => this.#repair());
  }

  get id(): number {
    return this.#held?.id ?? 0;
  }

  async open(): Promise<this> {
    await this.#connection.ready();
    this.#held = await ServerSubscription.create(this.#ports, this.#options);
    this.#connection.observers.add(this.#onConnection);
    this.#ports.publisher.subscribers.add(this);
    // The connection may have ended along with the answer.
    if (this.#connection.state !== "connected") this.#onConnection(this.#connection.state);
    this.#resume();
    return this;
  }

  monitor<T>(target: NodeAttribute, onChange: OnChange<T>, options?: api.SamplingOptions): Promise<api.MonitoredItem>;
  monitor<T>(
    all: readonly NodeAttribute[],
    onChange: OnChange<T>,
    options?: api.SamplingOptions,
  ): Promise<api.MonitoredItem[]>;
  async monitor(
    targets: NodeAttribute | readonly NodeAttribute[],
    onChange: OnChange<unknown>,
    options: api.SamplingOptions = {},
  ): Promise<api.MonitoredItem | api.MonitoredItem[]> {
    const items = await this.#items.add([targets].flat().map((target) => ({ target, options, onChange })));
    return Array.isArray(targets) ? items : items[0];
  }

  async monitorEvents(
    nodeId: ExpandedNodeId,
    onEvent: (event: EventFields) => void,
    options: EventSelection & api.SamplingOptions = {},
  ): Promise<api.MonitoredItem> {
    return (await this.#items.add([{ target: { nodeId, attribute: "EventNotifier" }, options, onEvent }]))[0];
  }

  modify(changes: api.PublishingOptions): Promise<void> {
    return this.#exclusive(async () => {
      const options = { ...this.#options, ...changes };
      await this.#held!.modify(options);
      this.#options = options;
      this.#resume();
    });
  }

  async close(reason?: StatusError): Promise<void> {
    if (this.state === "closed") return;
    this.#items.clear();
    this.#connection.observers.delete(this.#onConnection);
    this.#ports.publisher.subscribers.delete(this);
    this.#enter("closed", reason);
    await this.#enqueue(() => this.#abandon());
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  receive(response: PublishResponse): boolean {
    this.#silence.start(this.#held!.silenceMs);
    const { notificationData } = response.notificationMessage;
    const change = notificationData.map((each) => unpack(StatusChangeNotification, each)).find(Boolean);
    if (!change) return this.#held!.receive(response);
    this.#lose(new StatusError(change.status, "The server has ended the subscription"));
    return true;
  }

  onMissing(): void {
    this.#lose(new StatusError(Status.BadNoSubscription, "The server has lost the subscription"));
  }

  readonly #onConnection = (state: ClientState, reason?: StatusError): void => {
    if (state === "closed") this.close(reason);
    else if (state === "connected") this.#repair();
    else this.#enter("interrupted", reason);
  };

  #onSilence(): void {
    this.#ports.publisher.distrust();
    this.#lose(new StatusError(Status.BadTimeout, "The subscription has fallen silent"));
  }

  #lose(reason: StatusError): void {
    this.#enter("interrupted", reason);
    if (this.state === "closed") return;
    this.#abandon();
    // A server that loses each one at once must not be asked in a tight loop.
    const { nowMs } = this.#connection.loop;
    this.#retry.start(nowMs - this.#lostMs < REPAIR_RETRY_MS ? REPAIR_RETRY_MS : 0);
    this.#lostMs = nowMs;
  }

  async #abandon(): Promise<void> {
    const held = this.#held;
    this.#held = undefined;
    await held?.delete();
  }

  get #canWork(): boolean {
    return this.state !== "closed" && this.#connection.state === "connected";
  }

  #repair(): void {
    this.#enqueue(async () => {
      if (!this.#canWork) return;
      if (!await this.#held?.recover() || !this.#held) {
        await this.#abandon();
        this.#held = await ServerSubscription.create(this.#ports, this.#options);
        this.#items.forget();
        this.#ports.onLoss(new StatusError(Status.BadDataLost, "Subscribed anew"));
      }
      await this.#items.restore(this.id);
      this.#resume();
      // A server may load its nodes after it has begun to listen.
      if (!this.#items.areComplete && this.#canWork) this.#retry.start(REPAIR_RETRY_MS);
    }).catch((error) => {
      this.#enter("interrupted", asStatusError(error));
      if (this.#canWork) this.#retry.start(REPAIR_RETRY_MS);
    });
  }

  #resume(): void {
    if (!this.#canWork || !this.#held) return;
    this.intervalMs = this.#held.intervalMs;
    this.#silence.start(this.#held.silenceMs);
    this.#ports.publisher.fill();
    this.#enter("active");
  }

  async #exclusive<T>(work: (subscriptionId: number) => Promise<T>): Promise<T> {
    if (this.state !== "closed") await this.#connection.ready();
    return await this.#enqueue(() => {
      if (this.state !== "closed" && this.id !== 0) return work(this.id);
      throw new StatusError(Status.BadSubscriptionIdInvalid, `The subscription is ${this.state}`);
    });
  }

  #enqueue<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#queue.then(work);
    this.#queue = result.catch((): void => {});
    return result;
  }

  #enter(state: api.SubscriptionState, reason?: StatusError): void {
    if (state !== "active") [this.#silence, this.#retry].forEach((job) => job.stop());
    if (this.state === state || this.state === "closed") return;
    this.state = state;
    callBack(this.#connection.settings.log, this.#options.onState, state, reason);
  }
}

type OnChange<T> = (reading: Reading<T>) => void;
