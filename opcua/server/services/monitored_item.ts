import type { Steps } from "../../../hal/loop/work_queue.ts";
import { unpack } from "../../codec/structure.ts";
import type { Init } from "../../codec/type.ts";
import { MAY_READ, refusal } from "../../nodes/access.ts";
import { Attribute } from "../../nodes/attributes.ts";
import { findChild } from "../../nodes/navigate.ts";
import { NONE } from "../../storage/slots.ts";
import type { ExtensionObject } from "../../types/builtin.ts";
import * as Status from "../../types/generated/status.ts";
import {
  CreateMonitoredItemsRequest,
  CreateMonitoredItemsResponse,
  DataChangeFilter,
  DataChangeTrigger,
  DeadbandType,
  DeleteMonitoredItemsRequest,
  DeleteMonitoredItemsResponse,
  EventFilter,
  ModifyMonitoredItemsRequest,
  ModifyMonitoredItemsResponse,
  type MonitoredItemCreateRequest,
  type MonitoredItemCreateResult,
  type MonitoredItemModifyRequest,
  type MonitoredItemModifyResult,
  MonitoringMode,
  type MonitoringParameters,
  Range,
  SetMonitoringModeRequest,
  SetMonitoringModeResponse,
  SetTriggeringRequest,
  SetTriggeringResponse,
} from "../../codec/generated/structures.ts";
import { parseIndexRange } from "../../types/index_range.ts";
import { StatusError } from "../../types/status.ts";
import { checkCount, forEachOperation, type Service, service, statusOfEach } from "../service.ts";
import type { Session } from "../sessions/session.ts";
import type { ItemSettings } from "../subscriptions/item_rows.ts";
import type { Subscription } from "../subscriptions/subscription.ts";
import { makeRoomForItem, makeRoomForLink } from "../subscriptions/item_room.ts";
import { timestampBits } from "./read.ts";
import type { SubscriptionServicesContext } from "./subscription.ts";

const LONGEST_SAMPLING_MS = 3_600_000;
/** The queue of an event item that asks for the default. */
const USUAL_EVENT_QUEUE = 5000;

/** A filter was refused, with details for the client. */
export class FilterError extends StatusError {
  readonly result: ExtensionObject | null;

  constructor(status: number, result: ExtensionObject | null) {
    super(status);
    this.result = result;
  }
}

/** What one request says of all its items. */
interface Scope {
  readonly context: SubscriptionServicesContext;
  readonly subscription: Subscription;
  readonly timestamps: number;
}

