import { pack, unpack } from "../codec/structure.ts";
import type { Init } from "../codec/type.ts";
import type { ExpandedNodeId, ExtensionObject, StatusCode } from "../types/builtin.ts";
import { NULL_VARIANT } from "../types/builtin.ts";
import * as Status from "../types/generated/status.ts";
import {
  DataChangeFilter,
  DataChangeNotification,
  DataChangeTrigger,
  DeadbandType,
  EventFilter,
  EventNotificationList,
  type MonitoredItemModifyResult,
  MonitoringMode,
  type MonitoringParameters,
  TimestampsToReturn,
} from "../codec/generated/structures.ts";
import { NULL_NODE_ID } from "../types/node_id.ts";
import { isBad, StatusError } from "../types/status.ts";
import { inBatches, oneEach } from "./batches.ts";
import { type EventFields, eventFilterOf, eventOf, type EventSelection } from "./event_filter.ts";
import type { ServerModel } from "./model.ts";
import { type NodeAttribute, nodeIdOf, operandOf, readAll } from "./operations.ts";
import { callBack, hasStatus } from "./pending.ts";
import type { MonitoredItem, SamplingOptions } from "./subscription_api.ts";
import { type Reading, readingsOf } from "./values.ts";

/** What an item watches, and whom it tells. */
export interface ItemRequest {
  readonly target: NodeAttribute;
  readonly options: SamplingOptions & EventSelection;
  readonly onChange?: (reading: Reading<never>) => void;
  readonly onEvent?: (event: EventFields) => void;
}

/** Runs work with the subscription's id, when no other work on the subscription is under way. */
export type Exclusive = <T>(work: (subscriptionId: number) => Promise<T>) => Promise<T>;

const { Disabled, Sampling, Reporting } = MonitoringMode;
const MODES = { disabled: Disabled, sampling: Sampling, reporting: Reporting };
const { Status: OnStatus, StatusValue, StatusValueTimestamp } = DataChangeTrigger;
const TRIGGERS = { status: OnStatus, value: StatusValue, timestamp: StatusValueTimestamp };
const DEFAULT_EVENT_QUEUE_SIZE = 1000;

class Item implements MonitoredItem {
  status: StatusCode = Status.Good;
  samplingMs: number = 0;
  queueSize: number = 0;
  /** The server's id; 0 while it has none. */
  id: number = 0;
  triggered: readonly Item[] = [];
  request: ItemRequest;
  readonly handle: number;
  readonly #owner: MonitoredItems;

  constructor(owner: MonitoredItems, handle: number, request: ItemRequest) {
    this.#owner = owner;
    this.handle = handle;
    this.request = request;
  }

  get nodeId(): ExpandedNodeId {
    return nodeIdOf(this.request.target);
  }

  grant({ revisedSamplingInterval, revisedQueueSize }: MonitoredItemModifyResult): void {
    this.samplingMs = revisedSamplingInterval;
    this.queueSize = revisedQueueSize;
  }

  modify(options: SamplingOptions): Promise<void> {
    return this.#owner.modify(this, options);
  }

  setTriggered(items: readonly MonitoredItem[]): Promise<void> {
    return this.#owner.setTriggered(this, items as Item[]);
  }

