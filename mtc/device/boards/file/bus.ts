import { layOut, type Member, MEMBER_BYTES, statedSize } from "../../../../hal/bus/ioctl_argument.ts";
import type { IoctlSettings } from "../../../../hal/bus/ioctl_bus.ts";
import type { PortSettings } from "../../../../hal/bus/port_bus.ts";
import type { ModbusSettings } from "../../../../hal/bus/modbus/connection.ts";
import { hex, type Window } from "../../../../hal/bus/window.ts";
import type { ByteOrder } from "../../../../hal/registers/placement.ts";
import * as s from "../../../base/toml/schema.ts";
import { ORDER, UINT32 } from "./common.ts";

/** What the `[bus]` table may say of any bus. */
interface CommonSettings {
  /** The folder that holds sys and proc, and on the linux bus dev too. */
  readonly root: string;
}

/** A bus to a device with registers. */
export type RegisterBus =
  & CommonSettings
  & { readonly wordOrder?: ByteOrder }
  & (
    | { readonly kind: "port" } & PortSettings
    | { readonly kind: "ioctl" } & IoctlSettings
    | { readonly kind: "serial" } & ModbusSettings
  );

/** The kernel's own interfaces. */
export interface LinuxBus extends CommonSettings {
  readonly kind: "linux";
}

/** A bus that a program has brought, of which the layout needs to know little. */
export interface OwnBus {
  readonly kind: "own";
  readonly registerBytes: number;
  readonly window: Window;
  readonly wordOrder?: ByteOrder;
}

/** Any bus that registers can be placed on. */
export type AnyRegisterBus = RegisterBus | OwnBus;

const LAST_PORT = 0xffff;
const PORT: s.Schema<number | undefined> = s.optional(s.integer(0, LAST_PORT));
const RETRIES: s.Schema<number> = s.optional(s.integer(0, 10), 2);
const ROOT: s.Schema<string> = s.optional(s.path(), "/");
const WITH_REGISTERS = { root: ROOT, wordOrder: ORDER };

const windowUpTo = (last: number): s.Schema<Window> =>
  s.convert(s.table({ first: s.integer(0, last), last: s.integer(0, last) }), (window) => {
    if (window.first > window.last) throw new Error("ends before it starts");
    return window;
  });

const memberValue: s.Schema<Member["value"]> = (value, place) =>
  (typeof value === "string" ? s.choice(["address", "length", "data"]) : UINT32)(value, place);

const member: s.Schema<Member> = s.convert(
  s.table({ type: s.choice(["u8", "u16", "u32", "u64", "pointer"]), value: memberValue }),
  ({ type, value }) => {
    if (type === "pointer" && value !== "data") throw new Error('a pointer can only have the value "data"');
    if (typeof value === "number" && value >= 256 ** MEMBER_BYTES[type]) throw new Error(`${value} is no ${type}`);
    return { type, value };
  },
);

const call: s.Schema<IoctlSettings["read"]> = s.convert(
  s.table({ request: UINT32, argument: s.list(member, 32) }),
  ({ request, argument }) => {
    if (argument.filter(({ value }) => value === "data").length !== 1) {
      throw new s.SchemaError('needs exactly one member with the value "data"', ["argument"]);
    }
    const { size } = layOut(argument);
    const stated = statedSize(request) ?? size;
    if (stated === size) return { request, argument };
    throw new s.SchemaError(`has ${size} bytes, but the request ${hex(request)} takes ${stated}`, ["argument"]);
  },
);

const setupCall: s.Schema<IoctlSettings["setup"][number]> = s.table({ request: UINT32, value: UINT32 });

