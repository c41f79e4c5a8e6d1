import { COMMIT_DATE, VERSION } from "../base/version.ts";
import type { DefaultAlarm } from "./definition.ts";
import type { VariableName } from "./generated/variable_types.ts";
import type { MtcDefinition } from "./mtc_definition.ts";

export type { VariableName, WritableName } from "./generated/variable_types.ts";

const direct = true;
const constant = true;
const C_MODEL = ["cModel"] as const;
const DISPLAY = ["display"] as const;
const FIRMWARE = ["firmware"] as const;
const KEY_SWITCH = ["firmware", "keySwitch"] as const;
const SCAN_CODES = ["scanCodes"] as const;

const sensor = { access: "R", watched: true, history: true } as const;
const gauge = { ...sensor, measured: true, direct } as const;
const alarm = { ...sensor, type: "Boolean", group: "Alarms", states: ["normal", "too hot"] } as const;
const temperature = {
  ...gauge,
  type: "Byte",
  group: "Temperatures",
  unit: "°C",
  range: [0, 125],
  plausible: [0, 200],
} as const;
const voltage = { ...gauge, type: "Float", group: "Voltages", needs: C_MODEL, unit: "V", deadband: 0.02 } as const;
const counter = { type: "UInt16", access: "R", group: "Statistics", counter: true, kept: true } as const;
const hours = { ...counter, unit: "h" } as const;
const percent = { type: "Byte", group: "Display", needs: DISPLAY, unit: "%", range: [0, 100] } as const;
const setting = { ...percent, access: "W", writeRule: "display", restored: true } as const;
const storedSetting = { ...percent, access: "RW", writer: "admin", writeRule: "default", kept: true } as const;
const identity = { access: "R", group: "Identification", constant } as const;
const version = { ...identity, type: "String", size: 80 } as const;
const registers = { type: "Byte", access: "R", constant, range: [0, 16] } as const;
const keys = { access: "R", group: "Keys" } as const;
const keyStates = { ...keys, direct, private: true, momentary: true } as const;
const scanCodes = { ...keys, perLevel: true, type: "Boolean", states: ["undefined", "defined"] } as const;
const watchdog = {
  access: "W",
  group: "Watchdog",
  needs: FIRMWARE,
  writer: "watchdog",
  urgent: true,
  start: 0,
} as const;

const HOT = { when: true, health: "OFF_SPEC", severity: 700, onDelayMs: 1000 } as const;
const heat = (what: string): DefaultAlarm => ({
  ...HOT,
  text: `${what} is too hot`,
  normalText: `${what} is no longer too hot`,
});
const CPU_ALARM = { ...HOT, text: "The CPU is too hot, or its fan has stopped", normalText: "The CPU alarm has ended" };
const FAN_ALARM: DefaultAlarm = {
  when: true,
  health: "FAILURE",
  severity: 800,
  onDelayMs: 2000,
  text: "The CPU fan has stopped",
  normalText: "The CPU fan turns again",
};
const BATTERY_ALARM: DefaultAlarm = {
  when: true,
  health: "MAINTENANCE_REQUIRED",
  severity: 400,
  onDelayMs: 2000,
  text: "The CMOS battery is flat, broken or missing",
  normalText: "The CMOS battery is good",
};

