import type { Loop } from "../../hal/loop/loop.ts";
import type { VariableDefinition } from "./definition.ts";
import type { Done, MtcError } from "./errors.ts";
import type { RawValue } from "./sample.ts";
import type { VariableName } from "./variables.ts";

/** The MTC's variables that come from a device. The line derives the other two. */
export type DeviceName = Exclude<VariableName, "DriverVersion" | "Mkeys">;

/** Reports a value, or why there is none. */
export type ReadDone = (result: RawValue | MtcError) => void;

/** A value for a device to take. The line has checked it. */
export interface Change {
  readonly name: string;
  readonly value: boolean | number | string | readonly number[];
  /** Which element, if the value is one of an array's. */
  readonly index?: number;
}

/** A way to some of a device's variables. They wait for one another, and they are lost together. */
export interface AccessPath {
  /**
   * - `direct`: quick, and takes any number of reads at once.
   * - `exchange`: slow, one operation at a time.
   * - `pushed`: answers before the call returns, and announces each change, so it needs no scan.
   */
  readonly kind: "direct" | "exchange" | "pushed";
  /** It leads to something of the user's own. Its loss fails its variables, but is no loss of contact with the MTC. */
  readonly isSeparate?: boolean;
}

/** What a device tells its line, from the loop. */
export interface DeviceListener {
  /** The variable has changed, or was lost, or is back: read it now. */
  changed(name: string): void;
  /** The PC was reset by its watchdog, and the device is as after power-on. May be called during `open`. */
  wasReset(): void;
}

/**
 * An MTC as the line sees it: the register driver, or the software controller. No call blocks or throws. Each `done`
 * is called exactly once, before the call returns or later from the loop. After a loss a device reopens itself when it
 * is next used.
 */
export interface Device {
  /** Present when the device is simulated. */
  readonly simulation?: Simulation;
  /** False when the watchdog, once armed, cannot be turned off. */
  readonly canDisarmWatchdog?: boolean;
  /** True if it calls `wasReset` after every reset by its watchdog. */
  readonly reportsWatchdogReset?: boolean;
  /**
   * Once open: names that are no variables, and can be read to learn whether a path works. A path that has only
   * write-only variables needs one, or its loss would go unnoticed until the next write.
   */
  readonly presenceChecks?: readonly string[];
  /** Fails with `cannotOpen`, naming the device and the reason, unless the context says to keep trying. */
  open(listener: DeviceListener, done: Done): void;
  /** Once open: how the variable is reached, or undefined when this board lacks it. */
  pathOf(name: string): AccessPath | undefined;
  /** At most one read of a variable is under way, and none of a write-only one. */
  read(name: string, done: ReadDone): void;
  /**
   * Sends one change, or two that belong together. They are lent until `done`. At most one ordinary write and one of
   * the watchdog's are under way, and the watchdog's goes ahead of whatever waits.
   */
  write(changes: readonly Change[], done: Done): void;
  /** Says that a process which has since died left the watchdog armed. It must not arm one that is not. */
  adoptWatchdog?(timeoutMs: number): void;
  /** Saves what must be kept and lets go. The line has disarmed the watchdog by then. */
  close(done: () => void): void;
}

/** What a simulated device can be made to do wrong. */
export type SimulatedFault = "timeout" | "checksum" | "unplugged";

/** Controls and observes a simulated device. */
export interface Simulation {
  /** How often the watchdog has reset the PC. */
  readonly resets: number;
  /** The last pair that the display was sent. */
  readonly brightness: number;
  readonly contrast: number;
  readonly temperatureLeds: { readonly pc: boolean; readonly display: boolean };
  readonly heldSensors: ReadonlyMap<string, number>;
  /** Called when the resets, the display or an LED have changed. */
  onChange: () => void;
  setKey(key: number, down: boolean): void;
  /** Holds a sensor, or one element of it, at a value; NaN lets it go. */
  setSensor(name: string, index: number | undefined, value: number): void;
  setFault(fault: SimulatedFault | undefined): void;
}

/** A few numbers and texts that outlive the process. */
export interface PersistentState {
  /** What was last saved, not yet checked; undefined at first. */
  readonly saved: Readonly<Record<string, unknown>> | undefined;
  /** Why what was saved cannot be read, if it cannot. */
  readonly failure?: Error;
  /** Replaces it, atomically and off the loop. `done` is called from the loop. */
  save(contents: Readonly<Record<string, unknown>>, done: (error?: Error) => void): void;
}

/** What a board is given to build its device from. */
export interface BoardContext {
  readonly loop: Loop;
  /** For the software controller's counters and defaults. */
  readonly persistentState: PersistentState;
  /** True when the device is only looked at: nothing may be written, counted or saved. */
  readonly passive: boolean;
  /** True when what cannot be opened is only logged. Its variables then say what is wrong until it appears. */
  readonly keepsTrying?: boolean;
}

/** The columns of the MTC's rows that depend on the board. */
export type BoardColumns = {
  readonly [Name in VariableName]?: Pick<VariableDefinition, "fittedLength" | "derived" | "reach">;
};

/** A kind of panel PC, and how to reach its MTC. */
export interface Board {
  /** "sim", "linux", or the name in a board file. */
  readonly name: string;
  /** One line for the log. */
  readonly description: string;
  readonly simulated: boolean;
  /** Differs after each start of the PC, so that a restart of this program can be told from one. */
  readonly bootId?: string;
  /** The folder that holds the host's `sys` and `proc`. By default `/`. */
  readonly root?: string;
  readonly columns?: BoardColumns;
  /** The user's own variables, which its device serves beside the MTC's. */
  readonly custom?: readonly VariableDefinition[];
  /** Builds the device, without touching the hardware yet. */
  createDevice(context: BoardContext): Device;
}
