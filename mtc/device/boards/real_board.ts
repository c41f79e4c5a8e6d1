import type { Bus } from "../../../hal/bus/bus.ts";
import { guardedBus } from "../../../hal/bus/guarded_bus.ts";
import type { Files } from "../../../hal/files/files.ts";
import { hasLibc } from "../../../hal/linux/libc.ts";
import { readBootId } from "../../../hal/linux/machine.ts";
import type { Loop } from "../../../hal/loop/loop.ts";
import { reachOf } from "../../../hal/registers/field.ts";
import type { VariableDefinition } from "../definition.ts";
import type { Board } from "../device.ts";
import type { Location } from "../drivers/layout.ts";
import { RegisterDriver } from "../drivers/register_driver.ts";
import { SchemaError } from "../../base/toml/schema.ts";
import { UsageError } from "../../base/usage_error.ts";
import { parseToml, readToml } from "../../base/toml/toml.ts";
import type { BoardDescription } from "./description.ts";
import {
  BOARD_FILE_VERSION,
  type BoardFile,
  boardFileSchema,
  type RegisterBoardFile,
  registerBoardSchema,
} from "./file/board_file.ts";
import type { OwnBus, RegisterBus } from "./file/bus.ts";
import { LINUX_BOARD } from "./names.ts";

/** The `linux` board, or the one in a file. */
export async function loadRealBoard(nameOrPath: string, files: Files): Promise<Board> {
  return await boardOfFile(await readBoardFile(nameOrPath, files), nameOrPath === LINUX_BOARD);
}

/** The board that an object describes. */
export async function describedBoard({ bus, ...tables }: BoardDescription): Promise<Board> {
  const given = { version: BOARD_FILE_VERSION, ...tables, bus };
  const place = { keys: [], folder: "." };
  try {
    if (!isBus(bus)) return await boardOfFile(boardFileSchema(given, place), false);
    if (![1, 2, 4].includes(bus.bytesPerAddress)) {
      throw new SchemaError("must be 1, 2 or 4", ["bus", "bytesPerAddress"]);
    }
    const own: OwnBus = { kind: "own", registerBytes: bus.bytesPerAddress, window: { first: 0, last: 0xffff_ffff } };
    const file = registerBoardSchema(own)(given, place);
    return await registerBoard(file, `a device on ${bus.name}`, (loop) => guardedBus(bus, loop));
  } catch (error) {
    throw error instanceof SchemaError
      ? new UsageError(`${["board", ...error.keys].join(".")}: ${error.message}`)
      : error;
  }
}

/** A board file, read and checked; for `linux`, the one that `probe` would print. */
export async function readBoardFile(nameOrPath: string, files: Files): Promise<BoardFile> {
  if (nameOrPath !== LINUX_BOARD) return await readToml(files, nameOrPath, boardFileSchema);
  return parseToml(await (await import("./linux/probe.ts")).probe("/"), LINUX_BOARD, boardFileSchema);
}

function isBus(bus: BoardDescription["bus"] | undefined): bus is Bus {
  return typeof bus?.submit === "function";
}

/** Nobody has vouched for a board that `isGuessed`, so what cannot be opened on it does not stop the start. */
async function boardOfFile(file: BoardFile, isGuessed: boolean): Promise<Board> {
  if (!hasLibc()) throw new Error(`The board ${file.name} needs Linux, and permission to call its C library`);
  if (!("layout" in file)) return await (await import("./linux/linux_board.ts")).linuxBoard(file, { isGuessed });
  const { bus } = file;
  return {
    ...await registerBoard(file, `a device on the ${bus.kind} bus at ${bus.device}`, await busMaker(bus)),
    root: bus.root,
  };
}

async function registerBoard(
  { name, description, layout }: Omit<RegisterBoardFile, "bus">,
  usualDescription: string,
  createBus: (loop: Loop) => Bus,
): Promise<Board> {
  return {
    name,
    description: description ?? usualDescription,
    simulated: false,
    bootId: await readBootId("/"),
    columns: Object.fromEntries(
      Object.entries(layout.variables).map(([name, location]) => [name, columnsAt(name, location)]),
    ),
    custom: layout.custom?.map(({ definition, location }) => ({
      ...definition,
      ...columnsAt(definition.name, location),
    })),
    createDevice: (context) => new RegisterDriver(createBus(context.loop), layout, context),
  };
}

/** What a variable's register adds to its row. */
function columnsAt(name: string, location: Location): Pick<VariableDefinition, "fittedLength" | "reach"> {
  return {
    ...name === "IpcFanRpm" && { fittedLength: location.count },
    ...!location.float && { reach: reachOf(location) },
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
