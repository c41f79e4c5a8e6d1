/** What a variable needs of the hardware, beyond the board having it at all. */
export type Need = "cModel" | "display" | "firmware" | "keySwitch" | "scanCodes";

/** The functional groups that the variables are shown in. */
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
  | "Watchdog";

/** One row of the table of variables. */
export interface Definition {
  readonly type: "Boolean" | "Byte" | "UInt16" | "UInt32" | "Float" | "String";
  readonly access: "R" | "W" | "RW";
  readonly group: Group;
  readonly meaning: string;
  /** Elements, if it is an array. */
  readonly length?: number;
  /** Bytes in the device's field, if it is a string. */
  readonly size?: number;
  /** Read once. */
  readonly constant?: boolean;
  /** Read at once on the C models, with no command exchange. */
  readonly direct?: boolean;
  readonly needs?: readonly Need[];
  readonly unit?: "°C" | "V" | "%" | "h" | "ms" | "1/min";
  /** The values that may be written; of a measurement, those to expect. The whole type's unless given. */
  readonly range?: readonly [number, number];
  /** What each value from 0, or false and true, stands for. */
  readonly states?: readonly string[];
}

const direct = true;
const constant = true;
const C_MODEL = ["cModel"] as const;
const DISPLAY = ["display"] as const;
const FIRMWARE = ["firmware"] as const;
const KEY_SWITCH = ["firmware", "keySwitch"] as const;
const SCAN_CODES = ["scanCodes"] as const;

const alarm = { type: "Boolean", access: "R", group: "Alarms", states: ["normal", "too hot"] } as const;
const temperature = { type: "Byte", access: "R", group: "Temperatures", direct, unit: "°C", range: [0, 125] } as const;
const voltage = { type: "Float", access: "R", group: "Voltages", direct, needs: C_MODEL, unit: "V" } as const;
const counter = { type: "UInt16", access: "R", group: "Statistics" } as const;
const hours = { ...counter, unit: "h" } as const;
const percent = { type: "Byte", group: "Display", needs: DISPLAY, unit: "%", range: [0, 100] } as const;
const identity = { access: "R", group: "Identification", constant } as const;
const version = { ...identity, type: "String", size: 80 } as const;
const registers = { type: "Byte", access: "R", constant, range: [0, 16] } as const;
const keys = { access: "R", group: "Keys" } as const;
const scanCodes = { ...keys, type: "Boolean", states: ["undefined", "defined"] } as const;
const watchdog = { access: "W", group: "Watchdog", needs: FIRMWARE } as const;

