import type { Bus } from "../../hal/bus/bus.ts";
import type { Loop } from "../../hal/loop/loop.ts";
import { parseToml } from "../../mtc/base/toml/toml.ts";
import { boardFileSchema, type RegisterBoardFile } from "../../mtc/device/boards/file/board_file.ts";
import type { Board } from "../../mtc/device/device.ts";
import { RegisterDriver } from "../../mtc/device/drivers/register_driver.ts";
import { memoryBus } from "./memory_bus.ts";

/** The board that these tables describe, with plain memory in place of its Modbus device. `wrap` may change the bus. */
export function registerBoard(tables: string, wrap = (bus: Bus, _loop: Loop) => bus) {
  const text = `version = 1\nname = "test"\nbus = { kind = "serial", device = "/dev/none", unit = 1 }\n${tables}`;
  const { layout } = parseToml(text, "b.toml", boardFileSchema) as RegisterBoardFile;
  const device = memoryBus(2);
  const view = new DataView(device.memory.buffer);
  const board: Board = {
    ...{ name: "test", description: "a test board", simulated: false },
    custom: layout.custom!.map(({ definition }) => definition),
    createDevice: (context) => new RegisterDriver(wrap(device.bus, context.loop), layout, context),
  };
  return {
    ...device,
    board,
    put: (address: number, ...words: number[]) => words.forEach((word, i) => view.setUint16(2 * (address + i), word)),
    get: (address: number, count = 1) => Array.from({ length: count }, (_, i) => view.getUint16(2 * (address + i))),
  };
}
