import { eventHub } from "../../../../opcua/parts/events/event_hub.ts";
import type { PartHost } from "../../../../opcua/server/host.ts";
import type { Variant } from "../../../../opcua/types/builtin.ts";
import * as Id from "../../../../opcua/types/generated/ids.ts";
import { updateNode } from "./model.ts";
import type { Reports } from "./software_update.ts";
import type { MachineNode } from "./state_machine.ts";

const AUDIT_SEVERITY = 300;

/** Reports transitions as events, and an administrator's actions in the log and as audit events. */
export function reportsOf(host: PartHost): Reports {
  return {
    announce({ machine, transition, from, to }): void {
      host.partIfUsed(eventHub)?.raise({
        type: Id.TransitionEventType,
        source: machine,
        message: `Software update: ${to.name}`,
        fields: { ...fieldsOf("Transition", transition), ...fieldsOf("FromState", from), ...fieldsOf("ToState", to) },
      });
    },
    audit(method, message, { user }): void {
      host.log.info(`${message}, for ${user.name ?? "an anonymous user"}`);
      host.partIfUsed(eventHub)?.raise({
        type: Id.AuditUpdateMethodEventType,
        source: updateNode(),
        sourceName: "Method/Call",
        message,
        severity: AUDIT_SEVERITY,
        fields: {
          ActionTimeStamp: { type: "DateTime", value: new Date(host.loop.clock.wallMs()) },
          Status: { type: "Boolean", value: true },
          ServerId: { type: "String", value: host.application.uri },
          ClientUserId: { type: "String", value: user.name ?? null },
          MethodId: { type: "NodeId", value: updateNode(method) },
        },
      });
    },
  };
}

function fieldsOf(path: string, { name, id }: MachineNode): Record<string, Variant> {
  return { [path]: { type: "LocalizedText", value: { text: name } }, [`${path}/Id`]: { type: "NodeId", value: id } };
}
