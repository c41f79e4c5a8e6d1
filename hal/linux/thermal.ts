import { join } from "node:path";
import { DeviceError } from "./device_error.ts";
import type { Gauge } from "./hwmon.ts";
import { LOWEST_TRIP_CELSIUS, noLimit } from "./hwmon_alarms.ts";
import { classFolder, listNames, matches, notFound, peekAttribute, peekNumber, readNumber } from "./sysfs.ts";

/** A thermal zone. */
export interface Zone {
  /** "cpu-thermal" or "acpitz", say. */
  readonly type: string;
  /** Its place among the zones of that type, from 0. */
  readonly index: number;
  readonly folder: string;
}

/** Every thermal zone. It takes no reading. */
export async function listZones(root: string): Promise<Zone[]> {
  const zones: Zone[] = [];
  for (const name of await listNames(classFolder(root, "thermal"))) {
    const folder = join(classFolder(root, "thermal"), name);
    const type = name.startsWith("thermal_zone") ? await peekAttribute(join(folder, "type")) : undefined;
    if (type) zones.push({ type, index: zones.filter((zone) => zone.type === type).length, folder });
  }
  return zones;
}

/** The zone at `index` among those whose type fits. */
export async function findZone(root: string, type: string, index: number): Promise<Zone> {
  const zones = await listZones(root);
  const zone = zones.filter((zone) => matches(type, zone.type))[index];
  const wanted = `the zone ${JSON.stringify(type)}${index > 0 ? ` with index ${index}` : ""}`;
  if (!zone) throw notFound(wanted, classFolder(root, "thermal"), zones.map(({ type }) => type));
  return zone;
}

/** The readings of a zone. It is too hot from its lowest hot or critical trip point on. */
export function zoneGauge({ type, folder }: Zone): Gauge {
  const value = async (): Promise<number> => {
    if (await peekAttribute(join(folder, "type")) !== type) throw new DeviceError("gone", `${folder} has gone`);
    return await readNumber(join(folder, "temp")) / 1000;
  };
  const alarm = async (): Promise<boolean> => {
    const now = await value();
    const limits: number[] = [];
    for (let trip = 0, kind; (kind = await peekAttribute(join(folder, `trip_point_${trip}_type`))); trip++) {
      const limit = await peekNumber(join(folder, `trip_point_${trip}_temp`)) ?? 0;
      if ((kind === "hot" || kind === "critical") && limit >= 1000 * LOWEST_TRIP_CELSIUS) limits.push(limit / 1000);
    }
    if (limits.length === 0) throw noLimit(`the zone ${type}`);
    return now >= Math.min(...limits);
  };
  return { value, alarm };
}
