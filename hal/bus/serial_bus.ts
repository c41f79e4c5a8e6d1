import { openSerialPort, type SerialPort, type SerialSettings } from "../linux/serial_port.ts";
import type { Loop } from "../loop/loop.ts";
import type { Bus } from "./bus.ts";
import { type Connection, DeviceBus } from "./device_bus.ts";
import { ModbusConnection, type ModbusSettings } from "./modbus/connection.ts";
import { RtuMaster } from "./modbus/master.ts";

/** A bus that speaks Modbus RTU. Its address spaces are the `TABLES`, and an item of any of them takes two bytes. */
export function serialBus(
  loop: Loop,
  settings: ModbusSettings,
  open: (path: string, settings: SerialSettings) => Promise<SerialPort> = openSerialPort,
): Bus {
  const { device, window } = settings;
  const connect = async (): Promise<Connection> =>
    new ModbusConnection(loop, new RtuMaster(loop, await open(device, settings), settings), settings);
  return new DeviceBus(loop, { name: device, bytesPerAddress: 2, window, connect });
}
