import { Line } from "../../../../../mtc/device/line/line.ts";
import { openModel } from "../../../../support/model_rig.ts";

export const [NORMAL, FAILURE, OFF_SPEC, MAINTENANCE_REQUIRED] = [0, 1, 3, 4];

/** A model with events on and these tables in `[alarms]`. */
export async function rig(alarms: Record<string, unknown> = {}, more: Parameters<typeof openModel>[0] = {}) {
  const opened = await openModel({ ...more, config: { events: true, alarms, ...more.config } });
  const hold = (
    name: string,
    value: number,
    ms = 5000,
  ) => (opened.simulator.setSensor(name, value), opened.time.pass(ms));
  const texts = (name: string) =>
    opened.events.filter((event) => event.ConditionName === name).map(({ Message, Severity }) =>
      `${Severity} ${(Message as { text: string }).text}`
    );
  const active = () =>
    opened.model.alarms.all.filter(({ trouble }) => trouble).map(({ definition }) => definition.name).sort();
  const acknowledge = (name: string) =>
    opened.call(`Alarms.${name}`, "Acknowledge", opened.stored(`Alarms.${name}.EventId`), { text: "seen" });
  const table = Line.coreOf(opened.line).variables;
  /** Each standing alarm as its name, with `!` while it is unacknowledged, in brackets once it has ended. */
  const standing = () =>
    opened.model.alarms.standing().map(({ name, active, acknowledged }) =>
      (active ? name : `(${name})`) + (acknowledged ? "" : "!")
    );
  const warnings = () => opened.time.logged.filter((line) => line.startsWith("warn")).map((line) => line.slice(6));
  return {
    ...opened,
    table,
    standing,
    warnings,
    hold,
    texts,
    active,
    acknowledge,
    health: () => opened.stored("MTC.DeviceHealth"),
  };
}
