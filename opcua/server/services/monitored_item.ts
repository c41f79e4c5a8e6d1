import { isSteps, type Steps } from "../../../hal/loop/work_queue.ts";
import { unpackInSteps } from "../../codec/stepwise.ts";
import { unpack } from "../../codec/structure.ts";
import type { Init } from "../../codec/type.ts";
import { MAY_READ, refusal } from "../../nodes/access.ts";
import { Attribute } from "../../nodes/attributes.ts";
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
  SetMonitoringModeRequest,
  SetMonitoringModeResponse,
  SetTriggeringRequest,
  SetTriggeringResponse,
} from "../../codec/generated/structures.ts";
import { parseIndexRange } from "../../types/index_range.ts";
import { StatusError } from "../../types/status.ts";
import { checkCount, forEachOperation, type Service, service, statusOfEach } from "../service.ts";
import type { Session } from "../sessions/session.ts";
import type { ItemRows, ItemSettings, ItemTarget } from "../subscriptions/item_rows.ts";
import type { Subscription } from "../subscriptions/subscription.ts";
import { makeRoomForFilter, makeRoomForItem, makeRoomForLink } from "../subscriptions/item_room.ts";
import type { CompiledEventFilter } from "../subscriptions/event_filters.ts";
import { percentDeadband } from "../subscriptions/semantics.ts";
import { timestampBits } from "./read.ts";
import type { SubscriptionServicesContext } from "./subscription.ts";
import { FIXED_LIMITS } from "../limits.ts";

