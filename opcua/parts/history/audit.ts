import {
  type DeleteAtTimeDetails,
  type DeleteEventDetails,
  type DeleteRawModifiedDetails,
  EventFilter,
  HistoryEventFieldList,
  type UpdateDataDetails,
  type UpdateEventDetails,
} from "../../codec/generated/structures.ts";
import { pack } from "../../codec/structure.ts";
import { historyAuditPack } from "../../nodes/packs/generated/history_audit.ts";
import { loadPack } from "../../nodes/packs/load.ts";
import type { NodeId, Variant } from "../../types/builtin.ts";
import { small, smallList } from "../audit/small_value.ts";
import type { Update } from "./services/details.ts";
import { eventHub } from "../events/event_hub.ts";
import type { PartHost } from "../../server/host.ts";
import * as Id from "../../types/generated/ids.ts";
import { isBad, statusName } from "../../types/status.ts";
import type { EditRecord } from "./services/history_update.ts";

const SEVERITY = 300;

/** Raises the audit event for an edit, if the server has events. Refusals are left to the audit log, which limits them. */
export function auditEdit(host: PartHost, { session, update, result }: EditRecord): void {
  const { statusCode, operationResults = [] } = result;
  const made = operationResults.filter((status) => !isBad(status)).length;
  const outcome = operationResults.length > 0 ? `${made} of ${operationResults.length} done` : statusName(statusCode);
  const hub = host.partIfUsed(eventHub);
  if (!hub) return;
  loadPack(host.store, historyAuditPack);
  const [type, fields] = specificsOf(update);
  hub.raise({
    type,
    source: host.nodes.has(update.nodeId) ? update.nodeId : Id.Server,
    sourceName: "Attribute/HistoryUpdate",
    message: `${update.type.name.replace(/Details$/, "")} in the history: ${outcome}`,
    severity: SEVERITY,
    fields: {
      ActionTimeStamp: { type: "DateTime", value: host.store.wallTime.date },
      Status: { type: "Boolean", value: !isBad(statusCode) && made === operationResults.length },
      ServerId: { type: "String", value: host.application.uri },
      ClientUserId: { type: "String", value: session.user.name ?? null },
      ParameterDataTypeId: { type: "NodeId", value: update.type.dataTypeId },
      UpdatedNode: { type: "NodeId", value: update.nodeId },
      ...fields,
    },
  });
}

/** The event type of each kind of edit, and its fields (Part 11, 5.8). OldValues stays null: it is not read first. */
function specificsOf({ type, details }: Update): [NodeId, Record<string, Variant>] {
  switch (type.name) {
    case "UpdateDataDetails": {
      const { performInsertReplace, updateValues } = details as UpdateDataDetails;
      return [Id.AuditHistoryValueUpdateEventType, {
        PerformInsertReplace: { type: "Int32", value: performInsertReplace },
        NewValues: small({ type: "DataValue", value: updateValues }),
      }];
    }
    case "UpdateEventDetails": {
      const { performInsertReplace, filter, eventData } = details as UpdateEventDetails;
      return [Id.AuditHistoryEventUpdateEventType, {
        PerformInsertReplace: { type: "Int32", value: performInsertReplace },
        Filter: small({ type: "ExtensionObject", value: pack(EventFilter, filter) }),
        NewValues: smallList(HistoryEventFieldList, eventData),
      }];
    }
    case "DeleteRawModifiedDetails": {
      const { isDeleteModified, startTime, endTime } = details as DeleteRawModifiedDetails;
      return [Id.AuditHistoryRawModifyDeleteEventType, {
        IsDeleteModified: { type: "Boolean", value: isDeleteModified },
        StartTime: { type: "DateTime", value: startTime },
        EndTime: { type: "DateTime", value: endTime },
      }];
    }
    case "DeleteAtTimeDetails":
      return [Id.AuditHistoryAtTimeDeleteEventType, {
        ReqTimes: small({ type: "DateTime", value: (details as DeleteAtTimeDetails).reqTimes }),
      }];
    case "DeleteEventDetails":
      return [Id.AuditHistoryEventDeleteEventType, {
        EventIds: small({ type: "ByteString", value: (details as DeleteEventDetails).eventIds }),
      }];
    default:
      return [Id.AuditHistoryUpdateEventType, {}];
  }
}
