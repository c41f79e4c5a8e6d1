/** Why a transfer failed. */
export type BusFault =
  /** The device did not answer, after the bus's own retries. */
  | "timeout"
  /** Its answer was damaged, after the bus's own retries. */
  | "checksum"
  /** It answered, and said no: a Modbus exception, say. Contact is fine. */
  | "refused"
  /** It is gone or cannot be opened. The bus has let go of it, and fails every transfer until `open` succeeds. */
  | "lost";

/** A failed transfer or `open`. The message is one plain line that names the device and the reason. */
export class BusError extends Error {
  /** Always "BusError". */
  override readonly name: string = "BusError";
  /** Which kind of failure it is. */
  readonly fault: BusFault;

  /** Makes the error that a bus passes to `done`. */
  constructor(fault: BusFault, message: string) {
    super(message);
    this.fault = fault;
  }
}

/** Reports the end of an operation: with nothing when it worked. */
export type BusDone = (error?: BusError) => void;

/** One read or write. The caller leaves it alone until `done` and may then submit it again, so a scan allocates nothing. */
export interface Transfer {
  /** Which way the bytes go. */
  readonly direction: "read" | "write";
  /** Which of the bus's address spaces, such as Modbus's input registers. Each bus defines its own; 0 is the usual one. */
  readonly space: number;
  /** The first address. */
  readonly address: number;
  /** What to write, or room for what is read, in the order the bytes travel. */
  readonly bytes: Uint8Array;
  /** True when every byte goes to or comes from `address` itself. Otherwise addresses rise. Never merged or retried. */
  readonly fifo: boolean;
  /** True when it must go ahead of every waiting transfer that is not urgent. */
  readonly urgent: boolean;
  /** The bus calls this when the transfer has ended. */
  readonly done: BusDone;
}

/**
 * The way to a device's registers. No call blocks or throws. Each `done` is called exactly once, either before the
 * call returns or later from the loop, and may itself submit.
 *
 * Any number of transfers may wait. They take effect in order, urgent ones first; a bus may serve waiting reads of
 * neighbouring addresses with one request. Callers bound the number: a few for each variable.
 */
export interface Bus {
  /** For messages: "/dev/ttyS0", say. */
  readonly name: string;
  /** How many bytes one address holds: 1 for I/O ports, 2 for Modbus registers. */
  readonly bytesPerAddress: number;
  /** Takes hold of the device, for this process alone. Succeeds at once when it is open; may be called again after a loss. */
  open(done: BusDone): void;
  /** Carries out a transfer, now or when its turn comes. */
  submit(transfer: Transfer): void;
  /** Lets go of the device. Waiting transfers fail as lost. May be repeated. */
  close(): void;
}

/** A transfer, with the usual choices for what is left out. */
export function transfer(
  parts: Pick<Transfer, "direction" | "address" | "bytes" | "done"> & Partial<Transfer>,
): Transfer {
  const { direction, address, bytes, done, space = 0, fifo = false, urgent = false } = parts;
  return { direction, space, address, bytes, fifo, urgent, done };
}

/** Puts a transfer in its place among those that wait: last, or if urgent, behind the urgent ones. */
export function enqueue(waiting: Transfer[], added: Transfer): void {
  const place = added.urgent ? waiting.findIndex((other) => !other.urgent) : -1;
  if (place < 0) waiting.push(added);
  else waiting.splice(place, 0, added);
}