export function monitoredItemServices(context: SubscriptionServicesContext): Service[] {
  const { subscriptions, items, limits: { maxNodesPerRequest: most } } = context;
  const failed = (statusCode: number, error: StatusError): Init<MonitoredItemModifyResult> => ({
    statusCode,
    filterResult: error instanceof FilterError ? error.result : null,
  });
  /** Checks a request's subscription, and returns what finds it again. It may be gone after a pause. */
  const finderOf = (session: Session, id: number): () => Subscription => {
    subscriptions.ownedBy(session, id);
    return () => subscriptions.ownedBy(session, id);
  };
  return [
    service([CreateMonitoredItemsRequest, CreateMonitoredItemsResponse], function* (body, request) {
      const { session } = request, find = finderOf(session, body.subscriptionId);
      const timestamps = timestampBits(body.timestampsToReturn);
      function* createOne(item: MonitoredItemCreateRequest): Steps<Init<MonitoredItemCreateResult>> {
        if (context.store.find(item.itemToMonitor.nodeId) !== NONE) {
          yield* makeRoomForItem(context, session, item.itemToMonitor.attributeId === Attribute.EventNotifier);
        }
        return create({ context, subscription: find(), timestamps }, item);
      }
      return { results: yield* forEachOperation(request, body.itemsToCreate, most, createOne, failed) };
    }),
    service([ModifyMonitoredItemsRequest, ModifyMonitoredItemsResponse], function* (body, request) {
      const find = finderOf(request.session, body.subscriptionId), timestamps = timestampBits(body.timestampsToReturn);
      const modifyOne = (item: MonitoredItemModifyRequest): Init<MonitoredItemModifyResult> =>
        modify({ context, subscription: find(), timestamps }, item);
      return { results: yield* forEachOperation(request, body.itemsToModify, most, modifyOne, failed) };
    }),
    service([SetMonitoringModeRequest, SetMonitoringModeResponse], function* (body, request) {
      const find = finderOf(request.session, body.subscriptionId);
      checkMode(body.monitoringMode);
      const setMode = (id: number): void => items.setMode(items.get(find().slot, id), body.monitoringMode);
      return { results: yield* statusOfEach(request, body.monitoredItemIds, most, setMode) };
    }),
    service([SetTriggeringRequest, SetTriggeringResponse], function* (body, request) {
      const { triggeringItemId, linksToAdd, linksToRemove } = body, { triggers } = items;
      const find = finderOf(request.session, body.subscriptionId);
      const itemOf = (id: number): number => items.get(find().slot, id);
      checkCount(linksToAdd.length + linksToRemove.length, most);
      itemOf(triggeringItemId);
      function* link(id: number): Steps {
        itemOf(id);
        yield* makeRoomForLink(context, request.session);
        triggers.link(itemOf(triggeringItemId), itemOf(id));
      }
      const unlink = (id: number): void => triggers.unlink(itemOf(triggeringItemId), itemOf(id));
      // Part 4, 5.13.5.1: links are removed before others are added.
      const removeResults = linksToRemove.length > 0 ? yield* statusOfEach(request, linksToRemove, most, unlink) : [];
      const addResults = linksToAdd.length > 0 ? yield* statusOfEach(request, linksToAdd, most, link) : [];
      return { removeResults, addResults };
    }),
    service([DeleteMonitoredItemsRequest, DeleteMonitoredItemsResponse], function* (body, request) {
      const find = finderOf(request.session, body.subscriptionId);
      const remove = (id: number): void => items.delete(items.get(find().slot, id));
      return { results: yield* statusOfEach(request, body.monitoredItemIds, most, remove) };
    }),
  ];
}

function modify(scope: Scope, asked: MonitoredItemModifyRequest): Init<MonitoredItemModifyResult> {
  const { items } = scope.context, item = items.get(scope.subscription.slot, asked.monitoredItemId);
  if (items.node[item] === NONE) throw new StatusError(Status.BadNodeIdUnknown);
  const settings = revise(scope, items.node[item], items.attribute[item], asked.requestedParameters);
  items.configure(item, settings);
  return resultOf(settings);
}

function create(
  scope: Scope,
  { itemToMonitor, monitoringMode, requestedParameters }: MonitoredItemCreateRequest,
): Init<MonitoredItemCreateResult> {
  const { store, attributes, items } = scope.context;
  const { nodeId, attributeId, indexRange, dataEncoding } = itemToMonitor;
  const node = store.get(nodeId);
  if (!attributes.has(node, attributeId)) throw new StatusError(Status.BadAttributeIdInvalid);
  checkMode(monitoringMode);
  const range = indexRange ? parseIndexRange(indexRange) : undefined;
  // A range that has no data yet may get some, but not beyond a fixed length.
  const lengths = range && attributeId === Attribute.Value ? store.attribute(node, "arrayDimensions") : undefined;
  if (lengths?.some((length, axis) => length > 0 && range![axis]?.[0] >= length)) {
    throw new StatusError(Status.BadIndexRangeNoData);
  }
  const refused = dataEncoding.name
    ? attributes.checkEncoding(node, attributeId, dataEncoding.namespace, dataEncoding.name)
    : 0;
  if (refused) throw new StatusError(refused);
  const settings = revise(scope, node, attributeId, requestedParameters);
  const item = items.create(scope.subscription.slot, { node, attribute: attributeId, range }, settings);
  items.setMode(item, monitoringMode);
  return { monitoredItemId: items.idOf(item), ...resultOf(settings) };
}

