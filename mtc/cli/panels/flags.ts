import type { RollOutPlan } from "../../fleet/roll_out.ts";
import { CONNECTION_FLAGS } from "../client/connect.ts";
import { parseWait } from "../client/time.ts";
import { type Flags, type FlagValues, JSON_FLAG, wholeNumber } from "../command.ts";

const MAX_BATCH = 200;
const LIST_SOAK_MS = 5000;
const DEFAULT_WAIT = "10m";

const { url, ...SECURITY_FLAGS } = CONNECTION_FLAGS;

/** The flags of every command that talks to panels. */
export const PANEL_FLAGS = {
  json: JSON_FLAG,
  url,
  panels: { value: "FILE", help: "Many panels in place of --url: one URL or host a line, with # comments" },
  ...SECURITY_FLAGS,
} as const;

const ROLL_OUT_FLAGS = {
  canary: { value: "N", default: "1", parse: wholeNumber(0, MAX_BATCH), help: "With --panels: change these first" },
  batch: { value: "N", default: "10", parse: wholeNumber(1, MAX_BATCH), help: "Then change this many at a time" },
  soak: {
    value: "DURATION",
    parse: (text: string): number => /^0+ *(ms|s|m|min|h)?$/i.test(text) ? 0 : parseWait(text),
    help: `Watch each changed panel for this long (default: ${LIST_SOAK_MS / 1000}s with --panels)`,
  },
  maxFailures: {
    value: "N",
    default: "1",
    parse: wholeNumber(0, 10_000),
    help: "Stop once this many have failed; one that cannot be reached does not count",
  },
  wait: { value: "DURATION", parse: parseWait, default: DEFAULT_WAIT, help: "How long a panel may take to come back" },
  again: { help: "Also change the panels that an unfinished run has changed" },
} as const;

/** How a command changes a panel. */
export interface Change {
  /** An everyday change, such as a write: by default there is no canary and no soak, and failures do not stop it. */
  readonly minor?: boolean;
  /** The default of `--soak`, also with `--url`. Without it, a list is watched briefly and one panel not at all. */
  readonly soak?: string;
  /** The panel restarts, and `--wait` says how long that may take. */
  readonly restarts?: boolean;
  /** The panel is gone afterwards, so there is nothing to watch. */
  readonly ends?: boolean;
  /**
   * For a change that a panel cannot tell of itself, such as a restart: a name under which finished panels are noted, so
   * that a rerun leaves them out. Other commands set `panel.isUnchanged`.
   */
  readonly journal?: string;
}

/** The flags that a command gets because it changes panels. */
export function rollOutFlags({ minor, soak = minor ? "0" : undefined, restarts, journal }: Change): Flags {
  const { wait, again, ...common } = ROLL_OUT_FLAGS;
  return {
    ...common,
    ...minor && {
      canary: { ...common.canary, default: "0" },
      batch: { ...common.batch, default: "64" },
      maxFailures: { ...common.maxFailures, default: undefined },
    },
    ...soak && { soak: { ...common.soak, default: soak, help: "Watch each changed panel for this long" } },
    ...restarts && { wait },
    ...journal && { again },
  };
}

/** What the flags of a roll-out ask for. */
export interface RollOutSettings extends RollOutPlan {
  readonly soakMs: number;
  readonly waitMs: number;
  readonly again: boolean;
}

/** Reads the flags of a roll-out. A command that changes nothing has none of them. */
export function rollOutSettings(flags: { readonly panels?: string }): RollOutSettings {
  const { canary = 0, batch = 1, maxFailures = Infinity, soak, wait, again = false } = flags as Partial<
    FlagValues<typeof ROLL_OUT_FLAGS>
  >;
  const soakMs = soak ?? (flags.panels === undefined ? 0 : LIST_SOAK_MS);
  return { canary, batch, maxFailures, soakMs, waitMs: wait ?? parseWait(DEFAULT_WAIT), again };
}
