import { eventHub } from "../../../../opcua/parts/events/event_hub.ts";
import type { PartHost } from "../../../../opcua/server/host.ts";
import * as Id from "../../../../opcua/types/generated/ids.ts";
import * as Status from "../../../../opcua/types/generated/status.ts";
import type { AlarmSet } from "../alarms/alarm_set.ts";
import { conditionIdOf } from "../alarms/conditions.ts";
import type { Acknowledgement } from "./view.ts";

/** The page has no login, so this stands where a user's name would. */
const FRONT_PANEL = "front panel";
const AUDIT_SEVERITY = 100;

/** Acknowledges those of the named alarms that wait for it, and puts each on record as a client's call would be. */
export function acknowledgeFromPage(host: PartHost, alarms: AlarmSet, { names, comment }: Acknowledgement): void {
  for (const name of names) {
    const alarm = alarms.get(name);
    if (!alarm || alarm.isAcknowledged) continue;
    const source = conditionIdOf(name), eventId = Uint8Array.fromHex(alarm.state!.eventId);
    // An empty comment replaces an older one, which is not the front panel's.
    alarm.acknowledge(FRONT_PANEL, comment ?? "");
    const message = `Call of Acknowledge on ${source} by the ${FRONT_PANEL}`;
    host.log.info(message);
    host.use(eventHub).raise({
      type: Id.AuditConditionAcknowledgeEventType,
      source,
      sourceName: "Method/Acknowledge",
      message,
      severity: AUDIT_SEVERITY,
      fields: {
        ActionTimeStamp: { type: "DateTime", value: new Date(host.loop.clock.wallMs()) },
        Status: { type: "Boolean", value: true },
        StatusCodeId: { type: "StatusCode", value: Status.Good },
        ServerId: { type: "String", value: host.application.uri },
        ClientUserId: { type: "String", value: FRONT_PANEL },
        MethodId: { type: "NodeId", value: Id.AcknowledgeableConditionType_Acknowledge },
        ConditionEventId: { type: "ByteString", value: eventId },
        Comment: { type: "LocalizedText", value: { text: comment } },
      },
    });
  }
}
