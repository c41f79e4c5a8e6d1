// What a command that talks to panels says of itself.
import type { RemotePanel } from "../../fleet/remote_panel.ts";
import type { Output } from "../../base/terminal.ts";
import type { Flags, Invocation } from "../command.ts";
import type { Change, PANEL_FLAGS } from "./flags.ts";

/** One run of such a command: its own flags, and those that all of them have. */
export type PanelRun<F extends Flags> = Invocation<F & Omit<typeof PANEL_FLAGS, keyof F>>;

/** A command that does the same with one panel or with many. `R` is its result for one; `P` is what it prepared. */
export interface PanelCommand<F extends Flags, R, P> {
  readonly args?: string;
  /** Its own flags. One that has the name of a connection's flag replaces that. */
  readonly flags: F;
  readonly details?: string;
  readonly examples?: readonly string[];
  /** Makes it a roll-out, with `--canary`, `--batch`, `--soak` and `--max-failures`. */
  readonly changes?: Change;
  /** The channel is encrypted unless the flags say otherwise, as an administrator's must be. */
  readonly encrypted?: boolean;
  /** It opens no session: `work` has only the panel's URL. */
  readonly sessionless?: boolean;
  /** Whether it prints with `panel.print` until `panel.stop`, on all panels at once and through their restarts. */
  streams?(run: PanelRun<F>): boolean;
  /** What it does on this machine when neither `--url` nor `--panels` is given. */
  local?(run: PanelRun<F>): Promise<number | void> | number | void;
  /** The flags that only `local` can use. */
  readonly localFlags?: readonly (keyof F & string)[];
  /** Runs once before any panel is touched: checks flags, reads files, asks for secrets. */
  prepare?(run: PanelRun<F>): Promise<P> | P;
  /** Does the job on one connected panel. What it throws is that panel's error. */
  work(panel: RemotePanel, run: PanelRun<F>, prepared: P): Promise<R>;
  /** The result for `--json`; by default the result itself. For undefined, nothing is printed. */
  json?(result: R): unknown;
  /** The result as text. With `--panels`, each line gets the panel's URL before it. */
  show?(result: R, out: Output, run: PanelRun<F>): void;
  /** With `--panels`, one row of a table for each panel, in place of `show`. */
  readonly table?: { readonly columns: readonly string[]; row(result: R): readonly string[] };
  /** What is wrong although there is a result. Any of it makes the exit status 1, and the panel's row not ok. */
  problems?(result: R): readonly string[];
}

/** A `PanelCommand` for code that passes its flags and results on without knowing them. */
export type AnyPanelCommand = PanelCommand<Record<never, never>, unknown, unknown>;

/** A run of one. */
export type AnyPanelRun = PanelRun<Record<never, never>>;
