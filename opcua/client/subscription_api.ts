// What an application sees of subscriptions.
import type { ExpandedNodeId, StatusCode } from "../types/builtin.ts";
import type { StatusError } from "../types/status.ts";
import type { EventFields, EventSelection } from "./event_filter.ts";
import type { NodeAttribute } from "./operations.ts";
import type { Reading } from "./values.ts";

/** A subscription is `interrupted` while the connection is down or the server is silent about it. */
export type SubscriptionState = "active" | "interrupted" | "closed";

/** How a subscription publishes. */
export interface PublishingOptions {
  /** How often changes are sent. By default 100 ms. */
  readonly intervalMs?: number;
  /** How long the server may stay silent when nothing changes. By default the client's `keepAliveMs`. */
  readonly keepAliveMs?: number;
  readonly maxNotifications?: number;
  /** 0 to 255; the highest is served first. */
  readonly priority?: number;
  /** With false, changes are queued but not sent. */
  readonly publishing?: boolean;
}

/** How a subscription is made. */
export interface SubscriptionOptions extends PublishingOptions {
  readonly onState?: (state: SubscriptionState, reason?: StatusError) => void;
  /** Called when changes may have been lost. The present values follow. */
  readonly onLoss?: (reason: StatusError) => void;
}

/** How an item is sampled and queued. */
export interface SamplingOptions {
  /** 0 is as fast as the server can. By default the subscription's interval. */
  readonly samplingMs?: number;
  /** How many changes the server keeps between two messages. By default 1, and 1000 for events. */
  readonly queueSize?: number;
  /** Which end of a full queue gives way. By default the oldest. */
  readonly discard?: "oldest" | "newest";
  /** The least change to report: in the value's own units, or in percent of its range. */
  readonly deadband?: number | { readonly percent: number };
  /** What counts as a change. By default `value`, which includes the status. */
  readonly trigger?: "status" | "value" | "timestamp";
  /** A `sampling` item reports only when an item that it is linked to does. By default `reporting`. */
  readonly mode?: "reporting" | "sampling" | "disabled";
}

/** One value, or one source of events, that a subscription watches. It is made again if the server loses it. */
export interface MonitoredItem extends AsyncDisposable {
  readonly nodeId: ExpandedNodeId;
  /** Bad while the server refuses to make it again. */
  readonly status: StatusCode;
  /** As the server granted it. */
  readonly samplingMs: number;
  /** As the server granted it. */
  readonly queueSize: number;
  /** Changes the options that are given. */
  modify(options: SamplingOptions): Promise<void>;
  /** Sets the items that report whenever this one does. */
  setTriggered(items: readonly MonitoredItem[]): Promise<void>;
  close(): Promise<void>;
}

/** Items whose changes the server sends together. It lasts through lost connections and restarts of the server. */
export interface Subscription extends AsyncDisposable {
  /** The server's id for it, which changes when it has to be made again. */
  readonly id: number;
  readonly state: SubscriptionState;
  /** As the server granted it. */
  readonly intervalMs: number;
  /** Reports a value now and whenever it changes. */
  monitor<T = unknown>(
    target: NodeAttribute,
    onChange: (reading: Reading<T>) => void,
    options?: SamplingOptions,
  ): Promise<MonitoredItem>;
  /** Monitors all of the targets, or if the server refuses one, none. */
  monitor<T = unknown>(
    targets: readonly NodeAttribute[],
    onChange: (reading: Reading<T>) => void,
    options?: SamplingOptions,
  ): Promise<MonitoredItem[]>;
  /** Reports the events of an object. The Server object has all of them. */
  monitorEvents(
    source: ExpandedNodeId,
    onEvent: (event: EventFields) => void,
    options?: EventSelection & Pick<SamplingOptions, "queueSize" | "discard" | "mode">,
  ): Promise<MonitoredItem>;
  /** Changes the options that are given. */
  modify(options: PublishingOptions): Promise<void>;
  close(): Promise<void>;
}
