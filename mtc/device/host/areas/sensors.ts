import { join } from "node:path";
import { attachmentOf } from "../../../../hal/linux/host/kernel_file.ts";
import {
  type ChannelKind,
  listSensorChips,
  readChannel,
  type SensorChip,
} from "../../../../hal/linux/host/sensor_chips.ts";
import { refuseOpenInput } from "../../../../hal/linux/open_input.ts";
import { classFolder, listNames, peekAttribute, readNumber } from "../../../../hal/linux/sysfs.ts";
import { listZones } from "../../../../hal/linux/thermal.ts";
import { below, type ComponentPath, SENSORS, withIds } from "../components.ts";
import type { Area, HostRow, Reader, RowSet } from "../reader.ts";

type Kind = Pick<HostRow, "unit" | "range" | "deadband" | "counter" | "history"> & { readonly quantity: string };

const KINDS: Readonly<Record<ChannelKind, Kind>> = {
  temp: { quantity: "temperature", unit: "°C", range: [-55, 150], deadband: 1, history: true },
  in: { quantity: "voltage", unit: "V", range: [-60, 60], deadband: 0.02 },
  fan: { quantity: "fan speed", unit: "1/min", range: [0, 30_000], deadband: 50 },
  curr: { quantity: "current", unit: "A", range: [-100, 100], deadband: 0.05 },
  power: { quantity: "power", unit: "W", range: [0, 1000], deadband: 1 },
  energy: { quantity: "energy", unit: "J", range: [0, Number.MAX_SAFE_INTEGER], counter: true },
  humidity: { quantity: "humidity", unit: "%", range: [0, 100], deadband: 1 },
  freq: { quantity: "frequency", unit: "MHz", range: [0, 10_000], deadband: 50 },
};

const ZONES = below(SENSORS, "ThermalZones", "Thermal zones", "The temperatures that the kernel's cooling goes by");

/** The component of a sensor chip. */
export function chipComponent(id: string, name: string): ComponentPath {
  return below(SENSORS, id, id, `The sensor chip ${name}`);
}

/** The row of one channel. None has an alarm, because only the board's maker knows which inputs are wired. */
export function channelRows(component: ComponentPath, key: string, kind: ChannelKind, label: string): RowSet {
  const { quantity, ...columns } = KINDS[kind];
  const description = `The ${quantity} ${label} of ${component.at(-1)!.label}`;
  const row: HostRow = { type: "Double", label, description, kind: "Host.Sensor", measured: !columns.counter };
  return { component, rows: { [key]: { ...row, ...columns } } };
}

/** Each channel of hwmon, and each thermal zone. */
export function sensorsArea(root: string): Area {
  const signature = async (): Promise<string> =>
    `${await listNames(classFolder(root, "hwmon"))} ${await listNames(classFolder(root, "thermal"))}`;
  const discover = async (): Promise<Reader[]> => [...await chipReaders(root), ...await zoneReaders(root)];
  return { name: "sensor channels", periodMs: 6000, capacity: 256, discover, signature };
}

async function chipReaders(root: string): Promise<Reader[]> {
  const identify = ({ name, address, deviceFolder = "" }: SensorChip): [string, string] => [
    address ? `${name}_${address}` : name,
    attachmentOf(deviceFolder),
  ];
  return withIds(await listSensorChips(root), identify).flatMap(([id, chip]) => {
    const component = chipComponent(id, chip.name);
    return chip.channels.map((channel) => ({
      ...channelRows(component, channel.name, channel.kind, channel.label ?? channel.name),
      device: id,
      read: async () => ({ [channel.name]: plausible(channel.kind, await readChannel(channel)) }),
    }));
  });
}

async function zoneReaders(root: string): Promise<Reader[]> {
  const zones = [];
  for (const zone of await listZones(root)) {
    // ACPI's zones all have one type, and differ in their path in the firmware's tables.
    zones.push({ ...zone, place: await peekAttribute(join(zone.folder, "device/path")) ?? "" });
  }
  return withIds(zones, ({ type, place }) => [type, place]).map(([id, { folder }]) => ({
    ...channelRows(ZONES, id, "temp", id),
    read: async () => ({ [id]: plausible("temp", await readNumber(join(folder, "temp")) / 1000) }),
  }));
}

function plausible(kind: ChannelKind, value: number): number {
  refuseOpenInput(kind, value);
  return value;
}
