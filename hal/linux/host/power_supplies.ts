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
  /** Such as "Charging" or "Full". */
  readonly status: string | undefined;
  /** In %. */
  readonly charge: number | undefined;
  /** The seconds until it is empty, if it can tell. */
  readonly runTime: number | undefined;
}

const SECONDS_PER_HOUR = 3600;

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
  const peek = (name: string): Promise<number | undefined> => peekNumber(join(supply.folder, name));
  const status = await readAttribute(join(supply.folder, "status"));
  let isOnBattery = status === undefined ? !await isOnline(supply) : status === "Discharging";
  // A battery also discharges on the mains, to reach a charge limit or to calibrate. A UPS feeds the mains input.
  for (const other of supply.kind === "battery" ? all : []) {
    if (isOnBattery && other.kind === "external" && await isOnline(other).catch(() => false)) isOnBattery = false;
  }
  const ratio = async (part: string, whole: string): Promise<number | undefined> => {
    const [above, below] = [await peek(part), await peek(whole)];
    // Some drivers give the current of a discharge as negative.
    return above !== undefined && below ? above / Math.abs(below) : undefined;
  };
  let charge = await peek("capacity");
  charge ??= scaled(await ratio("energy_now", "energy_full") ?? await ratio("charge_now", "charge_full"), 100);
  let runTime = await peek("time_to_empty_now") || await peek("time_to_empty_avg") || undefined;
  if (runTime === undefined && isOnBattery) {
    const hours = await ratio("energy_now", "power_now") ?? await ratio("charge_now", "current_now");
    runTime = scaled(hours, SECONDS_PER_HOUR);
  }
  return { isOnBattery, status, charge, runTime };
}

function scaled(value: number | undefined, factor: number): number | undefined {
  return value && Math.round(value * factor);
}
