import type { Layout } from "../../drivers/layout.ts";
import * as s from "../../../base/toml/schema.ts";
import { type AnyRegisterBus, busSchema, type LinuxBus, type RegisterBus } from "./bus.ts";
import { NAME } from "./common.ts";
import { checkLayout, layoutShape, mailboxOn } from "./layout.ts";
import { type LinuxParts, linuxShape } from "./linux.ts";

/** The format that `probe` writes, and the newest that is read. */
export const BOARD_FILE_VERSION = 1;

interface Heading {
  readonly name: string;
  readonly description: string | undefined;
}

/** A board whose MTC is a device with registers. */
export interface RegisterBoardFile extends Heading {
  readonly bus: RegisterBus;
  readonly layout: Layout;
}

/** A board whose MTC is the software controller, on the kernel's devices. */
export interface LinuxBoardFile extends Heading {
  readonly bus: LinuxBus;
  readonly parts: LinuxParts;
}

/** A board file that has passed every check that needs no device. */
export type BoardFile = RegisterBoardFile | LinuxBoardFile;

const version: s.Schema<number> = (value, place) => {
  if (value === undefined) {
    throw new s.SchemaError(`is missing; a board file starts with version = ${BOARD_FILE_VERSION}`, place.keys);
  }
  if (typeof value === "number" && Number.isInteger(value) && value > BOARD_FILE_VERSION) {
    const problem = `${value} is for a newer program; this one reads board files up to version ${BOARD_FILE_VERSION}`;
    throw new s.SchemaError(problem, place.keys);
  }
  return s.integer(1, BOARD_FILE_VERSION)(value, place);
};

/** The bus has been read by the time that these are. */
const HEADING = { version, name: NAME, description: s.optional(s.text()), bus: (): undefined => undefined };

/** A whole board file. The version is looked at first, and the bus decides which other tables there may be. */
export const boardFileSchema: s.Schema<BoardFile> = (value, place) => {
  ahead("version", version)(value, place);
  const bus = ahead("bus", busSchema)(value, place);
  if (bus.kind !== "linux") return { ...registerBoardSchema(bus)(value, place), bus };
  const { version: _, bus: __, name, description, ...parts } = s.table({ ...HEADING, ...linuxShape() })(value, place);
  return { name, description, bus, parts };
};

/** All of a board file but its bus, which has registers. */
export function registerBoardSchema(bus: AnyRegisterBus): s.Schema<Omit<RegisterBoardFile, "bus">> {
  return (value, place) => {
    const shape = layoutShape({ bus, mailbox: ahead("mailbox", mailboxOn(bus))(value, place) });
    const { version: _, bus: __, name, description, ...layout } = s.table({ ...HEADING, ...shape })(value, place);
    checkLayout(layout, bus);
    return { name, description, layout };
  };
}

/** Reads one key of the file before the others. */
function ahead<T>(wanted: string, schema: s.Schema<T>): s.Schema<T> {
  return (value, place) => {
    const given = value as Record<string, unknown>;
    const key = Object.keys(given).find((key) => s.fold(key) === wanted) ?? wanted;
    return schema(given[key], { ...place, keys: [key] });
  };
}
