import { PREFIX_VARIABLE } from "../../deploy/update/handover.ts";
import { Layout } from "../../deploy/update/layout.ts";
import { Slots } from "../../deploy/update/slots.ts";
import { UsageError } from "../../base/usage_error.ts";
import { isVersion } from "../../deploy/update/version.ts";
import { parseWait } from "../client/time.ts";
import type { Host } from "../command.ts";

/** `--prefix`, for a command that works on an installation. */
export const PREFIX_FLAG = { value: "DIR", help: `The installation (default: $${PREFIX_VARIABLE})` } as const;

/** `--force`, for a command that installs a version. */
export const FORCE_FLAG = { help: "Accept an older version, or an armed watchdog that cannot be disarmed" } as const;

const DEFAULT_REACH_MS = 60_000;

/** `--confirm-timeout`, for a command that confirms the version itself. */
export const REACH_FLAG = {
  value: "DURATION",
  parse: parseWait,
  help: `The panel rolls back unless the new version is reached this soon after its start (default: ${
    DEFAULT_REACH_MS / 1000
  }s)`,
} as const;

/** What `REACH_FLAG` asks for. */
export function reachWithinMs(flags: { readonly confirmTimeout?: number }): number {
  return flags.confirmTimeout ?? DEFAULT_REACH_MS;
}

/** Reads a version as people type it. */
export function parseVersion(text: string): string {
  const version = text.trim().replace(/^v/i, "");
  if (isVersion(version)) return version;
  throw new Error(`${JSON.stringify(text)} is not a version such as 1.4.0 or 2.0.0-rc.1`);
}

/** The slots of the installation that `--prefix` names. */
export function slotsAt(host: Host, prefix: string | undefined): Slots {
  prefix ??= host.env(PREFIX_VARIABLE);
  if (!prefix) throw new UsageError("--prefix DIR is missing");
  return new Slots(host.files, new Layout(prefix));
}

/** `--prefix`, for a command that works on stored state. */
export const STATE_PREFIX_FLAG = { value: "DIR", help: "An installation, in place of its --state" } as const;

/** `--state` and `--config` as `--prefix` implies them. */
export function stateFlagsOf(
  { prefix, state, config }: { prefix?: string; state?: string; config?: string },
): { state?: string; config?: string } {
  if (prefix !== undefined && state !== undefined) throw new UsageError("Give --prefix or --state, not both");
  return { state: prefix === undefined ? state : new Layout(prefix).state, config };
}
