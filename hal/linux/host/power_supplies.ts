// See Documentation/ABI/testing/sysfs-class-power in the kernel's source.
import { join } from "node:path";
import { DeviceError } from "../device_error.ts";
import { classFolder, listNames, peekAttribute, peekNumber, readAttribute } from "../sysfs.ts";

/** Something that powers the machine. */
export interface PowerSupply {
  /** Such as "AC" or "BAT0". */
  readonly name: string;
  /** `external` is the mains, or another supply from outside such as USB. */
  readonly kind: "external" | "battery" | "ups";
  readonly model: string | undefined;
  readonly folder: string;
}

/** The state of a battery or a UPS. */
export interface BatteryState {
  /** Whether the machine runs on it. */
  readonly isOnBattery: boolean;
  /** Whether the machine runs on it, and neither it nor another of the machine's batteries will last. */
  readonly isRunningOut: boolean;
  /** Such as "Charging" or "Full". */
  readonly status: string | undefined;
  /** In %. */
  readonly charge: number | undefined;
  /** The seconds until it is empty, if it can tell. */
  readonly runTime: number | undefined;
}

const SECONDS_PER_HOUR = 3600;
const NEARLY_EMPTY_PERCENT = 10;

/** The machine's supplies. Batteries of mice, scanners and the like are left out, as are empty bays. */
export async function listPowerSupplies(root: string): Promise<PowerSupply[]> {
  const supplies: PowerSupply[] = [];
  for (const name of await listNames(classFolder(root, "power_supply"))) {
    const folder = join(classFolder(root, "power_supply"), name);
    const type = await peekAttribute(join(folder, "type"));
    if (type === undefined || await peekAttribute(join(folder, "scope")) === "Device") continue;
    const kind = type === "Battery" ? "battery" : type === "UPS" ? "ups" : "external";
    if (kind !== "external" && await peekNumber(join(folder, "present")) === 0) continue;
    supplies.push({ name, kind, model: await peekAttribute(join(folder, "model_name")), folder });
  }
  return supplies;
}

/** Whether an external supply gives power. */
export async function isOnline({ name, folder }: PowerSupply): Promise<boolean> {
  const text = await readAttribute(join(folder, "online"));
  if (text === undefined) throw new DeviceError("gone", `The power supply ${name} does not say whether it is online`);
  if (!/^\d$/.test(text)) throw new DeviceError("failed", `${join(folder, "online")} holds no number`);
  return text !== "0";
}

/** `all` are the machine's supplies, this one among them. */
export async function readBattery(supply: PowerSupply, all: readonly PowerSupply[]): Promise<BatteryState> {
  const status = await readAttribute(join(supply.folder, "status"));
  let isOnBattery = status === undefined ? !await isOnline(supply) : status === "Discharging";
  if (status === "Unknown") isOnBattery = await hasLostInput(supply, all);
  // A battery also discharges on the mains, to reach a charge limit or to calibrate. A UPS feeds the mains input.
  for (const other of supply.kind === "battery" ? all : []) {
    if (isOnBattery && other.kind === "external" && await isOnline(other).catch(() => false)) isOnBattery = false;
  }
  // A machine with two batteries empties one, and then goes on with the other.
  let isRunningOut = isOnBattery;
  for (const each of supply.kind === "battery" ? all.filter(({ kind }) => kind === "battery") : [supply]) {
    isRunningOut &&= await isNearlyEmpty(each);
  }
  const [charge, runTime] = [await readCharge(supply), await readRunTime(supply, isOnBattery)];
  return { isOnBattery, isRunningOut, status, charge, runTime };
}

/** For a gauge that cannot tell which way the current flows: a UPS's own input decides, and for a battery the mains. */
async function hasLostInput(supply: PowerSupply, all: readonly PowerSupply[]): Promise<boolean> {
  for (const { folder } of supply.kind === "ups" ? [supply] : all) {
    const isInput = supply.kind === "ups" || await peekAttribute(join(folder, "type")) === "Mains";
    if (isInput && await peekNumber(join(folder, "online")) === 0) return true;
  }
  return false;
}

async function isNearlyEmpty(supply: PowerSupply): Promise<boolean> {
  const charge = await readCharge(supply) ?? 100;
  return (charge >= 0 && charge <= NEARLY_EMPTY_PERCENT) ||
    await peekAttribute(join(supply.folder, "capacity_level")) === "Critical";
}

async function readCharge({ folder }: PowerSupply): Promise<number | undefined> {
  return await peekNumber(join(folder, "capacity")) ?? await readRatio(folder, "energy_now", "energy_full", 100) ??
    await readRatio(folder, "charge_now", "charge_full", 100);
}

async function readRunTime({ folder }: PowerSupply, isOnBattery: boolean): Promise<number | undefined> {
  const given = await peekNumber(join(folder, "time_to_empty_now")) ||
    await peekNumber(join(folder, "time_to_empty_avg"));
  if (given || !isOnBattery) return given || undefined;
  return await readRatio(folder, "energy_now", "power_now", SECONDS_PER_HOUR) ??
    await readRatio(folder, "charge_now", "current_now", SECONDS_PER_HOUR);
}

/** One file's number divided by another's, times `factor`, and rounded. */
async function readRatio(folder: string, part: string, whole: string, factor: number): Promise<number | undefined> {
  const [above, below] = [await peekNumber(join(folder, part)), await peekNumber(join(folder, whole))];
  // Some drivers give the current of a discharge as negative.
  return above !== undefined && below ? Math.round(factor * above / Math.abs(below)) : undefined;
}
