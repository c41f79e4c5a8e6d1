import { entryOf, eventOf } from "../../../opcua/parts/history/events/stored_event.ts";
import type { Variant } from "../../../opcua/types/builtin.ts";

export const target = {
  name: "stored_event",
  seeds(): Uint8Array[] {
    const fields = new Map<string, Variant>([
      ["EventId", { type: "ByteString", value: Uint8Array.of(1, 2, 3) }],
      ["EventType", { type: "NodeId", value: "ns=2;s=KeyEventType" }],
      ["Time", { type: "DateTime", value: new Date(1.7e12) }],
      ["Message", { type: "LocalizedText", value: { text: "Too hot" } }],
      ["Levels", { type: "Double", value: [1, 2] }],
    ]);
    return [entryOf({ fields, isAudit: false }).body];
  },
  run(input: Uint8Array): void {
    eventOf(input);
  },
};
