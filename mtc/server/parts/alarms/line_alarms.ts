import { type AlarmSettings, CONTACT_ALARM, RESET_ALARM, settingOf } from "../../../config/alarms.ts";
import { mtcId } from "../../../config/node_ids.ts";
import type { LineCore } from "../../../device/line/line_core.ts";
import { qualityOf } from "../../../device/sample.ts";
import type { Variable } from "../../../device/table.ts";
import { statusOfOutcome } from "../../model/status.ts";
import { AlarmSet } from "./alarm_set.ts";
import { contactAlarm, resetAlarm } from "./rules.ts";

const SCAN_MS = 1000;

/** The alarms of a line: for lost contact, for a reset, and those of each variable for as long as that is there. */
export function alarmsOfLine(line: LineCore, settings: AlarmSettings): AlarmSet {
  const set = new AlarmSet(line.loop);
  if (line.openingSources) set.expectMore(line.openingSources);
  const [ofContact, ofReset] = [settingOf(settings, CONTACT_ALARM), settingOf(settings, RESET_ALARM)];
  const contact = ofContact.enabled === false ? undefined : set.add(contactAlarm(ofContact));
  const observers = new Set<() => void>([(): void => contact?.observe(line.image.contact.error?.message ?? false)]);
  const observeAll = (): void => observers.forEach((observe) => observe());
  observeAll();
  line.onEvent(({ kind }) => kind.startsWith("contact") && observeAll());
  line.variables.follow((variable) => follow(variable, set, line, { settings, observers }));
  if (ofReset.enabled !== false) set.add(resetAlarm(ofReset));
  return set;
}

function follow(
  variable: Variable,
  set: AlarmSet,
  line: LineCore,
  { settings, observers }: { settings: AlarmSettings; observers: Set<() => void> },
): (() => void) | undefined {
  const watch = variable.isSupported ? set.watch(variable.definition, mtcId, settings) : undefined;
  if (!watch) return undefined;
  const isLost = (): boolean => isDeviceLost(line);
  const observe = (): void => {
    const { sample } = variable, { value, error } = sample;
    const isUnreachable = line.image.contact.error !== undefined && error?.code === "communication";
    if (error?.code === "closed") return watch.stop();
    const [quality, status] = [qualityOf(sample), statusOfOutcome(error)];
    watch.observe({ quality, value, status, cause: error?.message, isDeviceLost: isUnreachable ? isLost : undefined });
  };
  const stopListening = variable.onChange(observe), demand = line.variables.demand(variable);
  observers.add(observe);
  observe();
  demand.set(SCAN_MS);
  return (): void => {
    stopListening();
    observers.delete(observe);
    demand.set(Infinity);
    set.unwatch(watch);
  };
}

/** Whether no sensor on the board's bus answers any more. */
function isDeviceLost({ image }: LineCore): boolean {
  return image.states.every(({ definition, sample }) =>
    !definition.watched || sample.error?.code === "communication" ||
    ["pending", "notFitted"].includes(qualityOf(sample))
  );
}