// deno-fmt-ignore
/** The MTC's variables, with the names, types and polarity that they have in PVI. Everything else derives from this. */
export const VARIABLES = {
  BatteryState: { ...alarm, states: ["good", "flat"], meaning: "True when the CMOS battery is flat, broken or missing" },
  CpuAlarm: { ...alarm, direct, meaning: "True when the CPU is too hot; on C models, when any CPU alarm is set" },
  CpuAlarmFan: { ...alarm, direct, needs: C_MODEL, states: ["turning", "stopped"],
    meaning: "True when the CPU fan has stopped" },
  CpuAlarmIntern: { ...alarm, direct, needs: C_MODEL, meaning: "True when the CPU die is too hot" },
  CpuAlarmSocket: { ...alarm, direct, needs: C_MODEL, meaning: "True when the CPU socket is too hot" },
  CpuTemperature: { ...temperature, meaning: "Temperature of the CPU; on C models, that of its socket" },
  CpuTemperatureIntern: { ...temperature, needs: C_MODEL, meaning: "Temperature of the CPU die" },
  CpuTemperatureSocket: { ...temperature, needs: C_MODEL, meaning: "Temperature of the CPU socket" },
  DriverVersion: { ...version, meaning: "Name, version and date of this program" },
  FpdAlarm: { ...alarm, meaning: "True when the display is too hot" },
  FpdBrightness: { ...percent, access: "W", meaning: "Brightness of the display; starts at FpdDefaultBrightness" },
  FpdContrast: { ...percent, access: "W", meaning: "Contrast of an LCD; starts at FpdDefaultContrast" },
  FpdDefaultBrightness: { ...percent, access: "RW", meaning: "Brightness at the next start; kept over power-off" },
  FpdDefaultContrast: { ...percent, access: "RW", meaning: "Contrast at the next start; kept over power-off" },
  FpdMkeyLedRegisters: { ...registers, group: "Leds", direct, needs: DISPLAY,
    meaning: "Registers of 8 LEDs in the display" },
  FpdMkeyRegisters: { ...registers, group: "Keys", direct, meaning: "Registers of 8 keys in the display" },
  FpdName: { ...identity, type: "String", size: 9, meaning: "Name of the display" },
  FpdNumber: { ...identity, type: "UInt16", meaning: "Id of the display, or 0 when there is none" },
  FpdOperatingHours: { ...hours, needs: DISPLAY, meaning: "Full hours that the display has run" },
  FpdOverTempHours: { ...hours, needs: DISPLAY, meaning: "Full hours that the display has run too hot" },
  FpdPowerOnCycles: { ...counter, needs: DISPLAY, meaning: "How often the display was powered on" },
  FpdTemperature: { ...temperature, needs: DISPLAY, meaning: "Temperature in the display" },
  HardwareDefines: { ...identity, type: "Byte", meaning: "The vendor's hardware flags, as the device gives them" },
  IoAlarm: { ...alarm, direct, meaning: "True when the I/O area is too hot" },
  IoTemperature: { ...temperature, meaning: "Temperature in the I/O area" },
  IpcFanHours: { ...hours, meaning: "Full hours that the fan has run" },
  IpcFanRpm: { type: "UInt16", length: 2, access: "R", group: "Fans", direct, needs: C_MODEL, unit: "1/min",
    range: [0, 10_000], meaning: "Speed of each of the two fans" },
  IpcOperatingHours: { ...hours, meaning: "Full hours that the PC has run" },
  IpcOverTempHours: { ...hours, meaning: "Full hours that the PC has run too hot" },
  IpcPowerOnCycles: { ...counter, meaning: "How often the PC was powered on or reset" },
  IpcVersion: { ...version, meaning: "Model, maker and version of the PC" },
  IpcVoltage12: { ...voltage, range: [0, 15], meaning: "The 12 V rail" },
  IpcVoltage2_5: { ...voltage, range: [0, 4], meaning: "The 2.5 V rail" },
  IpcVoltage3_3: { ...voltage, range: [0, 5], meaning: "The 3.3 V rail" },
  IpcVoltage5: { ...voltage, range: [0, 7], meaning: "The 5 V rail" },
  IpcVoltageBattery: { ...voltage, range: [0, 5], meaning: "Voltage of the CMOS battery" },
  IpcVoltageCore: { ...voltage, range: [0, 4], meaning: "Voltage of the CPU core" },
  IpcMkeyLedRegisters: { ...registers, group: "Leds", meaning: "Registers of 8 LEDs in the PC" },
  IpcMkeyRegisters: { ...registers, group: "Keys", meaning: "Registers of 8 keys in the PC" },
  Jumpers: { type: "Byte", length: 2, access: "R", group: "Identification",
    meaning: "The vendor's jumper settings, as the device gives them" },
  KeySwitches: { ...keys, type: "Byte", direct, needs: KEY_SWITCH,
    meaning: "A bit for each key-switch contact, 0 when closed; bits with no contact mean nothing" },
  KeySwitchesOffset: { ...keys, type: "Byte", needs: KEY_SWITCH, range: [0, 127],
    meaning: "The key number of the first key-switch contact" },
  MkeyLedMatrix: { type: "Byte", length: 32, access: "W", group: "Leds", needs: FIRMWARE,
    meaning: "The LEDs of the current level, 2 bits each: LED n starts at bit 2·(n mod 4) of byte n÷4" },
  MkeyLeds: { type: "Byte", length: 128, access: "RW", group: "Leds", range: [0, 3],
    states: ["off", "blinking", "fast blinking", "on"], meaning: "The LEDs of the current level; write one at a time" },
  MkeyLevel: { type: "Byte", access: "RW", group: "Keys", range: [0, 3],
    meaning: "The key level in force; writing one above 0 needs the toggle or one-shot mode" },
  MkeyLevelMode: { type: "Byte", access: "RW", group: "Keys", direct, range: [0, 2],
    states: ["default", "toggle", "one-shot"], meaning: "How a level key acts: while held, until pressed again, or for one key" },
  MkeyMatrix: { ...keys, type: "Byte", length: 16, direct, needs: SCAN_CODES,
    meaning: "The keys of the current level: key n is bit n mod 8 of byte n÷8, and 0 when pressed" },
  Mkeys: { ...keys, type: "Boolean", length: 128, direct, needs: SCAN_CODES, states: ["pressed", "released"],
    meaning: "The keys of the current level, false when pressed. Never use them to jog or stop a machine" },
  MtcVersion: { ...version, meaning: "Name, version and date of the controller's firmware" },
  ScanCodesStateRam: { ...scanCodes, meaning: "True when the current level has scan codes in RAM" },
  ScanCodesStateRom: { ...scanCodes, direct, meaning: "True when the current level has scan codes in ROM" },
  UserLed: { type: "Boolean", access: "RW", group: "Leds", needs: FIRMWARE, states: ["off", "lit"],
    meaning: "The user's status LED, true when lit" },
  Watchdog: { ...watchdog, type: "Byte", meaning: "Any write restarts the watchdog" },
  WatchdogTime: { ...watchdog, type: "UInt32", unit: "ms", range: [0, 1_310_700],
    meaning: "The PC resets, with no orderly shutdown, unless Watchdog is written this often; 0 turns that off" },
} as const satisfies Record<string, Definition>;

type Table = typeof VARIABLES;

/** The name of a variable. */
export type VariableName = keyof Table;

/** The names of the variables whose rows match `Row`. */
export type NameWhere<Row> = { [Name in VariableName]: Table[Name] extends Row ? Name : never }[VariableName];

/** The variables that can be written. */
export type WritableName = NameWhere<{ access: "W" | "RW" }>;

/** The variables that are arrays. */
export type ArrayName = NameWhere<{ length: number }>;

/** The type of a variable, or of each element if it is an array. */
export type ElementOf<Name extends VariableName> = Name extends NameWhere<{ type: "Boolean" }> ? boolean
  : Name extends NameWhere<{ type: "String" }> ? string
  : number;

/** The type of a variable's value. */
export type ValueOf<Name extends VariableName> = Name extends ArrayName ? readonly ElementOf<Name>[] : ElementOf<Name>;

/** The value of any variable or element. */
export type Value = ValueOf<VariableName>;

/** Every name, in the table's order. */
export const VARIABLE_NAMES = Object.keys(VARIABLES) as readonly VariableName[];

/** A variable's row, with every optional column in view. */
export function definitionOf(name: VariableName): Definition {
  return VARIABLES[name];
}

const LARGEST = { Boolean: 1, Byte: 0xff, UInt16: 0xffff, UInt32: 0xffff_ffff, Float: Infinity, String: 0 } as const;

/** The largest number that a variable's type holds. */
export function largestOf(definition: Definition): number {
  return LARGEST[definition.type];
}