const MOST_UNDECLARED_AXES = 4;
/** The queue of an event item that asks for the default. */
const USUAL_EVENT_QUEUE = 5000;
/** The queue of one that asks for 1, which means the server's minimum (Part 4, 7.21). A refresh must fit in it. */
const LEAST_EVENT_QUEUE = 1000;
/** The most bytes in an encoded event filter. */
export const MAX_FILTER_BYTES: number = FIXED_LIMITS.eventFilterBytes;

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
  /** The compiled filter of the item in hand, if it is for events. */
  readonly events: CompiledEventFilter | undefined;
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
        const { node, attribute } = targetOf(context, item);
        const events = attribute === Attribute.EventNotifier
          ? yield* compileEventFilter(context, session, node, item.requestedParameters.filter)
          : undefined;
        yield* makeRoomForItem(context, session, events !== undefined);
        const scope = { context, subscription: find(), timestamps, events };
        // The node is looked up again, as it may be gone after a pause.
        const target = targetOf(context, item),
          settings = revise(scope, target.node, attribute, item.requestedParameters);
        const created = items.create(scope.subscription.slot, target, settings);
        items.setMode(created, item.monitoringMode);
        return { monitoredItemId: items.idOf(created), ...resultOf(settings) };
      }
      return { results: yield* forEachOperation(request, body.itemsToCreate, most, createOne, failed) };
    }),
    service([ModifyMonitoredItemsRequest, ModifyMonitoredItemsResponse], function* (body, request) {
      const find = finderOf(request.session, body.subscriptionId), timestamps = timestampBits(body.timestampsToReturn);
      function* modifyOne(asked: MonitoredItemModifyRequest): Steps<Init<MonitoredItemModifyResult>> {
        const { monitoredItemId: id, requestedParameters: parameters } = asked, item = itemWithNode(items, find(), id);
        const events = items.isEvent(item)
          ? yield* compileEventFilter(context, request.session, items.node[item], parameters.filter)
          : undefined;
        const scope = { context, subscription: find(), timestamps, events };
        const settings = revise(scope, items.node[itemWithNode(items, find(), id)], items.attribute[item], parameters);
        items.configure(item, settings);
        return resultOf(settings);
      }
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

function itemWithNode(items: ItemRows, { slot }: Subscription, id: number): number {
  const item = items.get(slot, id);
  if (items.node[item] === NONE) throw new StatusError(Status.BadNodeIdUnknown);
  return item;
}

/** What a new item is to watch. Throws if that cannot be watched. */
function targetOf(
  { store, attributes }: SubscriptionServicesContext,
  { itemToMonitor, monitoringMode }: MonitoredItemCreateRequest,
): ItemTarget {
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
  // Each axis takes memory, so a range may have many only if its variable does.
  if (range && range.length > Math.max(MOST_UNDECLARED_AXES, store.attribute(node, "valueRank") ?? 0) + 1) {
    throw new StatusError(Status.BadIndexRangeNoData);
  }
  const refused = dataEncoding.name
    ? attributes.checkEncoding(node, attributeId, dataEncoding.namespace, dataEncoding.name)
    : 0;
  if (refused) throw new StatusError(refused);
  return { node, attribute: attributeId, range };
}

function checkMode(mode: number): void {
  if (mode >>> 0 > MonitoringMode.Reporting) throw new StatusError(Status.BadMonitoringModeInvalid);
}

function resultOf({ intervalMs, queueSize, events }: ItemSettings): Init<MonitoredItemModifyResult> {
  return { revisedSamplingInterval: intervalMs, revisedQueueSize: queueSize, filterResult: events?.result };
}

/** What an item gets for what the client asked. */
function revise(scope: Scope, node: number, attribute: number, asked: MonitoringParameters): ItemSettings {
  const { context, subscription, timestamps, events } = scope, { store, limits } = context;
  const { clientHandle, discardOldest, samplingInterval, filter } = asked;
  const common = { clientHandle, discardOldest, timestamps };
  if (events) {
    const wanted = [USUAL_EVENT_QUEUE, LEAST_EVENT_QUEUE][asked.queueSize] ?? asked.queueSize;
    return { ...common, intervalMs: 0, queueSize: Math.min(limits.maxQueueSize, wanted), events };
  }
  const wantedMs = samplingInterval >= 0 ? samplingInterval : subscription.intervalMs;
  const fastestMs = attribute === Attribute.Value ? store.columns[Attribute.MinimumSamplingInterval][node] : 0;
  return {
    ...common,
    intervalMs: Math.min(FIXED_LIMITS.samplingIntervalMs, Math.max(wantedMs, fastestMs || 0)),
    queueSize: Math.min(limits.maxQueueSize, asked.queueSize || 1),
    ...(filter && dataFilterOf(context, node, attribute, filter)),
  };
}

function* compileEventFilter(
  context: SubscriptionServicesContext,
  session: Session,
  node: number,
  filter: ExtensionObject | null,
): Steps<CompiledEventFilter> {
  const { store, items, loop: { budget } } = context;
  const permissions = session.permissions(store.accessRule[node]);
  if (!(store.columns[Attribute.EventNotifier][node] & 1)) throw new StatusError(Status.BadNotReadable);
  if (!(permissions & MAY_READ)) throw new StatusError(refusal(permissions));
  if (!items.compileEventFilter) throw new StatusError(Status.BadMonitoredItemFilterUnsupported);
  if (!filter) throw new StatusError(Status.BadMonitoredItemFilterInvalid);
  if (filter.typeId === EventFilter.binaryEncodingId && (filter.body?.length ?? 0) > MAX_FILTER_BYTES) {
    throw new StatusError(Status.BadEventFilterInvalid);
  }
  const eventFilter = yield* unpackInSteps(EventFilter, filter, budget);
  if (!eventFilter) throw new StatusError(Status.BadFilterNotAllowed);
  const compiling = items.compileEventFilter(eventFilter);
  const compiled = isSteps(compiling) ? yield* compiling : compiling;
  yield* makeRoomForFilter(context, session, compiled);
  return compiled;
}

function dataFilterOf(
  { store, check }: SubscriptionServicesContext,
  node: number,
  attribute: number,
  packed: ExtensionObject,
): Pick<ItemSettings, "trigger" | "deadband" | "deadbandPercent"> {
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

  const deadband = percentDeadband(store, node, deadbandValue);
  if (deadband === undefined || deadbandValue > 100) throw new StatusError(Status.BadDeadbandFilterInvalid);
  return { trigger, deadband, deadbandPercent: deadbandValue };
}
