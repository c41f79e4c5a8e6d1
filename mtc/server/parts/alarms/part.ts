import { events } from "../../../../opcua/parts/events/events.ts";
import { RESET_ALARM } from "../../../config/alarms.ts";
import { Line } from "../../../device/line/line.ts";
import type { CreatePart, Part, PartContext } from "../../part.ts";
import { DeviceConditions } from "./conditions.ts";
import { addKeyEvents, addWatchdogEvents } from "./device_events.ts";
import { RESET_TEXT } from "./rules.ts";
import { SavedAlarms } from "./saved_alarms.ts";

const UNCERTAIN_RESET_TEXT = "The PC stopped while its watchdog was armed: the watchdog reset it, or the power failed";

/** Key events, watchdog events, and the alarms as conditions. */
export const createPart: CreatePart = ({ state, loop, config }: PartContext): Part => {
  let saved: SavedAlarms | undefined;
  let reportStart = (): void => {};
  return {
    async start({ server, line, board, model }): Promise<void> {
      saved = await SavedAlarms.load(state, loop, board.simulated);
      const core = Line.coreOf(line);
      server.use(events()).addNotifier(model.deviceId);
      addKeyEvents(server, core, config.history.enabled && config.history.events.includes("keys"));
      const raiseEvent = addWatchdogEvents(server);
      const conditions = new DeviceConditions(server, model.alarms, saved);
      // No client is connected when a PC starts, so an event alone would reach nobody. The alarm waits to be seen.
      const raiseReset = (text: string): void => {
        const alarm = model.alarms.get(RESET_ALARM);
        alarm?.observe(text);
        alarm?.observe(false);
      };
      line.onEvent((event) => {
        raiseEvent(event);
        if (event.kind === "watchdogReset") raiseReset(RESET_TEXT);
      });
      const wasReset = line.watchdog.causedLastStart;
      reportStart = (): void => {
        conditions.restoreLeftovers();
        if (wasReset) {
          raiseEvent({ kind: "watchdogReset" });
          raiseReset(RESET_TEXT);
        } else if (core.watchdog.mayHaveCausedLastStart) {
          loop.log.warn(UNCERTAIN_RESET_TEXT);
          raiseReset(UNCERTAIN_RESET_TEXT);
        }
      };
    },
    // By now the history records, and every part has added its alarms.
    listening: (): void => reportStart(),
    stop: (): Promise<void> | undefined => saved?.flush(),
  };
};
