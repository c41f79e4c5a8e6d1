import type { Flag, MailboxShape } from "../../../../hal/mailbox/shape.ts";
import type { Bits } from "../../../../hal/registers/placement.ts";
import * as s from "../../../base/toml/schema.ts";
import { UINT32 } from "./common.ts";

/** Some of a mailbox's registers, and the key that declares them. */
export interface MailboxRegisters {
  readonly key: string;
  readonly address: number;
  readonly count: number;
  readonly isWritten: boolean;
}

const BYTE: s.Schema<number> = s.integer(0, 0xff);

const flag: s.Schema<Flag> = s.convert(s.table({ address: UINT32, mask: s.integer(1, 0xff), value: BYTE }), (flag) => {
  if (flag.value & ~flag.mask) throw new Error("can never hold: value has bits outside mask");
  return flag;
});

const bits: s.Schema<Bits> = s.table({ first: s.integer(0, 31), count: s.integer(1, 32) });

const timing = {
  timeoutMs: s.optional(s.integer(1, 60_000), 100),
  retries: s.optional(s.integer(0, 10), 2),
  pollMs: s.optional(s.integer(1, 1000), 1),
} as const;

/** The `[mailbox]` table. */
export const mailboxSchema: s.Schema<MailboxShape> = s.convert(
  s.tagged("kind", {
    fifo: {
      dataAddress: UINT32,
      depth: s.integer(1, 256),
      canWrite: flag,
      canRead: flag,
      reset: s.optional(s.table({ address: UINT32, value: BYTE })),
      readCommand: BYTE,
      writeCommand: BYTE,
      addressBytes: s.integer(1, 2) as s.Schema<1 | 2>,
      checksum: s.choice(["sum", "xor", "crc8", "none"]),
      ...timing,
    },
    registers: {
      parameter: s.table({
        address: UINT32,
        width: s.integer(1, 4),
        byteOrder: s.optional(s.choice(["little", "big"]), "little"),
      }),
      addressBits: bits,
      lengthBits: s.optional(bits),
      readCode: UINT32,
      writeCode: UINT32,
      data: s.table({ address: UINT32, size: s.integer(1, 64) }),
      busy: flag,
      failed: s.optional(flag),
      ...timing,
    },
  }),
  (shape) => {
    if (shape.kind === "fifo") return shape;
    const { addressBits, lengthBits, readCode, writeCode, parameter } = shape;
    const problems = {
      address_bits: beyondParameter(parameter.width, maskOf(addressBits)),
      length_bits: beyondParameter(parameter.width, maskOf(lengthBits)) ??
        (maskOf(addressBits) & maskOf(lengthBits) ? "overlaps address_bits" : undefined),
      read_code: codeProblem(shape, readCode),
      write_code: codeProblem(shape, writeCode) ?? (readCode === writeCode ? "is the same as read_code" : undefined),
    };
    for (const [key, problem] of Object.entries(problems)) if (problem) throw new s.SchemaError(problem, [key]);
    return shape;
  },
);

/** Says so if fixed bits of a command do not fit in the parameter beside its address and length. */
export function codeProblem(shape: MailboxShape & { kind: "registers" }, code: number): string | undefined {
  if (code & (maskOf(shape.addressBits) | maskOf(shape.lengthBits))) return "overlaps address_bits or length_bits";
  return beyondParameter(shape.parameter.width, code);
}

/** The highest address that a command can name. */
export function lastAddressOf(shape: MailboxShape): number {
  return 2 ** (shape.kind === "fifo" ? 8 * shape.addressBytes : shape.addressBits.count) - 1;
}

/** Everything that a mailbox touches on its bus. */
export function registersOf(shape: MailboxShape): MailboxRegisters[] {
  const some = (key: string, at: { address: number } | undefined, written: number = 0): MailboxRegisters[] =>
    at ? [{ key, address: at.address, count: written || 1, isWritten: written > 0 }] : [];
  return shape.kind === "fifo"
    ? [
      ...some("data_address", { address: shape.dataAddress }, 1),
      ...some("reset", shape.reset, 1),
      ...some("can_write", shape.canWrite),
      ...some("can_read", shape.canRead),
    ]
    : [
      ...some("parameter", shape.parameter, shape.parameter.width),
      ...some("data", shape.data, shape.data.size),
      ...some("busy", shape.busy),
      ...some("failed", shape.failed),
    ];
}

function beyondParameter(width: number, value: number): string | undefined {
  return value >= 256 ** width ? `does not fit in a parameter of ${8 * width} bits` : undefined;
}

function maskOf(bits: Bits | undefined): number {
  return bits ? (2 ** bits.count - 1) * 2 ** bits.first : 0;
}
