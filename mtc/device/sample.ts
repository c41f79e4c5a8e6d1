import type { MtcError, MtcErrorCode } from "./errors.ts";

/** The value of any variable or element. */
export type Value = boolean | number | string | readonly number[] | readonly boolean[];

/** A value as its source gives it. An array is only lent, for the length of the call. The line rounds numbers. */
export type RawValue = boolean | number | string | ArrayLike<number>;

/** What is known of a variable. With both a value and an error, the value is the last one before contact was lost. */
export interface Sample<T = Value> {
  /** The value, if there is one. */
  readonly value: T | undefined;
  /** Why the value is not Good. Its message gives the cause in words. */
  readonly error: MtcError | undefined;
  /** When this was first seen, in milliseconds since 1970. */
  readonly timeMs: number;
}

/**
 * - `good`: measured and plausible.
 * - `pending`: not read yet, or the line is closed.
 * - `notFitted`: this PC has no such thing, which is no fault.
 * - `failed`: it should have a value and has none, or only an old one.
 */
export type Quality = "good" | "pending" | "notFitted" | "failed";

const QUALITIES: Readonly<Partial<Record<MtcErrorCode, Quality>>> = {
  waiting: "pending",
  closed: "pending",
  unsupported: "notFitted",
  oldFirmware: "notFitted",
  noDisplay: "notFitted",
  noKeySwitch: "notFitted",
  noScanCodes: "notFitted",
};

/** How far a sample can be relied on. */
export function qualityOf({ error }: Sample): Quality {
  return error ? QUALITIES[error.code] ?? "failed" : "good";
}
