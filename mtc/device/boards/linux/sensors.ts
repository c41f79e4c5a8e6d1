import { channelGauge, findChannel, type Gauge } from "../../../../hal/linux/hwmon.ts";
import { isClockBatteryFlat } from "../../../../hal/linux/machine.ts";
import { refuseOpenInput } from "../../../../hal/linux/open_input.ts";
import { Located } from "../../../../hal/linux/sysfs.ts";
import { findZone, zoneGauge } from "../../../../hal/linux/thermal.ts";
import type { Sensor } from "../../controller/peripherals.ts";
import type { VariableDefinition } from "../../definition.ts";
import type { RawValue } from "../../sample.ts";
import type { GaugeSource } from "../file/gauge.ts";
import type { SensorSource } from "../file/linux.ts";
import { KernelQueue, type PeripheralContext } from "./kernel_queue.ts";

/** A variable that the kernel measures. Each has a queue of its own, so a slow one holds up no other. */
export function linuxSensor(
  { loop, root, onOpen }: PeripheralContext,
  { name, type, length, range }: VariableDefinition,
  source: SensorSource,
): Sensor {
  const queue = new KernelQueue(loop, `The sensor for ${name}`);
  if (source === "rtc") return { read: (done) => queue.ask(() => isClockBatteryFlat(root), done) };

  const gauges = source.map((each) => new Located(() => findGauge(root, each)));
  const read = async (): Promise<RawValue> => {
    if (type === "Boolean") return await gauges[0].use((gauge) => isAlarmed(gauge, source[0]));
    const values = new Array<number>(length ?? 1).fill(0);
    for (const [index, each] of gauges.entries()) {
      values[index] = await each.use((one) => measure(one, source[index], range));
    }
    return length ? values : values[0];
  };
  // It must be there at the start, but need not have a reading.
  for (const gauge of gauges) onOpen((done) => queue.perform(() => gauge.use((): void => {}), done));
  return { read: (done) => queue.ask(read, done) };
}

async function findGauge(root: string, { from, quantity }: GaugeSource): Promise<Gauge> {
  if ("zone" in from) return zoneGauge(await findZone(root, from.zone, from.index));
  return channelGauge(await findChannel(root, from, quantity));
}

/** What is within the variable's own range is believed, as 255 °C may be in an oven. */
async function measure(
  gauge: Gauge,
  { quantity, scale, offset }: GaugeSource,
  range?: VariableDefinition["range"],
): Promise<number> {
  const reading = await gauge.value(), value = reading * scale + offset;
  if (!range || value < range[0] || value > range[1]) refuseOpenInput(quantity, reading);
  return value;
}

async function isAlarmed(gauge: Gauge, source: GaugeSource): Promise<boolean> {
  const value = await measure(gauge, source);
  if (source.above === undefined && source.below === undefined) return await gauge.alarm();
  return value > (source.above ?? Infinity) || value < (source.below ?? -Infinity);
}
