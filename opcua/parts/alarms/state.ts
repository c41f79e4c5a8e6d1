/** The limits of a limit alarm, from the highest to the lowest. */
export const LIMITS = ["HighHigh", "High", "Low", "LowLow"] as const;

/** One of the limits of a limit alarm. */
export type Limit = typeof LIMITS[number];

/** Why an alarm is active: the limit that is crossed, or `Active` for an alarm with no limits. */
export type Level = Limit | "Active";

/** How an alarm is shelved. */
export type Shelving = "Unshelved" | "TimedShelved" | "OneShotShelved";

/** All that an alarm remembers. It is plain JSON, so a program can store it and hand it back at the next start. */
export interface AlarmState {
  /** Absent while the alarm is inactive. */
  readonly level?: Level;
  readonly isAcknowledged: boolean;
  readonly isEnabled: boolean;
  readonly shelving: Shelving;
  /** When a timed shelving ends, in milliseconds since 1970. */
  readonly shelvedUntilMs?: number;
  readonly severity: number;
  readonly message: string;
  readonly comment: string;
  /** Who wrote the comment. */
  readonly user: string;
  /** When it last turned active or inactive, and when anything last changed, in milliseconds since 1970. */
  readonly sinceMs: number;
  readonly changedMs: number;
  /** The id of its latest event, in hex; empty before the first. */
  readonly eventId: string;
}

/** Whether an operator still has to know of it. */
export function isRetained({ isEnabled, level, isAcknowledged }: AlarmState): boolean {
  return isEnabled && (level !== undefined || !isAcknowledged);
}

/** The level of a measured value. A limit that is crossed holds until the value is back by more than `hysteresis`. */
export function levelOf(
  value: number,
  limits: Partial<Record<Limit, number>>,
  hysteresis: number,
  before: Level | undefined,
): Limit | undefined {
  const isBeyond = (limit: Limit): boolean => {
    const threshold = limits[limit];
    if (threshold === undefined) return false;
    const excess = limit.startsWith("High") ? value - threshold : threshold - value;
    return before?.startsWith(limit) ? excess >= -hysteresis && (hysteresis > 0 || excess > 0) : excess > 0;
  };
  return (["HighHigh", "High", "LowLow", "Low"] as const).find(isBeyond);
}
