// Reads what `smartctl --json` has written. A privileged timer runs it, so that this process needs no privilege.
import { join } from "node:path";
import type { DriveHealth } from "./drives.ts";
import { HANDOVER_FOLDER } from "./handover.ts";

/** One drive's report. */
export interface SmartReport {
  /** In full, where the kernel has only the first 16 characters of a SATA drive's. */
  readonly model: string | undefined;
  readonly serialNumber: string | undefined;
  readonly health: DriveHealth;
  /** When it was written, in milliseconds since 1970. */
  readonly writtenMs: number;
}

const MAX_REPORT_BYTES = 1024 * 1024;
/** The names in smartctl's drive database of attributes whose normalised value falls from 100 as the drive wears. */
const LIFE_LEFT =
  /^(SSD_Life_Left|Media_Wearout_Indicator|Wear_Leveling_Count|Percent_Life(time)?_Remain(ing)?|Remaining_Life(time_Perc)?|Lifetime_Left|(Drive_Life|Lifetime)_Remaining%|Perc_Rated_Life_Remain|PCT_Life_Remaining)$/;
const SPARE_LEFT = /^(Available_Reservd_Space|Spares_Remaining_Perc)$/;

/** The report on the drive with this kernel name. Undefined if there is none, or it is cut short or too large. */
export async function readSmartReport(root: string, kernelName: string): Promise<SmartReport | undefined> {
  const path = join(root, HANDOVER_FOLDER, `${kernelName}.json`);
  try {
    const { size, mtime } = await Deno.stat(path);
    if (size > MAX_REPORT_BYTES) return undefined;
    const json: unknown = JSON.parse(await Deno.readTextFile(path));
    const text = (key: string): string | undefined => {
      const found = at(json, key);
      return typeof found === "string" && found.trim() || undefined;
    };
    const writtenMs = mtime?.getTime() ?? 0;
    return { model: text("model_name"), serialNumber: text("serial_number"), health: healthOf(json), writtenMs };
  } catch {
    return undefined;
  }
}

function healthOf(json: unknown): DriveHealth {
  const hasPassed = at(json, "smart_status", "passed");
  const nvme = at(json, "nvme_smart_health_information_log");
  const statistics = listAt(json, "ata_device_statistics", "pages").flatMap((page) => listAt(page, "table"));
  const endurance = statistics.find((row) => at(row, "name") === "Percentage Used Endurance Indicator");
  // Some hard disks use the numbers of these attributes for other things.
  const attributes = numberAt(json, "rotation_rate") ? [] : listAt(json, "ata_smart_attributes", "table");
  const lifeLeft = percentOf(attributes, LIFE_LEFT);
  return {
    isFailing: typeof hasPassed === "boolean" ? !hasPassed : undefined,
    wear: numberAt(nvme, "percentage_used") ?? numberAt(endurance, "value") ??
      numberAt(json, "endurance_used", "current_percent") ?? (lifeLeft && 100 - lifeLeft),
    spare: numberAt(nvme, "available_spare") ?? percentOf(attributes, SPARE_LEFT),
    temperature: numberAt(json, "temperature", "current"),
    powerOnHours: numberAt(json, "power_on_time", "hours"),
  };
}

/** The least of the attributes with such a name. Drives that leave one unused give 0, 200 or 253. */
function percentOf(attributes: readonly unknown[], name: RegExp): number | undefined {
  const values = attributes.filter((row) => name.test(`${at(row, "name")}`)).map((row) => numberAt(row, "value") ?? 0);
  const usable = values.filter((value) => value >= 1 && value <= 100);
  return usable.length > 0 ? Math.min(...usable) : undefined;
}

function at(json: unknown, ...keys: string[]): unknown {
  return keys.reduce((inner, key) => (inner as Record<string, unknown> | undefined)?.[key], json);
}

function numberAt(json: unknown, ...keys: string[]): number | undefined {
  const found = at(json, ...keys);
  return typeof found === "number" ? found : undefined;
}

function listAt(json: unknown, ...keys: string[]): unknown[] {
  const found = at(json, ...keys);
  return Array.isArray(found) ? found : [];
}
