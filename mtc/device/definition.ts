// The columns of the table of variables. The MTC's, the host's and the user's own are all rows of this one kind.

/** The type of a variable, or of each element of an array. A 64-bit integer is held as a number, exact up to 2^53. */
export type VariableType =
  | "Boolean"
  | "SByte"
  | "Byte"
  | "Int16"
  | "UInt16"
  | "Int32"
  | "UInt32"
  | "Int64"
  | "UInt64"
  | "Float"
  | "Double"
  | "String";

/** The groups that variables are shown in. `Host` is for all of the host's, which their components divide further. */
export type Group =
  | "Identification"
  | "Temperatures"
  | "Voltages"
  | "Fans"
  | "Alarms"
  | "Statistics"
  | "Display"
  | "Keys"
  | "Leds"
  | "Watchdog"
  | "Custom"
  | "Program"
  | "Host";

/** A part of the PC with variables of its own, such as a drive, or a collection of such parts. */
export interface Component {
  /** Its dotted name, which is also its NodeId, such as `Host.Drives.nvme0`. */
  readonly name: string;
  /** A short title, such as "Drives" or "nvme0". */
  readonly label: string;
  /** One sentence on what it is. */
  readonly description?: string;
}

/** The states of NAMUR NE 107 that an active alarm can put the device in. */
export type AlarmHealth = "FAILURE" | "CHECK_FUNCTION" | "OFF_SPEC" | "MAINTENANCE_REQUIRED";

/** The limits of a measurement, in its own unit. */
export interface AlarmLimits {
  /** Far too high. */
  readonly highHigh?: number;
  /** Too high. */
  readonly high?: number;
  /** Too low. */
  readonly low?: number;
  /** Far too low. */
  readonly lowLow?: number;
}

/** The alarm that a variable has with no configuration. It is named as the variable, and has `when` or `limits`. */
export interface DefaultAlarm {
  /** For a Boolean, the value that raises the alarm. */
  readonly when?: boolean;
  /** For a number, the limits that it must stay within. */
  readonly limits?: AlarmLimits;
  /** How far back a value must come before its limit counts as kept again. */
  readonly hysteresis?: number;
  /** What it does to the device's health. */
  readonly health: AlarmHealth;
  /** From 1 to 1000. */
  readonly severity: number;
  /** How long the cause must last before the alarm is raised. */
  readonly onDelayMs?: number;
  /** The message while it is active, such as "The drive nvme0 is worn out". */
  readonly text: string;
  /** The message once it has ended. */
  readonly normalText?: string;
}

/** One row of the table of variables. */
export interface VariableDefinition {
  /** Also its NodeId in namespace 2. A letter or `_`, then letters, digits and `_.:/@+-`; at most 160 characters. */
  readonly name: string;
  /** Its type, or that of each element. */
  readonly type: VariableType;
  /** The number of elements, if it is an array. */
  readonly length?: number;
  /** How many of the first elements this PC has, if not all. The others read as 0, which is no measurement. */
  readonly fittedLength?: number;
  /** The most characters that a string may have. Without it there is no bound. */
  readonly size?: number;
  /** Whether it is read, written or both. One that is only written reads back as last commanded. */
  readonly access: "R" | "W" | "RW";
  /** The role that may write it, beside admin. By default `operator`. */
  readonly writer?: "operator" | "watchdog" | "admin";
  /** A short title within its group or component, such as "CPU die" or "Free space". */
  readonly label: string;
  /** One sentence on what it means. */
  readonly description: string;
  /** Where it is shown. */
  readonly group: Group;
  /** The components that it belongs to, from the outermost in. Without them it belongs to the device itself. */
  readonly component?: readonly Component[];
  /** The property of its component's nameplate that shows this text too. */
  readonly nameplate?: "Manufacturer" | "Model" | "SerialNumber" | "SoftwareRevision";
  /** Of a variable that a driver names: the dotted name that it shares with its like in metrics, such as `Host.Sensor`. */
  readonly kind?: string;
  /** The unit's symbol, such as `°C` or `B`. Any text will do; the usual ones also get their UNECE code. */
  readonly unit?: string;
  /** The values that may be written; of a measurement, those to expect. The whole type's unless given. */
  readonly range?: readonly [low: number, high: number];
  /** The least and the most that its register can give, on a board that has one of whole numbers for it. */
  readonly reach?: readonly [low: number, high: number];
  /** What each value from 0, or false and true, stands for. */
  readonly states?: readonly string[];
  /** The names that the user has given to elements, such as keys and LEDs, by index. */
  readonly elementLabels?: ReadonlyMap<number, string>;
  /** It does not change once it is known. */
  readonly constant?: boolean;
  /** It changes smoothly, so that a trend or an average makes sense. Any other value holds until the next. */
  readonly measured?: boolean;
  /** It only counts up, apart from resets. */
  readonly counter?: boolean;
  /** The device is not well while this has failed, so a failure must raise an alarm. */
  readonly watched?: boolean;
  /** It comes from the same sensor as another watched variable, so that one's alarm stands for its failure too. */
  readonly derived?: boolean;
  /** It can reveal what was typed, so it is never in metrics, and is recorded or published only on request. */
  readonly private?: boolean;
  /** The family and the labels that it has in metrics, where variables of one kind are to share a name. */
  readonly metric?: { readonly name: string; readonly labels?: Readonly<Record<string, string>> };
  /** It is kept in the history unless the configuration says otherwise. */
  readonly history?: boolean;
  /** A change smaller than this is noise, and need not be recorded or published at once. */
  readonly deadband?: number;
  /** Of a Boolean: true means that the PC is about to lose its power, and should be shut down. */
  readonly demandsPowerOff?: boolean;
  /** Its alarm, unless the configuration says otherwise. */
  readonly alarm?: DefaultAlarm;
  /** For a measurement, the Boolean variables whose alarms are about it. */
  readonly alarmBits?: readonly string[];
}

const EXACT = Number.MAX_SAFE_INTEGER;
const LARGEST_FLOAT = 3.4028234663852886e38;

const BOUNDS: Readonly<Record<VariableType, readonly [number, number]>> = {
  Boolean: [0, 1],
  SByte: [-0x80, 0x7f],
  Byte: [0, 0xff],
  Int16: [-0x8000, 0x7fff],
  UInt16: [0, 0xffff],
  Int32: [-0x8000_0000, 0x7fff_ffff],
  UInt32: [0, 0xffff_ffff],
  Int64: [-EXACT, EXACT],
  UInt64: [0, EXACT],
  Float: [-LARGEST_FLOAT, LARGEST_FLOAT],
  Double: [-Number.MAX_VALUE, Number.MAX_VALUE],
  String: [0, 0],
};

/** Every type that a variable can have. */
export const VARIABLE_TYPES = Object.keys(BOUNDS) as readonly VariableType[];

/** The least and the most that a Good value of this type can be. A limit outside them can never be passed. */
export function boundsOf(type: VariableType): readonly [low: number, high: number] {
  return BOUNDS[type];
}

/** Whether the type is a number. */
export function isNumeric(type: VariableType): boolean {
  return type !== "Boolean" && type !== "String";
}

/** Whether the type is a number that may have a fraction. */
export function isFloat(type: VariableType): boolean {
  return type === "Float" || type === "Double";
}
