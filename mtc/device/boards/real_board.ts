import type { Bus } from "../../../hal/bus/bus.ts";
import type { Files } from "../../../hal/files/files.ts";
import { hasLibc } from "../../../hal/linux/libc.ts";
import { readBootId } from "../../../hal/linux/machine.ts";
import type { Loop } from "../../../hal/loop/loop.ts";
import type { Board } from "../device.ts";
import { RegisterDriver } from "../drivers/register_driver.ts";
import { parseToml, readToml } from "../../base/toml/toml.ts";
import { type BoardFile, boardFileSchema, type RegisterBoardFile } from "./file/board_file.ts";
import type { RegisterBus } from "./file/bus.ts";
import { LINUX_BOARD } from "./load.ts";

/** The `linux` board, or the one in a file. */
export async function loadRealBoard(nameOrPath: string, files: Files): Promise<Board> {
  const file = await readBoardFile(nameOrPath, files);
  if (!hasLibc()) throw new Error(`The board ${file.name} needs Linux, and permission to call its C library`);
  if ("layout" in file) return await registerBoard(file);
  // Nobody has vouched for what was only guessed, so what cannot be opened does not stop the start.
  return await (await import("./linux/linux_board.ts")).linuxBoard(file, { isGuessed: nameOrPath === LINUX_BOARD });
}

/** A board file, read and checked; for `linux`, the one that `probe` would print. */
export async function readBoardFile(nameOrPath: string, files: Files): Promise<BoardFile> {
  if (nameOrPath !== LINUX_BOARD) return await readToml(files, nameOrPath, boardFileSchema);
  return parseToml(await (await import("./linux/probe.ts")).probe("/"), LINUX_BOARD, boardFileSchema);
}

async function registerBoard({ name, description, bus, layout }: RegisterBoardFile): Promise<Board> {
  const createBus = await busMaker(bus);
  return {
    name,
    description: description ?? `a device on the ${bus.kind} bus at ${bus.device}`,
    simulated: false,
    bootId: await readBootId("/"),
    root: bus.root,
    custom: layout.custom?.map(({ definition }) => definition),
    createDevice: (context) => new RegisterDriver(createBus(context.loop), layout, context),
  };
}

async function busMaker(bus: RegisterBus): Promise<(loop: Loop) => Bus> {
  switch (bus.kind) {
    case "port":
      return await import("../../../hal/bus/port_bus.ts").then(({ portBus }) => (loop: Loop) => portBus(loop, bus));
    case "ioctl":
      return await import("../../../hal/bus/ioctl_bus.ts").then(({ ioctlBus }) => (loop: Loop) => ioctlBus(loop, bus));
    case "serial":
      return await import("../../../hal/bus/serial_bus.ts").then(({ serialBus }) => (loop: Loop) =>
        serialBus(loop, bus)
      );
  }
}