  close(): Promise<void> {
    return this.#owner.remove(this);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}

/** The items of one subscription, with all that it takes to make them again. */
export class MonitoredItems {
  readonly #model: ServerModel;
  readonly #exclusive: Exclusive;
  readonly #items: Map<number, Item> = new Map();
  #lastHandle: number = 0;

  constructor(model: ServerModel, exclusive: Exclusive) {
    this.#model = model;
    this.#exclusive = exclusive;
  }

  /** Whether the server has all of them. */
  get areComplete(): boolean {
    return this.#items.values().every(({ id }) => id !== 0);
  }

  async add(requests: readonly ItemRequest[]): Promise<MonitoredItem[]> {
    const ids = requests.flatMap(({ target, options: { ofType } }) => [nodeIdOf(target), ...ofType ? [ofType] : []]);
    await this.#model.connection.resolve(ids);
    return await this.#exclusive(async (subscriptionId) => {
      const items = requests.map((request) => new Item(this, ++this.#lastHandle, request));
      // The first values may overtake the answer.
      for (const item of items) this.#items.set(item.handle, item);
      try {
        await this.#create(subscriptionId, items);
        const refused = items.find(({ status }) => isBad(status));
        if (refused) throw new StatusError(refused.status, `Cannot monitor ${refused.nodeId}`);
        return items;
      } catch (error) {
        for (const item of items) this.#items.delete(item.handle);
        await this.#delete(subscriptionId, items).catch((): void => {});
        throw error;
      }
    });
  }

  /** The server has lost them all. */
  forget(): void {
    for (const item of this.#items.values()) item.id = 0;
  }

  clear(): void {
    this.#items.clear();
  }

  /** Makes those that the server lacks. One that it refuses reports the reason, once. */
  async restore(subscriptionId: number): Promise<void> {
    const missing = [...this.#items.values()].filter(({ id }) => id === 0);
    const before = missing.map(({ status }) => status);
    await this.#create(subscriptionId, missing);
    for (const [index, { nodeId, status, request }] of missing.entries()) {
      if (!isBad(status) || status === before[index]) continue;
      const reading = { nodeId, status, value: null as never, variant: NULL_VARIANT };
      callBack(this.#model.connection.settings.log, request.onChange, reading);
    }
    const made = new Set(missing);
    for (const item of this.#items.values()) {
      await this.#link(subscriptionId, item, item.triggered.filter((other) => made.has(item) || made.has(other)), []);
    }
  }

  /** Reads the present values and reports them, for a server that cannot be asked to send them again. */
  async refresh(): Promise<void> {
    const { types, connection } = this.#model;
    const items = [...this.#items.values()]
      .filter(({ id, request }) =>
        id !== 0 && request.onChange && (request.options.mode ?? "reporting") === "reporting"
      );
    const data = await readAll(connection, items.map(({ request }) => request.target));
    for (const [index, reading] of (await readingsOf<never>(types, data, (at) => items[at].nodeId)).entries()) {
      callBack(connection.settings.log, this.#items.get(items[index].handle)?.request.onChange, reading);
    }
  }

  modify(item: Item, changes: SamplingOptions): Promise<void> {
    const { connection } = this.#model;
    return this.#exclusive(async (subscriptionId) => {
      const request = { ...item.request, options: { ...item.request.options, ...changes } };
      const check = (status: StatusCode): void => {
        if (isBad(status)) throw new StatusError(status, `Cannot change the monitoring of ${item.nodeId}`);
      };
      if (!this.#items.has(item.handle)) check(Status.BadMonitoredItemIdInvalid);
      if (item.id !== 0 && Object.keys(changes).some((key) => key !== "mode")) {
        const itemsToModify = [{ monitoredItemId: item.id, requestedParameters: this.#parametersOf(item, request) }];
        const body = { subscriptionId, timestampsToReturn: TimestampsToReturn.Both, itemsToModify };
        const [result] = oneEach([item], (await connection.send("ModifyMonitoredItems", body)).results);
        check(result.statusCode);
        item.grant(result);
      }
      if (item.id !== 0 && changes.mode) {
        const body = { subscriptionId, monitoringMode: MODES[changes.mode], monitoredItemIds: [item.id] };
        check((await connection.send("SetMonitoringMode", body)).results[0]);
      }
      item.request = request;
    });
  }

  setTriggered(item: Item, wanted: readonly Item[]): Promise<void> {
    return this.#exclusive(async (subscriptionId) => {
      if (![item, ...wanted].every((each) => this.#items.get(each.handle) === each)) {
        throw new StatusError(Status.BadMonitoredItemIdInvalid, "Only open items of one subscription can be linked");
      }
      const [before, after] = [new Set(item.triggered), new Set(wanted)];
      await this.#link(subscriptionId, item, [...after.difference(before)], [...before.difference(after)]);
      item.triggered = [...after];
    });
  }

  /** It stops reporting at once, whatever the server makes of it. */
  async remove(item: Item): Promise<void> {
    if (!this.#items.delete(item.handle)) return;
    await this.#exclusive((subscriptionId) => this.#delete(subscriptionId, [item])).catch((): void => {});
  }

  /** Hands one notification to the items' callbacks. */
  async deliver(notification: ExtensionObject | null): Promise<void> {
    const { types, connection: { settings: { log } } } = this.#model;
    const changes = unpack(DataChangeNotification, notification)?.monitoredItems ?? [];
    const itemAt = (index: number): Item | undefined => this.#items.get(changes[index].clientHandle);
    const readings = await readingsOf<never>(
      types,
      changes.map(({ value }) => value),
      (at) => itemAt(at)?.nodeId ?? "",
    );
    readings.forEach((reading, index) => callBack(log, itemAt(index)?.request.onChange, reading));
    for (const { clientHandle, eventFields } of unpack(EventNotificationList, notification)?.events ?? []) {
      const request = this.#items.get(clientHandle)?.request;
      if (request) callBack(log, request.onEvent, await eventOf(types, request.options, eventFields));
    }
  }

  async #create(subscriptionId: number, items: readonly Item[]): Promise<void> {
    const { connection } = this.#model;
    // This reads the namespaces again if one is missing. The server itself then refuses the null NodeId.
    await connection.resolve(items.map(({ nodeId }) => nodeId)).catch((error) => {
      if (!hasStatus(error, Status.BadNodeIdUnknown)) throw error;
    });
    await inBatches(items, { limit: connection.facts.limits.monitor, hasEffects: true }, async (batch) => {
      const itemsToCreate = batch.map((item) => ({
        itemToMonitor: operandOf(item.request.target, connection.facts.find(item.nodeId) ?? NULL_NODE_ID),
        monitoringMode: MODES[item.request.options.mode ?? "reporting"],
        requestedParameters: this.#parametersOf(item, item.request),
      }));
      const body = { subscriptionId, timestampsToReturn: TimestampsToReturn.Both, itemsToCreate };
      return oneEach(batch, (await connection.send("CreateMonitoredItems", body)).results).map((result, index) => {
        batch[index].status = result.statusCode;
        batch[index].id = isBad(result.statusCode) ? 0 : result.monitoredItemId;
        batch[index].grant(result);
      });
    });
  }

  async #delete(subscriptionId: number, items: readonly Item[]): Promise<void> {
    const { connection } = this.#model;
    const ids = idsOf(items);
    for (const item of items) item.id = 0;
    await inBatches(ids, { limit: connection.facts.limits.monitor }, async (monitoredItemIds) => {
      return (await connection.send("DeleteMonitoredItems", { subscriptionId, monitoredItemIds })).results;
    });
  }

  async #link(subscriptionId: number, item: Item, added: readonly Item[], removed: readonly Item[]): Promise<void> {
    const [linksToAdd, linksToRemove] = [idsOf(added), idsOf(removed)];
    if (item.id === 0 || linksToAdd.length + linksToRemove.length === 0) return;
    const body = { subscriptionId, triggeringItemId: item.id, linksToAdd, linksToRemove };
    const refusal = (await this.#model.connection.send("SetTriggering", body)).addResults.find(isBad);
    if (refusal) throw new StatusError(refusal, `Cannot link items to ${item.nodeId}`);
  }

  #parametersOf({ handle }: Item, { options, onEvent }: ItemRequest): Init<MonitoringParameters> {
    const typeId = options.ofType && (this.#model.connection.facts.find(options.ofType) ?? NULL_NODE_ID);
    return {
      clientHandle: handle,
      samplingInterval: options.samplingMs ?? (onEvent ? 0 : -1),
      queueSize: options.queueSize ?? (onEvent ? DEFAULT_EVENT_QUEUE_SIZE : 1),
      discardOldest: options.discard !== "newest",
      filter: onEvent ? pack(EventFilter, eventFilterOf(options, typeId)) : changeFilterOf(options),
    };
  }
}

function idsOf(items: readonly Item[]): number[] {
  return items.map(({ id }) => id).filter((id) => id !== 0);
}

function changeFilterOf({ deadband, trigger }: SamplingOptions): ExtensionObject | null {
  if (!deadband && !trigger) return null;
  const isPercent = typeof deadband === "object";
  return pack(DataChangeFilter, {
    trigger: TRIGGERS[trigger ?? "value"],
    deadbandType: isPercent ? DeadbandType.Percent : deadband ? DeadbandType.Absolute : DeadbandType.None,
    deadbandValue: isPercent ? deadband.percent : deadband,
  });
}
