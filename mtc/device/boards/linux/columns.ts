import type { SensorName } from "../../controller/peripherals.ts";
import type { BoardColumns } from "../../device.ts";
import { definitionOf } from "../../variables.ts";
import type { LinuxParts } from "../file/linux.ts";

/**
 * What a linux board adds to the MTC's rows: how many fans it has, and which variables only repeat another's sensor.
 * An alarm bit that uses the kernel's limits can also fail for lack of one, unless `probe` has just seen that limit.
 */
export function columnsOf({ sensors }: LinuxParts, isGuessed: boolean): BoardColumns {
  const gauges = Object.entries(sensors).flatMap(([name, source]) =>
    source === "rtc" ? [] : source.map((gauge) => ({
      name: name as SensorName,
      gauge,
      place: JSON.stringify([gauge.quantity, gauge.from]),
    }))
  );
  const measuredPlaces = gauges.filter(({ name }) => definitionOf(name).measured).map(({ place }) => place);
  const repeating = gauges.filter(({ name, gauge, place }) =>
    !definitionOf(name).measured && measuredPlaces.includes(place) &&
    (isGuessed || gauge.quantity === "fan" || (gauge.above ?? gauge.below) !== undefined)
  );
  const workedOut = (["CpuTemperature", "CpuAlarm"] as const).filter((name) => !sensors[name]);
  return {
    ...Object.fromEntries(
      [...workedOut, ...repeating.map(({ name }) => name)].map((name) => [name, { derived: true }]),
    ),
    IpcFanRpm: { fittedLength: sensors.IpcFanRpm?.length },
  };
}
