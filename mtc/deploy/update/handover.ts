import { activeOf, type BootRecord } from "./boot_record.ts";
import { TRIAL_VARIABLE } from "../../base/migration_gate.ts";

/**
 * What the boot stage tells the version that it starts. It goes through the environment, where a version ignores what
 * it does not know.
 *
 * A panel's boot stage stays as it was installed. So every later version must go on writing `slots/boot.json` in format
 * 1, to which it may add fields, and must accept being started as `serve --state DIR` with these variables:
 *
 * - `MTCUA_PREFIX`: the installation.
 * - `MTCUA_BOOT`: the record's generation, the version and the image's SHA-256, with spaces between.
 * - `MTCUA_TRIAL`: on trial, the seconds after which alarm(2) kills the process unless it is set again.
 *
 * Code that stores data goes on writing the format that it found, and raises it only in `migrations.whenConfirmed`.
 */
export interface Handover {
  readonly prefix: string;
  /** The boot record's generation when this version was chosen. */
  readonly generation: number;
  readonly version: string;
  readonly sha256: string;
  /** On trial, the process has an alarm that kills it after this long, unless it is put off. Otherwise 0. */
  readonly hangTimeoutS: number;
}

/** The variable that names the installation, for the server and for the command line. */
export const PREFIX_VARIABLE = "MTCUA_PREFIX";

/** The environment for the active version of `record`. */
export function handoverVariables(prefix: string, record: BootRecord, hangTimeoutS: number): Record<string, string> {
  const { version, sha256 } = activeOf(record);
  return {
    [PREFIX_VARIABLE]: prefix,
    MTCUA_BOOT: `${record.generation} ${version} ${sha256}`,
    [TRIAL_VARIABLE]: record.trial ? String(hangTimeoutS) : "",
  };
}

/** Undefined unless the boot stage started this process. */
export function readHandover(env: (name: string) => string | undefined): Handover | undefined {
  const prefix = env(PREFIX_VARIABLE);
  const [generation, version, sha256] = env("MTCUA_BOOT")?.split(" ") ?? [];
  if (!prefix || !sha256) return undefined;
  return { prefix, generation: Number(generation), version, sha256, hangTimeoutS: Number(env(TRIAL_VARIABLE) ?? 0) };
}
