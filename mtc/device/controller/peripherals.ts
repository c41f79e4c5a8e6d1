import type { Change, ReadDone } from "../device.ts";
import type { Done, MtcError } from "../errors.ts";
import type { MtcValues } from "../generated/variable_types.ts";
import { definitionOf, type NameWhere, type VariableName } from "../variables.ts";

const SENSOR_GROUPS = ["Temperatures", "Voltages", "Fans", "Alarms"] as const;

/** The variables that are measured. */
export type SensorName = NameWhere<{ group: (typeof SENSOR_GROUPS)[number] }>;

/** Whether a variable is measured. */
export function isSensor(name: VariableName): name is SensorName {
  return SENSOR_GROUPS.some((group) => group === definitionOf(name).group);
}

/** The variables that only describe the hardware. */
export type FactName =
  | Exclude<NameWhere<{ constant: true }>, "DriverVersion">
  | "Jumpers"
  | "ScanCodesStateRam"
  | "ScanCodesStateRom";

/**
 * Gives a value in its variable's unit, which may be fractional or negative. Fails with `communication` when the
 * hardware has gone, and with `sensorFailure` when it is there but has no reading. Reads may overlap.
 */
export interface Sensor {
  read(done: ReadDone): void;
}

/** One of the user's own variables. It has `write` if it can be written. */
export interface CustomPeripheral extends Sensor {
  write?(value: Change["value"], done: Done): void;
}

/** An LED. */
export interface Led {
  /** 0 off, 1 blinking, 2 fast blinking, 3 on. Calls take effect in order. */
  set(state: number, done: Done): void;
  /** Fails while the LED is gone, so that its loss and return are noticed between writes. */
  check?(done: Done): void;
}

/** The display's backlight. */
export interface Backlight {
  readonly hasContrast: boolean;
  /** The brightness that it has once open, in percent. It is the default until one is written. */
  readonly initialBrightness?: number;
  /** Both in percent. */
  set(brightness: number, contrast: number, done: Done): void;
  /** Fails while the backlight is gone, so that its loss and return are noticed between writes. */
  check?(done: Done): void;
}

/** What a keypad tells the controller, from the loop. */
export interface KeyListener {
  /** Key 0 to 127 went down or up. Saying what is already so does no harm. */
  key(key: number, down: boolean): void;
  /** The keypad has gone, and every key counts as released; with no error, it is back and its held keys were told. */
  contact(error?: MtcError): void;
}

/** The keys, level keys and key-switch contacts, all numbered from 0 to 127. */
export interface Keypad {
  /** One more than the highest number in use. */
  readonly count: number;
  /** The keys that choose a level, each with its level, 1 to 3. */
  readonly levelKeys: ReadonlyMap<number, number>;
  /** The key-switch contacts: up to 8 numbers in a row. Bit 0 of KeySwitches is number `offset`. */
  readonly switches?: { readonly offset: number; readonly count: number };
  /** Called once, before `Peripherals.open`. */
  listen(listener: KeyListener): void;
}

/** What resets the PC. It keeps the client's deadline itself. Calls take effect in order. */
export interface WatchdogTimer {
  /** Whether it caused the PC's last start, if that is known once open. */
  readonly causedLastStart?: boolean;
  /** Whether `causedLastStart` can be relied on when it is false. */
  readonly reportsReset?: boolean;
  /** False when, once armed, it cannot be turned off. */
  readonly canDisarm?: boolean;
  /** Arms it, with the deadline `timeoutMs` from now; 0 disarms it. */
  setTimeout(timeoutMs: number, done: Done): void;
  /** Moves the deadline a whole timeout ahead. Only called while it is armed. */
  feed(done: Done): void;
  /** Takes over one that a process which has since died left armed, during this same run of the PC. */
  adopt(timeoutMs: number): void;
  /** Fails while it is gone or may not be used. It must not arm it. */
  check?(done: Done): void;
}

/**
 * The hardware under the software controller, modelled or real. What is left out is unsupported. No call blocks or
 * throws; each `done` is called exactly once, before the call returns or later from the loop. A part that was lost
 * fails with `communication`, and reopens itself when it is next used.
 */
export interface Peripherals {
  /** Differs after each start of the PC. Without it, each start of the controller counts as a power-on. */
  readonly bootId?: string;
  /** Read once open. The controller works out MtcVersion, FpdNumber, scan codes and register counts if left out. */
  readonly facts: Partial<Pick<MtcValues, FactName>>;
  /** Unless given, CpuAlarm is the OR of the other CPU alarms, and CpuTemperature is the socket's or else the die's. */
  readonly sensors: Readonly<Partial<Record<SensorName, Sensor>>>;
  /** By the names of their variables. */
  readonly custom?: ReadonlyMap<string, CustomPeripheral>;
  readonly backlight?: Backlight;
  readonly keypad?: Keypad;
  /** The key LEDs, by number from 0 to 127. */
  readonly keyLeds?: ReadonlyMap<number, Led>;
  readonly userLed?: Led;
  /** Lit while the PC, or the display, has a temperature alarm. */
  readonly temperatureLeds?: { readonly pc?: Led; readonly display?: Led };
  readonly watchdog?: WatchdogTimer;
  /** Fails with `cannotOpen`, naming the device and the reason. It must not arm the watchdog. */
  open(done: Done): void;
  close(done: () => void): void;
}