// deno-fmt-ignore
/** The MTC's variables, with the names, types and polarity that they have in PVI. Everything else derives from this. */
export const VARIABLES = {
  BatteryState: { ...alarm, states: ["good", "flat"], label: "CMOS battery", alarm: BATTERY_ALARM,
    description: "True when the CMOS battery is flat, broken or missing" },
  CpuAlarm: { ...alarm, direct, label: "CPU alarm", alarm: CPU_ALARM,
    description: "True when the CPU is too hot; on C models, when any CPU alarm is set" },
  CpuAlarmFan: { ...alarm, direct, needs: C_MODEL, states: ["turning", "stopped"], label: "CPU fan alarm",
    alarm: FAN_ALARM, description: "True when the CPU fan has stopped" },
  CpuAlarmIntern: { ...alarm, direct, needs: C_MODEL, label: "CPU die alarm", alarm: heat("The CPU die"),
    description: "True when the CPU die is too hot" },
  CpuAlarmSocket: { ...alarm, direct, needs: C_MODEL, label: "CPU socket alarm", alarm: heat("The CPU socket"),
    description: "True when the CPU socket is too hot" },
  CpuTemperature: { ...temperature, label: "CPU", alarmBits: ["CpuAlarmSocket", "CpuAlarmIntern", "CpuAlarm"],
    description: "Temperature of the CPU; on C models, that of its socket" },
  CpuTemperatureIntern: { ...temperature, needs: C_MODEL, label: "CPU die", alarmBits: ["CpuAlarmIntern"],
    description: "Temperature of the CPU die" },
  CpuTemperatureSocket: { ...temperature, needs: C_MODEL, label: "CPU socket", alarmBits: ["CpuAlarmSocket"],
    description: "Temperature of the CPU socket" },
  DriverVersion: { ...version, label: "Program", computed: true, start: `mtcua ${VERSION} ${COMMIT_DATE}`.trim(),
    description: "Name, version and date of this program" },
  FpdAlarm: { ...alarm, label: "Display alarm", alarm: heat("The display"),
    description: "True when the display is too hot" },
  FpdBrightness: { ...setting, label: "Brightness", start: 100, view: { of: "FpdDefaultBrightness", as: "percent" },
    description: "Brightness of the display; starts at FpdDefaultBrightness" },
  FpdContrast: { ...setting, label: "Contrast", start: 50, view: { of: "FpdDefaultContrast", as: "percent" },
    description: "Contrast of an LCD; starts at FpdDefaultContrast" },
  FpdDefaultBrightness: { ...storedSetting, label: "Default brightness",
    description: "Brightness at the next start; kept over power-off" },
  FpdDefaultContrast: { ...storedSetting, label: "Default contrast",
    description: "Contrast at the next start; kept over power-off" },
  FpdMkeyLedRegisters: { ...registers, group: "Leds", direct, needs: DISPLAY, label: "Display LED registers",
    description: "Registers of 8 LEDs in the display" },
  FpdMkeyRegisters: { ...registers, group: "Keys", direct, label: "Display key registers",
    description: "Registers of 8 keys in the display" },
  FpdName: { ...identity, type: "String", size: 9, label: "Display", description: "Name of the display" },
  FpdNumber: { ...identity, type: "UInt16", label: "Display id",
    description: "Id of the display, or 0 when there is none" },
  FpdOperatingHours: { ...hours, needs: DISPLAY, label: "Display running",
    description: "Full hours that the display has run" },
  FpdOverTempHours: { ...hours, needs: DISPLAY, label: "Display too hot",
    description: "Full hours that the display has run too hot" },
  FpdPowerOnCycles: { ...counter, needs: DISPLAY, label: "Display power-ons",
    description: "How often the display was powered on" },
  FpdTemperature: { ...temperature, needs: DISPLAY, label: "Display", alarmBits: ["FpdAlarm"],
    description: "Temperature in the display" },
  HardwareDefines: { ...identity, type: "Byte", label: "Hardware flags",
    description: "The vendor's hardware flags, as the device gives them" },
  IoAlarm: { ...alarm, direct, label: "I/O area alarm", alarm: heat("The I/O area"),
    description: "True when the I/O area is too hot" },
  IoTemperature: { ...temperature, label: "I/O area", alarmBits: ["IoAlarm"],
    description: "Temperature in the I/O area" },
  IpcFanHours: { ...hours, label: "Fan running", description: "Full hours that the fan has run" },
  IpcFanRpm: { ...gauge, type: "UInt16", length: 2, group: "Fans", needs: C_MODEL, unit: "1/min", range: [0, 10_000],
    label: "Fan", deadband: 50, alarmBits: ["CpuAlarmFan"], plausible: [0, 40_000],
    description: "Speed of each of the two fans" },
  IpcOperatingHours: { ...hours, label: "PC running", description: "Full hours that the PC has run" },
  IpcOverTempHours: { ...hours, label: "PC too hot", description: "Full hours that the PC has run too hot" },
  IpcPowerOnCycles: { ...counter, label: "PC power-ons", description: "How often the PC was powered on or reset" },
  IpcVersion: { ...version, label: "PC", description: "Model, maker and version of the PC" },
  IpcVoltage12: { ...voltage, range: [0, 15], label: "12 V", description: "The 12 V rail" },
  IpcVoltage2_5: { ...voltage, range: [0, 4], label: "2.5 V", description: "The 2.5 V rail" },
  IpcVoltage3_3: { ...voltage, range: [0, 5], label: "3.3 V", description: "The 3.3 V rail" },
  IpcVoltage5: { ...voltage, range: [0, 7], label: "5 V", description: "The 5 V rail" },
  IpcVoltageBattery: { ...voltage, range: [0, 5], label: "Battery", alarmBits: ["BatteryState"],
    description: "Voltage of the CMOS battery" },
  IpcVoltageCore: { ...voltage, range: [0, 4], label: "CPU core", description: "Voltage of the CPU core" },
  IpcMkeyLedRegisters: { ...registers, group: "Leds", label: "PC LED registers",
    description: "Registers of 8 LEDs in the PC" },
  IpcMkeyRegisters: { ...registers, group: "Keys", label: "PC key registers",
    description: "Registers of 8 keys in the PC" },
  Jumpers: { type: "Byte", length: 2, access: "R", group: "Identification", label: "Jumpers",
    description: "The vendor's jumper settings, as the device gives them" },
  KeySwitches: { ...keyStates, type: "Byte", needs: KEY_SWITCH, label: "Key switches",
    description: "A bit for each key-switch contact, 0 when closed; bits with no contact mean nothing" },
  KeySwitchesOffset: { ...keys, type: "Byte", needs: KEY_SWITCH, range: [0, 127], label: "First key switch",
    absentFrom: 128, description: "The key number of the first key-switch contact" },
  MkeyLedMatrix: { type: "Byte", length: 32, access: "W", group: "Leds", needs: FIRMWARE, label: "LED matrix",
    view: { of: "MkeyLeds", as: "packedLeds" }, writeRule: "leds", elementWrites: "run",
    description: "The LEDs of the current level, 2 bits each: LED n starts at bit 2·(n mod 4) of byte n÷4" },
  MkeyLeds: { type: "Byte", length: 128, access: "RW", group: "Leds", range: [0, 3],
    states: ["off", "blinking", "fast blinking", "on"], label: "LEDs", perLevel: true, writeRule: "leds",
    elementWrites: "single", description: "The LEDs of the current level; write one at a time" },
  MkeyLevel: { type: "Byte", access: "RW", group: "Keys", range: [0, 3], label: "Key level", private: true,
    writeRule: "level", restored: true,
    description: "The key level in force; writing one above 0 needs the toggle or one-shot mode" },
  MkeyLevelMode: { type: "Byte", access: "RW", group: "Keys", direct, range: [0, 2],
    states: ["default", "toggle", "one-shot"], label: "Level mode", writeRule: "levelMode", restored: true,
    description: "How a level key acts: while held, until pressed again, or for one key" },
  MkeyMatrix: { ...keyStates, type: "Byte", length: 16, needs: SCAN_CODES, label: "Key matrix", perLevel: true,
    givesKeyEvents: true,
    description: "The keys of the current level: key n is bit n mod 8 of byte n÷8, and 0 when pressed" },
  Mkeys: { ...keyStates, type: "Boolean", length: 128, needs: SCAN_CODES, states: ["pressed", "released"],
    label: "Keys", computed: true, view: { of: "MkeyMatrix", as: "bits" },
    description: "The keys of the current level, false when pressed. Never use them to jog or stop a machine" },
  MtcVersion: { ...version, label: "Controller", description: "Name, version and date of the controller's firmware" },
  ScanCodesStateRam: { ...scanCodes, label: "Scan codes in RAM",
    description: "True when the current level has scan codes in RAM" },
  ScanCodesStateRom: { ...scanCodes, direct, label: "Scan codes in ROM",
    description: "True when the current level has scan codes in ROM" },
  UserLed: { type: "Boolean", access: "RW", group: "Leds", needs: FIRMWARE, states: ["off", "lit"], label: "User LED",
    restored: true, description: "The user's status LED, true when lit" },
  Watchdog: { ...watchdog, type: "Byte", label: "Watchdog", writeRule: "feed",
    description: "Any write restarts the watchdog" },
  WatchdogTime: { ...watchdog, type: "UInt32", unit: "ms", range: [0, 1_310_700], label: "Watchdog time",
    writeRule: "timeout",
    description: "The PC resets, with no orderly shutdown, unless Watchdog is written this often; 0 turns that off" },
} as const satisfies Record<VariableName, Omit<MtcDefinition, "name">>;

type Table = typeof VARIABLES;

/** The names of the variables whose rows match `Row`. */
export type NameWhere<Row> = { [Name in VariableName]: Table[Name] extends Row ? Name : never }[VariableName];

/** Every name, in the table's order. */
export const VARIABLE_NAMES = Object.keys(VARIABLES) as readonly VariableName[];

const DEFINITIONS = Object.fromEntries(VARIABLE_NAMES.map((name) => [name, { name, ...VARIABLES[name] }]));

/** The row of one of the MTC's variables. */
export function definitionOf(name: VariableName): MtcDefinition {
  return DEFINITIONS[name];
}
