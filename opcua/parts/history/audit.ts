import { eventHub } from "../events/event_hub.ts";
import type { Core } from "../../server/core.ts";
import * as Id from "../../types/generated/ids.ts";
import { isBad, statusName } from "../../types/status.ts";
import type { EditRecord } from "./services/history_update.ts";

const SEVERITY = 300;

/** Raises the audit event for an edit, if the server has events. Refusals are left to the audit log, which limits them. */
export function auditEdit(core: Core, { session, update, result }: EditRecord): void {
  const { statusCode, operationResults = [] } = result;
  const made = operationResults.filter((status) => !isBad(status)).length;
  const outcome = operationResults.length > 0 ? `${made} of ${operationResults.length} done` : statusName(statusCode);
  core.partIfUsed(eventHub)?.raise({
    type: Id.AuditHistoryUpdateEventType,
    source: core.nodes.has(update.nodeId) ? update.nodeId : Id.Server,
    sourceName: "Attribute/HistoryUpdate",
    message: `${update.type.name.replace(/Details$/, "")} in the history: ${outcome}`,
    severity: SEVERITY,
    fields: {
      ActionTimeStamp: { type: "DateTime", value: core.store.wallTime.date },
      Status: { type: "Boolean", value: !isBad(statusCode) && made === operationResults.length },
      ServerId: { type: "String", value: core.application.uri },
      ClientUserId: { type: "String", value: session.user.name ?? null },
      ParameterDataTypeId: { type: "NodeId", value: update.type.dataTypeId },
    },
  });
}
