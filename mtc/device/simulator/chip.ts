import { BusError, type Transfer } from "../../../hal/bus/bus.ts";
import type { MockDevice } from "../../../hal/bus/mock_bus.ts";
import type { Loop } from "../../../hal/loop/loop.ts";
import { isIntact, seal } from "../../../hal/mailbox/checksum.ts";
import { DAMAGED_REQUEST } from "../../../hal/mailbox/exchanges.ts";
import type { FifoMailboxShape } from "../../../hal/mailbox/shape.ts";
import { FIRST_VALUE_ADDRESS } from "./reference_layout.ts";

/** The registers that a chip serves. `write` returns false to refuse. */
export interface ChipRegisters {
  read(address: number, into: Uint8Array): void;
  write(address: number, bytes: Uint8Array): boolean;
}

/** Command, two bytes of address, length. */
const HEADER_BYTES = 4;
const REFUSED = 1;
/** How long the controller takes to start its reply, and to put each further fill of the FIFO in. */
const COMMAND_MS = 2;
const REFILL_MS = 0.5;

/** The simulated MTC as the bus sees it: a few registers, a slow mailbox, and on C models the Direct Access window. */
export class Chip implements MockDevice {
  fault: "timeout" | "checksum" | undefined;
  readonly #registers: ChipRegisters;
  readonly #shape: FifoMailboxShape;
  readonly #loop: Loop;
  #request: number[] = [];
  #reply: number[] = [];
  #readyAtMs: number = 0;

  constructor(registers: ChipRegisters, shape: FifoMailboxShape, loop: Loop) {
    this.#registers = registers;
    this.#shape = shape;
    this.#loop = loop;
  }

  exchange({ direction, address, bytes }: Transfer): BusError | undefined {
    const { dataAddress, canRead, reset } = this.#shape;
    if (address === canRead.address && direction === "read") bytes[0] = this.#status();
    else if (address === reset?.address) [this.#request, this.#reply] = [[], []];
    else if (address === dataAddress && direction === "write") this.#receive(bytes);
    else if (address === dataAddress) this.#transmit(bytes);
    else if (this.fault) return new BusError(this.fault, `The simulated MTC ${FAULT_TEXTS[this.fault]}`);
    else if (direction === "read") this.#registers.read(address, bytes);
    else if (address < FIRST_VALUE_ADDRESS || !this.#registers.write(address, bytes)) {
      return new BusError("refused", "The simulated MTC refused the write");
    }
    return undefined;
  }

  #status(): number {
    const { canRead, canWrite } = this.#shape;
    if (this.fault === "timeout") return 0;
    return this.#reply.length === 0 ? canWrite.value : this.#loop.nowMs >= this.#readyAtMs ? canRead.value : 0;
  }

  #receive(bytes: Uint8Array): void {
    const request = this.#request;
    request.push(...bytes);
    const dataBytes = request[0] === this.#shape.writeCommand ? request[HEADER_BYTES - 1] : 0;
    if (request.length < HEADER_BYTES || request.length <= HEADER_BYTES + dataBytes) return;
    this.#request = [];
    this.#reply = [...seal(this.#shape.checksum, this.#answer(Uint8Array.from(request)))];
    this.#readyAtMs = this.#loop.nowMs + COMMAND_MS;
    if (this.fault === "checksum") this.#reply[this.#reply.length - 1] ^= 0x01;
  }

  #answer(request: Uint8Array): number[] {
    const { readCommand, writeCommand, checksum } = this.#shape;
    const [command, low, high, length] = request;
    const data = new Uint8Array(command === readCommand ? length : 0);
    if (this.fault === "checksum" || !isIntact(checksum, request)) return [DAMAGED_REQUEST, ...data];
    const address = high << 8 | low;
    if (command === readCommand) this.#registers.read(address, data);
    else if (command !== writeCommand || !this.#registers.write(address, request.subarray(HEADER_BYTES, -1))) {
      return [REFUSED];
    }
    return [0, ...data];
  }

  #transmit(into: Uint8Array): void {
    into.fill(0xff).set(this.#reply.splice(0, Math.min(into.length, this.#shape.depth)));
    this.#readyAtMs += REFILL_MS;
  }
}

const FAULT_TEXTS = { timeout: "does not answer", checksum: "answers with a bad checksum" } as const;
