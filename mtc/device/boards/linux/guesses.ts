import type { Channel, Quantity } from "../../../../hal/linux/hwmon.ts";
import type { Zone } from "../../../../hal/linux/thermal.ts";
import type { SensorName } from "../../controller/peripherals.ts";

/** Something that the kernel measures. */
export type Measured = Channel | Zone;

/** Tells a measurement by its chip and label, or by its zone's type. */
type Clue = { readonly chip?: RegExp; readonly label?: RegExp } | { readonly zone: RegExp };

/** Chips that are no part of the PC's own monitoring, whatever their labels say. */
const FOREIGN_CHIP = /^(nvme|drivetemp|amdgpu|radeon|nouveau|i915|xe$|iwlwifi|ath\d|mt7|BAT|AC$|ADP|ucsi|hidpp)/;

const SUPER_IO_CHIP = /^(nct\d|w83|it8|f7\d|f8\d|sch\d|smsc|pc87|dme|vt1211|asus|atk)/;

/** For each variable, its quantity and the clues to it, best first. */
const CLUES: Readonly<Partial<Record<SensorName, readonly [Quantity, ...Clue[]]>>> = {
  CpuTemperatureIntern: [
    "temp",
    { chip: /^coretemp$/, label: /^(Package|Physical) id/ },
    { chip: /^(k10temp|zenpower)$/, label: /^Tdie$/ },
    { chip: /^(coretemp|k10temp|k8temp|zenpower|via_cputemp)$/ },
    { zone: /^x86_pkg_temp$/ },
    { zone: /cpu/i },
    { chip: /cpu/i },
    { zone: /soc|package|core|^imx_thermal|^bcm2835/i },
    { chip: /soc/i },
  ],
  CpuTemperatureSocket: ["temp", { label: /^(CPUTIN|CPU|CPU[ _]?(Temp(erature)?|Socket))$/i }],
  IoTemperature: [
    "temp",
    { label: /^(SYSTIN|System|Board|Motherboard|M\/?B|Ambient)([ _]Temp(erature)?)?$/i },
    { chip: /^(lm75|tmp\d+|pct2075|stds75)/ },
    { zone: /^(acpitz|board|ambient)/i },
    { chip: /^(acpitz|pch_)/ },
  ],
  FpdTemperature: ["temp", { label: /display|panel|lcd/i }, { zone: /display|panel|lcd/i }],
  IpcVoltageCore: ["in", { label: /^(CPU[ _]?)?V[ _]?core|^vdd[ _]?(core|cpu)/i }],
  IpcVoltage2_5: ["in", { label: /^\+?2[.V]5V?\b/i }],
  IpcVoltage3_3: ["in", { label: /^(\+?3[.V]3V?|3VCC)( Voltage)?$/i }],
  IpcVoltage5: ["in", { label: /^\+?5(\.0)?V( Voltage)?$/i }],
  IpcVoltage12: ["in", { label: /^\+?12(\.0)?V( Voltage)?$/i }],
  IpcVoltageBattery: ["in", { label: /^V[ _]?bat/i }],
  CpuAlarmFan: ["fan", { label: /cpu|processor/i }],
};

/** The variables that there are clues to. */
export const GUESSED_NAMES = Object.keys(CLUES) as readonly SensorName[];

/** The measurements that may be a variable's, likeliest first. */
export function candidatesFor(name: SensorName, all: readonly Measured[]): Measured[] {
  const [quantity, ...clues] = CLUES[name]!;
  const fits = (clue: Clue, measured: Measured): boolean => {
    if ("type" in measured) return "zone" in clue && clue.zone.test(measured.type);
    if ("zone" in clue || measured.quantity !== quantity || isForeign(measured)) return false;
    return (clue.chip?.test(measured.chip) ?? true) && (clue.label?.test(measured.label ?? "") ?? true);
  };
  return clues.flatMap((clue) => all.filter((measured) => fits(clue, measured)));
}

/** Whether it is an input of a Super I/O or monitoring chip, which a board's maker may have left unconnected. */
export function isSpareInput(measured: Measured): boolean {
  return !("type" in measured) && (SUPER_IO_CHIP.test(measured.chip) || /TIN\d*$/.test(measured.label ?? ""));
}

/** Whether a channel belongs to a disk, a graphics card or the like. */
export function isForeign({ chip }: Channel): boolean {
  return FOREIGN_CHIP.test(chip);
}
