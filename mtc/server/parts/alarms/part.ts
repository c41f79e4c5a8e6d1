import { events } from "../../../../opcua/parts/events/events.ts";
import { Line } from "../../../device/line/line.ts";
import type { LineEvent } from "../../../device/line/line_core.ts";
import type { CreatePart, Part, PartContext } from "../../part.ts";
import { DeviceConditions } from "./conditions.ts";
import { addKeyEvents, addWatchdogEvents } from "./device_events.ts";
import { SavedAlarms } from "./saved_alarms.ts";

/** Key events, watchdog events, and the alarms as conditions. */
export const createPart: CreatePart = ({ state, loop, config }: PartContext): Part => {
  let saved: SavedAlarms | undefined;
  let reportStart = (): void => {};
  return {
    async start({ server, line, board, model }): Promise<void> {
      saved = await SavedAlarms.load(state, loop, board.simulated ? "sim-alarms.json" : "alarms.json");
      const core = Line.coreOf(line);
      server.use(events()).addNotifier(model.deviceId);
      addKeyEvents(server, core, config.history.enabled && config.history.events.includes("keys"));
      const raise = addWatchdogEvents(server);
      const conditions = new DeviceConditions(server, saved);
      for (const alarm of model.alarms.all) conditions.add(alarm);
      const noteReset = core.image.entries.WatchdogTime.isSupported ? conditions.addReset() : undefined;
      const report = (event: LineEvent): void => {
        raise(event);
        if (event.kind === "watchdogReset") noteReset?.();
      };
      line.onEvent(report);
      if (line.watchdog.causedLastStart) reportStart = (): void => report({ kind: "watchdogReset" });
    },
    // By now the history records.
    listening: (): void => reportStart(),
    stop: (): Promise<void> | undefined => saved?.flush(),
  };
};
