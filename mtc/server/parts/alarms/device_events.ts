import { events } from "../../../../opcua/parts/events/events.ts";
import type { Server } from "../../../../opcua/server/server.ts";
import * as Id from "../../../../opcua/types/generated/ids.ts";
import type { LineCore, LineEvent } from "../../../device/line/line_core.ts";
import { DEVICE_ID, KEY_EVENT_TYPE, mtcId } from "../../../config/node_ids.ts";
import { RESET_TEXT } from "./rules.ts";

/** Raises an event for every key edge. The keys are scanned while a client subscribes to events, or `always`. */
export function addKeyEvents(server: Server, line: LineCore, always: boolean): void {
  const type = server.use(events()).addType({
    id: KEY_EVENT_TYPE,
    name: "KeyEventType",
    description: "A front key was pressed or released. Never use this to jog or stop a machine",
    fields: {
      Key: { type: "UInt16", description: "Its number, as in Mkeys" },
      Pressed: { type: "Boolean", description: "True for a press, false for a release" },
      Level: { type: "Byte", description: "The key level in force when it went down" },
      Name: { type: "String", description: "The name that the configuration gives it; empty if it has none" },
    },
  });
  server.nodes.addReference(mtcId("MtcType"), Id.GeneratesEvent, type.id);
  line.onKey(({ key, pressed, level, timeMs, name = "" }) =>
    type.raise({
      source: DEVICE_ID,
      message: `Key ${key}${name && ` (${name})`} ${pressed ? "pressed" : "released"} at level ${level}`,
      time: new Date(timeMs),
      fields: { Key: key, Pressed: pressed, Level: level, Name: name },
    })
  );
  const demand = line.schedule.demand(line.image.byName.MkeyMatrix);
  const items = server.use((host) => host.items);
  const adjust = (): void => demand.set(always || items.eventFilters.size > 0 ? 0 : Infinity);
  items.eventItemsChanged.listen(adjust);
  adjust();
}

/** Adds the watchdog's event types, and returns what raises the one for a line's event, if there is one. */
export function addWatchdogEvents(server: Server): (event: LineEvent) => void {
  const part = server.use(events());
  const { id: parent } = part.addType({
    id: mtcId("WatchdogEventType"),
    name: "WatchdogEventType",
    description: "Something happened to the watchdog",
    fields: { WatchdogTime: { type: "UInt32", description: "Its timeout from now on, in ms; 0 when it is off" } },
  });
  server.nodes.addReference(mtcId("MtcType"), Id.GeneratesEvent, parent);
  const raiser = (
    word: string,
    description: string,
    severity: number,
  ): (message: string, timeoutMs: number) => void => {
    const name = `Watchdog${word}EventType`;
    const type = server.nodes.addObjectType({ id: mtcId(name), name, description, parent });
    return (message, value) =>
      part.raise({ type, source: DEVICE_ID, message, severity, fields: { WatchdogTime: { type: "UInt32", value } } });
  };
  const armed = raiser("Armed", "The watchdog was armed, or given another timeout", 200);
  const disarmed = raiser("Disarmed", "The watchdog was turned off", 200);
  const reset = raiser("Reset", "The PC has started after a reset by its watchdog", 800);
  return (event: LineEvent): void => {
    if (event.kind === "watchdogArmed") armed(`The watchdog is armed with ${event.timeoutMs} ms`, event.timeoutMs);
    else if (event.kind === "watchdogDisarmed") disarmed("The watchdog is disarmed", 0);
    else if (event.kind === "watchdogReset") reset(RESET_TEXT, 0);
  };
}
