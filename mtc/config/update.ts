import * as s from "../base/toml/schema.ts";

/** The `[update]` section of the configuration. */
export interface UpdateSettings {
  /** How long a version on trial must serve healthily to confirm itself; 0 for never. */
  readonly selfConfirmS: number;
  /** How long after its start it is given up if it is still not confirmed, unless a client set another time. */
  readonly trialLimitS: number;
  /** A crash this soon after the start counts towards going back to the fallback; 0 for none. */
  readonly earlyCrashS: number;
}

const DAY_S = 86_400;

/** Reads the `[update]` section. */
export const updateSection: s.Schema<UpdateSettings> = s.convert(
  s.table({
    selfConfirmS: s.optional(s.integer(0, 30 * DAY_S), 60),
    trialLimitS: s.optional(s.integer(1, 60 * DAY_S)),
    earlyCrashS: s.optional(s.integer(0, DAY_S), 300),
  }),
  ({ selfConfirmS, trialLimitS = selfConfirmS + 540, earlyCrashS }): UpdateSettings => {
    if (trialLimitS > selfConfirmS) return { selfConfirmS, trialLimitS, earlyCrashS };
    throw new s.SchemaError(`must be more than self_confirm_s, which is ${selfConfirmS}`, ["trial_limit_s"]);
  },
);