function checkMode(mode: number): void {
  if (mode >>> 0 > MonitoringMode.Reporting) throw new StatusError(Status.BadMonitoringModeInvalid);
}

function resultOf({ intervalMs, queueSize, events }: ItemSettings): Init<MonitoredItemModifyResult> {
  return { revisedSamplingInterval: intervalMs, revisedQueueSize: queueSize, filterResult: events?.result };
}

/** What an item gets for what the client asked. */
function revise(scope: Scope, node: number, attribute: number, asked: MonitoringParameters): ItemSettings {
  const { context, subscription, timestamps } = scope, { store, limits } = context;
  const { clientHandle, discardOldest, samplingInterval, filter } = asked;
  const common = { clientHandle, discardOldest, timestamps };
  if (attribute === Attribute.EventNotifier) {
    const queueSize = Math.min(limits.maxQueueSize, asked.queueSize || USUAL_EVENT_QUEUE);
    return { ...common, intervalMs: 0, queueSize, events: compileEventFilter(scope, node, filter) };
  }
  const wantedMs = samplingInterval >= 0 ? samplingInterval : subscription.intervalMs;
  const fastestMs = attribute === Attribute.Value ? store.columns[Attribute.MinimumSamplingInterval][node] : 0;
  return {
    ...common,
    intervalMs: Math.min(LONGEST_SAMPLING_MS, Math.max(wantedMs, fastestMs || 0)),
    queueSize: Math.min(limits.maxQueueSize, asked.queueSize || 1),
    ...(filter && dataFilterOf(context, node, attribute, filter)),
  };
}

function compileEventFilter(
  { context, subscription }: Scope,
  node: number,
  filter: ExtensionObject | null,
): ItemSettings["events"] {
  const { store, items } = context;
  const permissions = subscription.session.permissions(store.accessRule[node]);
  if (!(store.columns[Attribute.EventNotifier][node] & 1)) throw new StatusError(Status.BadNotReadable);
  if (!(permissions & MAY_READ)) throw new StatusError(refusal(permissions));
  if (!items.compileEventFilter) throw new StatusError(Status.BadMonitoredItemFilterUnsupported);
  if (!filter) throw new StatusError(Status.BadMonitoredItemFilterInvalid);
  const eventFilter = unpack(EventFilter, filter);
  if (!eventFilter) throw new StatusError(Status.BadFilterNotAllowed);
  return items.compileEventFilter(eventFilter);
}

function dataFilterOf(
  { store, check }: SubscriptionServicesContext,
  node: number,
  attribute: number,
  packed: ExtensionObject,
): Pick<ItemSettings, "trigger" | "deadband"> {
  if (attribute !== Attribute.Value || packed.typeId === EventFilter.binaryEncodingId) {
    throw new StatusError(Status.BadFilterNotAllowed);
  }
  const filter = unpack(DataChangeFilter, packed);
  if (!filter) throw new StatusError(Status.BadMonitoredItemFilterUnsupported);
  const { trigger, deadbandType, deadbandValue } = filter;
  if (trigger >>> 0 > DataChangeTrigger.StatusValueTimestamp) {
    throw new StatusError(Status.BadMonitoredItemFilterInvalid);
  }
  if (deadbandType === DeadbandType.None) return { trigger };
  if (deadbandType > DeadbandType.Percent || !(deadbandValue >= 0)) {
    throw new StatusError(Status.BadDeadbandFilterInvalid);
  }
  if (!check.isNumeric(node)) throw new StatusError(Status.BadFilterNotAllowed);
  if (deadbandType === DeadbandType.Absolute) return { trigger, deadband: deadbandValue };

  const euRange = store.storedValue(findChild(store, node, "EURange"));
  const range = euRange.type === "ExtensionObject" ? unpack(Range, euRange.value as ExtensionObject) : undefined;
  if (!range || deadbandValue > 100) throw new StatusError(Status.BadDeadbandFilterInvalid);
  return { trigger, deadband: Math.abs(range.high - range.low) * deadbandValue / 100 };
}
