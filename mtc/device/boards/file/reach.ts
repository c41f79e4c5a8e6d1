import { MAX_READ_ITEMS, MAX_WRITE_ITEMS, TABLES } from "../../../../hal/bus/modbus/frame.ts";
import { windowProblem } from "../../../../hal/bus/window.ts";
import type { MailboxShape } from "../../../../hal/mailbox/shape.ts";
import type { Placement } from "../../../../hal/registers/placement.ts";
import * as s from "../../../base/toml/schema.ts";
import type { VariableDefinition } from "../../definition.ts";
import { type AnyRegisterBus, bytesPerAddress } from "./bus.ts";
import { codeProblem, lastAddressOf } from "./mailbox.ts";

/** How many elements a variable has at a location: 1 unless it is an array. */
export function elementsAt(placement: Placement, { length }: Pick<VariableDefinition, "length">): number {
  return placement.count ?? length ?? 1;
}

/** Refuses a place that the bus cannot reach, or cannot write. */
export function checkOnBus(
  placement: Placement,
  definition: Pick<VariableDefinition, "access" | "length">,
  bus: AnyRegisterBus,
): void {
  const count = Math.ceil(placement.width * elementsAt(placement, definition) / bytesPerAddress(bus));
  checkAddresses(placement, (address) => windowProblem(bus.window, address, count));
  const isWritten = definition.access !== "R";
  if (bus.kind === "ioctl" && isWritten && !bus.write) throw new Error("is written, so [bus] needs a write call");
  if (bus.kind !== "serial") return;
  const table = TABLES[placement.space ?? 0];
  if (isWritten && (table === "input" || table === "discrete")) throw new s.SchemaError("cannot be written", ["table"]);
  const most = isWritten ? MAX_WRITE_ITEMS : MAX_READ_ITEMS;
  if (count > most) throw new Error(`spans ${count} registers, and one request takes ${most}; give a lower count`);
}

/** Refuses a place that the mailbox cannot reach. */
export function checkBehindMailbox(
  placement: Placement,
  definition: VariableDefinition,
  mailbox: MailboxShape | undefined,
): void {
  if (!mailbox) throw new s.SchemaError("the file has no [mailbox]", ["via"]);
  const count = placement.width * elementsAt(placement, definition);
  const window = { first: 0, last: lastAddressOf(mailbox) };
  checkAddresses(placement, (address) => windowProblem(window, address, count)?.concat(" that the mailbox reaches"));
  if (mailbox.kind === "fifo" && count > 0xff) throw new Error(`spans ${count} bytes, and one command takes 255`);
  const problem = mailbox.kind === "registers" && codeProblem(mailbox, placement.space ?? 0);
  if (problem) throw new s.SchemaError(problem, ["command"]);
}

function checkAddresses({ address, writeAddress }: Placement, problemAt: (at: number) => string | undefined): void {
  for (const [key, at] of Object.entries({ address, write_address: writeAddress })) {
    const problem = at !== undefined && problemAt(at);
    if (problem) throw new s.SchemaError(problem, [key]);
  }
}
