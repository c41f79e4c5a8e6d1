/** One of the limits of a limit alarm. */
export type Limit = "HighHigh" | "High" | "Low" | "LowLow";

/** The limits, from the highest to the lowest. */
export const LIMITS: readonly Limit[] = ["HighHigh", "High", "Low", "LowLow"];

/** Why an alarm is active: the limit that is crossed, or `Active` for an alarm with no limits. */
export type Level = Limit | "Active";

/** How an alarm is shelved. */
export type Shelving = "Unshelved" | "TimedShelved" | "OneShotShelved";

/** All that an alarm remembers. It is plain JSON, so a program can store it and hand it back at the next start. */
export interface AlarmState {
  /** Absent while the alarm is inactive. */
  readonly level?: Level;
  /** False from when it turns active until someone acknowledges it. */
  readonly isAcknowledged: boolean;
  /** A disabled alarm reports nothing. */
  readonly isEnabled: boolean;
  /** Whether an operator has put it aside. */
  readonly shelving: Shelving;
  /** When a timed shelving ends, in milliseconds since 1970. */
  readonly shelvedUntilMs?: number;
  /** From 1 to 1000, the most urgent. */
  readonly severity: number;
  /** The message of its latest event. */
  readonly message: string;
  /** The latest comment; empty if there is none. */
  readonly comment: string;
  /** Who last acknowledged it or wrote a comment. */
  readonly user: string;
  /** When it last turned active or inactive, in milliseconds since 1970. */
  readonly sinceMs: number;
  /** When anything last changed, in milliseconds since 1970. */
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
