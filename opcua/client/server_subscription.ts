import type { Variant } from "../types/builtin.ts";
import * as Id from "../types/generated/ids.ts";
import * as Status from "../types/generated/status.ts";
import type {
  ModifySubscriptionResponse,
  NotificationMessage,
  PublishResponse,
} from "../codec/generated/structures.ts";
import { isBad, StatusError } from "../types/status.ts";
import type { Connection } from "./connection.ts";
import { hasStatus } from "./pending.ts";
import type { Publisher } from "./publisher.ts";
import { Sequencer } from "./sequencer.ts";
import type { RequestOf } from "./services.ts";
import type { Session } from "./session.ts";
import type { PublishingOptions } from "./subscription_api.ts";

const DEFAULT_INTERVAL_MS = 100;
const SHORTEST_INTERVAL_MS = 10;
const NOT_KEPT = [Status.BadMessageNotAvailable, Status.BadServiceUnsupported, Status.BadNotImplemented];

/** What a subscription on a server works with. */
export interface SubscriptionPorts {
  readonly connection: Connection;
  readonly publisher: Publisher;
  deliver(message: NotificationMessage): Promise<void>;
  onLoss(reason: StatusError): void;
  /** Reports the present values without the subscription's help. */
  refresh(): Promise<void>;
}

/** One subscription as a server holds it, from its creation until the server loses it. */
export class ServerSubscription {
  readonly #ports: SubscriptionPorts;
  readonly #id: number;
  readonly #serverStartedMs: number;
  readonly #sequencer: Sequencer;
  #session: Session | undefined;
  #granted: ModifySubscriptionResponse;
  #heardMs: number = -Infinity;
  #resending: "no" | "once" | "again" = "no";