/** The `[bus]` table. */
export const busSchema: s.Schema<RegisterBus | LinuxBus> = s.convert(
  s.tagged("kind", {
    port: {
      ...WITH_REGISTERS,
      device: s.optional(s.path(), "/dev/port"),
      base: PORT,
      indexPort: PORT,
      dataPort: PORT,
      window: windowUpTo(LAST_PORT),
    },
    ioctl: {
      ...WITH_REGISTERS,
      device: s.path(),
      window: windowUpTo(0xffff_ffff),
      registerBytes: s.optional(s.integer(1, 4), 1),
      setup: s.list(setupCall, 32),
      read: call,
      write: s.optional(call),
      timeoutMs: s.optional(s.integer(1, 60_000), 1000),
      retries: RETRIES,
    },
    serial: {
      ...WITH_REGISTERS,
      device: s.path(),
      baud: s.optional(s.integer(50, 4_000_000), 19_200),
      parity: s.optional(s.choice(["none", "even", "odd"]), "even"),
      stopBits: s.optional(s.integer(1, 2)),
      echo: s.optional(s.boolean(), false),
      singleWrites: s.optional(s.boolean(), true),
      unit: s.integer(1, 247),
      window: s.optional(windowUpTo(0xffff), { first: 0, last: 0xffff }),
      timeoutMs: s.optional(s.integer(1, 60_000), 200),
      retries: RETRIES,
    },
    linux: { root: ROOT },
  }),
  (bus) => {
    if (bus.kind === "ioctl") checkIoctl(bus);
    // Modbus gives each character 11 bits, so a second stop bit takes the place of parity.
    if (bus.kind === "serial") return { ...bus, stopBits: bus.stopBits ?? (bus.parity === "none" ? 2 : 1) };
    if (bus.kind !== "port") return bus;
    const { kind, device, window, root, wordOrder } = bus;
    return { kind, device, window, root, wordOrder, addressing: addressingOf(bus) };
  },
);

/** How many bytes one address of a bus holds. */
export function bytesPerAddress(bus: AnyRegisterBus): number {
  return "registerBytes" in bus ? bus.registerBytes : bus.kind === "serial" ? 2 : 1;
}

function addressingOf(
  { base, indexPort, dataPort, window }: { base?: number; indexPort?: number; dataPort?: number; window: Window },
): PortSettings["addressing"] {
  if (base !== undefined && indexPort === undefined && dataPort === undefined) {
    if (base + window.last <= LAST_PORT) return { base };
    throw new s.SchemaError(`from base ${hex(base)} it runs past the last port, ${hex(LAST_PORT)}`, ["window"]);
  }
  if (base !== undefined || indexPort === undefined || dataPort === undefined) {
    throw new Error("give either base, or index_port and data_port; there are no default ports");
  }
  if (indexPort === dataPort) throw new s.SchemaError("is the same port as index_port", ["data_port"]);
  if (window.last > 0xff) throw new s.SchemaError("an index port reaches no further than 0xFF", ["window"]);
  return { indexPort, dataPort };
}

function checkIoctl({ setup, read, write, window, registerBytes }: IoctlSettings): void {
  if (registerBytes === 3) throw new s.SchemaError("must be 1, 2 or 4", ["register_bytes"]);
  for (const [key, call] of Object.entries({ read, write })) {
    call?.argument.forEach(({ type, value }, index) => {
      const refuse = (problem: string): never => {
        throw new s.SchemaError(`a ${type} cannot hold ${problem}`, [key, "argument", index]);
      };
      if (value === "address" && window.last >= 256 ** MEMBER_BYTES[type]) refuse(`the address ${hex(window.last)}`);
      if (value === "data" && MEMBER_BYTES[type] < registerBytes) refuse(`a register of ${registerBytes} bytes`);
    });
    if (call && window.last > window.first && !call.argument.some(({ value }) => value === "address")) {
      throw new s.SchemaError('needs a member with the value "address"', [key, "argument"]);
    }
  }
  const repeated = setup.findIndex(({ request }) => request === read.request || request === write?.request);
  if (repeated >= 0) throw new s.SchemaError("that request takes a struct, not a number", ["setup", repeated]);
}
