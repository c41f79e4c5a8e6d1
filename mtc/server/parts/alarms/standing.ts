import { ALARM_HEALTHS } from "../../../config/alarms.ts";
import type { AlarmHealth } from "../../../device/definition.ts";
import type { Alarm } from "./alarm.ts";

/** An alarm that is active, or waits to be acknowledged. Times are in milliseconds since 1970. */
export interface StandingAlarm {
  readonly name: string;
  /** What is wrong, or was. */
  readonly message: string;
  readonly severity: number;
  readonly active: boolean;
  readonly acknowledged: boolean;
  readonly shelved: boolean;
  /** What it does to the health, while it is active. */
  readonly health?: AlarmHealth;
  /** Unknown for one that an earlier version saved after it had ended. */
  readonly raisedMs?: number;
  /** Absent while it is active, and for one that only tells of a moment. */
  readonly endedMs?: number;
  /** The name of its variable or element. */
  readonly variable?: string;
}

/** Describes those alarms that stand. The one that decides the health is first, and those that have ended are last. */
export function listStanding(alarms: Iterable<Alarm>): StandingAlarm[] {
  const rank = ({ health }: StandingAlarm): number => health ? ALARM_HEALTHS.indexOf(health) : ALARM_HEALTHS.length;
  return [...alarms].filter(({ isStanding }) => isStanding).map(describe)
    .sort((a, b) => rank(a) - rank(b) || b.severity - a.severity || (b.raisedMs ?? 0) - (a.raisedMs ?? 0));
}

function describe({ definition, trouble, occurrence, state, isAcknowledged }: Alarm): StandingAlarm {
  const { name, description, input, isMomentary } = definition;
  return {
    name,
    message: occurrence?.text ?? description,
    severity: trouble?.severity ?? state!.severity,
    active: trouble !== undefined,
    acknowledged: isAcknowledged,
    shelved: state !== undefined && state.shelving !== "Unshelved",
    health: trouble?.health,
    raisedMs: occurrence?.raisedMs ?? (isMomentary ? state?.sinceMs : undefined),
    endedMs: trouble || isMomentary ? undefined : state?.sinceMs,
    variable: input?.name,
  };
}