  private constructor(ports: SubscriptionPorts, id: number, granted: ModifySubscriptionResponse) {
    this.#ports = ports;
    this.#id = id;
    this.#granted = granted;
    this.#session = ports.connection.session;
    this.#serverStartedMs = ports.connection.facts.startedMs;
    this.#sequencer = new Sequencer({
      republish: (number) => this.#republish(number),
      deliver: (message) => ports.deliver(message).catch(() => this.#onLost(1)),
      onLoss: (count) => this.#onLost(count),
    });
  }

  static async create(ports: SubscriptionPorts, options: PublishingOptions): Promise<ServerSubscription> {
    const body = { ...timingOf(ports.connection, options), publishingEnabled: options.publishing ?? true };
    const response = await ports.connection.send("CreateSubscription", body);
    return new ServerSubscription(ports, response.subscriptionId, response);
  }

  /** 0 unless it belongs to the present session. */
  get id(): number {
    return this.#session === this.#ports.connection.session ? this.#id : 0;
  }

  get intervalMs(): number {
    return this.#granted.revisedPublishingInterval;
  }

  /** How long it may be silent. A silent server is noticed sooner, as its subscriptions may yet be recovered whole. */
  get silenceMs(): number {
    const { keepAliveMs, timeoutMs } = this.#ports.connection.settings;
    return Math.max(this.intervalMs * (this.#granted.revisedMaxKeepAliveCount + 1) || 0, keepAliveMs) + 1.5 * timeoutMs;
  }

  /** Returns false for an answer that brings nothing: a repeated message, or a keep-alive long before its time. */
  receive({ notificationMessage: message, availableSequenceNumbers }: PublishResponse): boolean {
    const { nowMs } = this.#ports.connection.loop;
    const isDue = nowMs - this.#heardMs >= Math.max(this.intervalMs || 0, SHORTEST_INTERVAL_MS) / 2;
    this.#heardMs = nowMs;
    if (message.notificationData.length > 0) this.#ports.publisher.acknowledge(this.#id, message.sequenceNumber);
    return this.#sequencer.receive(message, availableSequenceNumbers) || isDue;
  }

  async modify(options: PublishingOptions): Promise<void> {
    const { connection } = this.#ports;
    const subscriptionId = this.#id;
    this.#granted = await connection.send("ModifySubscription", { subscriptionId, ...timingOf(connection, options) });
    if (options.publishing === undefined) return;
    const body = { subscriptionIds: [subscriptionId], publishingEnabled: options.publishing };
    const [status] = (await connection.send("SetPublishingMode", body)).results;
    if (isBad(status)) throw new StatusError(status, "Cannot switch the publishing");
  }

  /** Catches up after a lost connection. False when the server no longer has it; rejects when it cannot be asked. */
  async recover(): Promise<boolean> {
    const { connection } = this.#ports;
    try {
      if (this.id === 0 && !await this.#transfer()) return false;
      await this.#sequencer.catchUp();
      return true;
    } catch (error) {
      if (connection.state !== "connected" || hasStatus(error, Status.BadTimeout)) throw error;
      return false;
    }
  }

  /** If the server cannot be told, the subscription expires there. */
  async delete(): Promise<void> {
    if (this.id === 0) return;
    await this.#ports.connection.send("DeleteSubscriptions", { subscriptionIds: [this.#id] }).catch((): void => {});
  }

  async #transfer(): Promise<boolean> {
    const { connection, connection: { session, facts } } = this.#ports;
    // After a restart the id may be somebody else's.
    if (this.#serverStartedMs !== facts.startedMs) return false;
    const [result] = (await connection.send("TransferSubscriptions", { subscriptionIds: [this.#id] })).results;
    if (!result || isBad(result.statusCode)) return false;
    this.#session = session;
    return true;
  }

  async #republish(retransmitSequenceNumber: number): Promise<NotificationMessage | undefined> {
    const { connection, publisher } = this.#ports;
    try {
      const request = { subscriptionId: this.#id, retransmitSequenceNumber };
      const { notificationMessage: message } = await connection.send("Republish", request);
      // For a message that it does not hold, asyncua answers Good with an empty one.
      if (message.sequenceNumber !== retransmitSequenceNumber || message.notificationData.length === 0) {
        return undefined;
      }
      publisher.acknowledge(this.#id, retransmitSequenceNumber);
      return message;
    } catch (error) {
      if (!hasStatus(error, ...NOT_KEPT)) throw error;
      return undefined;
    }
  }

  #onLost(count?: number): void {
    const what = count === undefined
      ? "The server has renumbered its messages, so some may be"
      : `${count} of the subscription's messages are`;
    this.#ports.onLoss(new StatusError(Status.BadDataLost, `${what} lost`));
    if (this.#resending === "no") this.#resend();
    else this.#resending = "again";
  }

  /** Without the present values, one whose last change was lost would stay wrong. */
  async #resend(): Promise<void> {
    this.#resending = "once";
    const inputArguments: Variant[] = [{ type: "UInt32", value: this.#id }];
    const methodsToCall = [{ objectId: Id.Server, methodId: Id.Server_ResendData, inputArguments }];
    const response = await this.#ports.connection.send("Call", { methodsToCall }).catch((): void => {});
    if (response?.results[0]?.statusCode !== Status.Good) await this.#ports.refresh().catch((): void => {});
    if (this.#resending === "once") this.#resending = "no";
    else await this.#resend();
  }
}

function timingOf({ settings, session }: Connection, options: PublishingOptions): RequestOf<"ModifySubscription"> {
  const { intervalMs = DEFAULT_INTERVAL_MS, keepAliveMs = settings.keepAliveMs } = options;
  const cycles = (ms: number): number => Math.min(Math.ceil(ms / Math.max(intervalMs, SHORTEST_INTERVAL_MS)), 2 ** 30);
  return {
    requestedPublishingInterval: intervalMs,
    requestedMaxKeepAliveCount: cycles(keepAliveMs),
    // Outliving the session lets it be moved to the next one.
    requestedLifetimeCount: Math.max(3 * cycles(keepAliveMs), cycles(2 * session!.timeoutMs)),
    maxNotificationsPerPublish: options.maxNotifications,
    priority: options.priority,
  };
}
