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
import type { Core } from "../core.ts";
import { checkCount, forEachOperation, type Service, service, statusOfEach } from "../service.ts";
import type { ItemSettings } from "../subscriptions/items.ts";
import type { Subscription } from "../subscriptions/subscription.ts";
import { timestampBits } from "./read.ts";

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
  readonly core: Core;
  readonly subscription: Subscription;
  readonly timestamps: number;
}

export function monitoredItemServices(core: Core): Service[] {
  const { subscriptions, items, limits: { maxNodesPerRequest: most } } = core;
  const failed = (statusCode: number): { statusCode: number } => ({ statusCode });
  return [
    service([CreateMonitoredItemsRequest, CreateMonitoredItemsResponse], (body, { session }) => {
      const subscription = subscriptions.ownedBy(session, body.subscriptionId);
      const scope = { core, subscription, timestamps: timestampBits(body.timestampsToReturn) };
      return {
        results: forEachOperation(
          body.itemsToCreate,
          most,
          (item) => withFilterResult(() => create(scope, item)),
          failed,
        ),
      };
    }),
    service([ModifyMonitoredItemsRequest, ModifyMonitoredItemsResponse], (body, { session }) => {
      const subscription = subscriptions.ownedBy(session, body.subscriptionId);
      const scope = { core, subscription, timestamps: timestampBits(body.timestampsToReturn) };
      const results = forEachOperation(
        body.itemsToModify,
        most,
        ({ monitoredItemId, requestedParameters }) =>
          withFilterResult(() => {
            const item = items.get(subscription.slot, monitoredItemId);
            if (items.node[item] === NONE) throw new StatusError(Status.BadNodeIdUnknown);
            const settings = revise(scope, items.node[item], items.attribute[item], requestedParameters);
            items.configure(item, settings);
            return resultOf(settings);
          }),
        failed,
      );
      return { results };
    }),
    service(
      [SetMonitoringModeRequest, SetMonitoringModeResponse],
      ({ subscriptionId, monitoringMode, monitoredItemIds }, { session }) => {
        const { slot } = subscriptions.ownedBy(session, subscriptionId);
        checkMode(monitoringMode);
        return {
          results: statusOfEach(monitoredItemIds, most, (id) => items.setMode(items.get(slot, id), monitoringMode)),
        };
      },
    ),
    service(
      [SetTriggeringRequest, SetTriggeringResponse],
      ({ subscriptionId, triggeringItemId, linksToAdd, linksToRemove }, { session }) => {
        const { slot } = subscriptions.ownedBy(session, subscriptionId);
        checkCount(linksToAdd.length + linksToRemove.length, most);
        const trigger = items.get(slot, triggeringItemId);
        const each = (ids: number[], change: "link" | "unlink"): number[] =>
          ids.length === 0 ? [] : statusOfEach(ids, most, (id) => items.triggers[change](trigger, items.get(slot, id)));
        return { removeResults: each(linksToRemove, "unlink"), addResults: each(linksToAdd, "link") };
      },
    ),
    service(
      [DeleteMonitoredItemsRequest, DeleteMonitoredItemsResponse],
      ({ subscriptionId, monitoredItemIds }, { session }) => {
        const { slot } = subscriptions.ownedBy(session, subscriptionId);
        return { results: statusOfEach(monitoredItemIds, most, (id) => items.delete(items.get(slot, id))) };
      },
    ),
  ];
}

function create(
  scope: Scope,
  { itemToMonitor, monitoringMode, requestedParameters }: MonitoredItemCreateRequest,
): Init<MonitoredItemCreateResult> {
  const { store, attributes, items } = scope.core;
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

function withFilterResult<Result>(operation: () => Result): Result | Init<MonitoredItemModifyResult> {
  try {
    return operation();
  } catch (error) {
    if (error instanceof FilterError) return { statusCode: error.status, filterResult: error.result };
    throw error;
  }
}

function resultOf({ intervalMs, queueSize, events }: ItemSettings): Init<MonitoredItemModifyResult> {
  return { revisedSamplingInterval: intervalMs, revisedQueueSize: queueSize, filterResult: events?.result };
}

/** What an item gets for what the client asked. */
function revise(scope: Scope, node: number, attribute: number, asked: MonitoringParameters): ItemSettings {
  const { core, subscription, timestamps } = scope, { store, limits } = core;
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
    ...(filter && dataFilterOf(core, node, attribute, filter)),
  };
}

function compileEventFilter(
  { core, subscription }: Scope,
  node: number,
  filter: ExtensionObject | null,
): ItemSettings["events"] {
  const { store, items } = core;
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
  { store, check }: Core,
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
