import { PREFIX_VARIABLE } from "../../deploy/update/handover.ts";
import { Layout } from "../../deploy/update/layout.ts";
import { Slots } from "../../deploy/update/slots.ts";
import { UsageError } from "../../base/usage_error.ts";
import type { Host } from "../command.ts";

/** `--prefix`, for a command that works on an installation. */
export const PREFIX_FLAG = { value: "DIR", help: `The installation (default: $${PREFIX_VARIABLE})` } as const;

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
