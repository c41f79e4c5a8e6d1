// What stands behind one handle of a FileType object.
import type { Eventually } from "../../nodes/callback.ts";
import { concatBytes } from "../../security/bytes.ts";
import * as Status from "../../types/generated/status.ts";
import { StatusError } from "../../types/status.ts";

/** A file that one client has open. Its methods are called one at a time, and each may throw a StatusError. */
export interface OpenFile {
  /** At most `length` more bytes, and none at the end. Absent when it is not open for reading. */
  read?(length: number): Eventually<Uint8Array>;
  /** Takes the next bytes. Absent when it is not open for writing. */
  write?(data: Uint8Array): Eventually<void>;
  /** Goes to a position, or to the end if that comes first, and returns where it is. Absent in a stream. */
  seek?(position: number): number;
  /** Lets go of it and drops what was written, after Close, a long pause or the end of the session. */
  discard?(): Eventually<void>;
}

/** A file that reads these bytes. */
export function readableBytes(bytes: Uint8Array): Required<Pick<OpenFile, "read" | "seek">> {
  let position = 0;
  return {
    read: (length) => bytes.subarray(position, position = Math.min(position + length, bytes.length)),
    seek: (wanted) => position = Math.min(wanted, bytes.length),
  };
}

/** A file that reads a stream, one chunk of which it holds at a time. */
export function readableStream(stream: AsyncIterable<Uint8Array>): OpenFile {
  const chunks = stream[Symbol.asyncIterator]();
  let rest: Uint8Array = new Uint8Array();
  let failure: unknown;
  return {
    async read(length: number): Promise<Uint8Array> {
      // A generator that has thrown is done from then on, which must not pass for the end of the file.
      if (failure) throw failure;
      while (rest.length === 0) {
        const next = await chunks.next().catch((error: unknown) => Promise.reject(failure = error));
        if (next.done) break;
        rest = next.value;
      }
      const block = rest.slice(0, length);
      rest = rest.subarray(block.length);
      return block;
    },
    discard: async (): Promise<void> => void await chunks.return?.(),
  };
}

/** A file that gathers what a client writes, in memory. */
export class WrittenBytes implements OpenFile {
  readonly #maxBytes: number;
  #buffer: Uint8Array = new Uint8Array();
  #size: number = 0;
  #position: number = 0;
  #isTooLarge: boolean = false;

  constructor(maxBytes: number) {
    this.#maxBytes = maxBytes;
  }

  /** All that was written. Throws BadRequestTooLarge if a write was refused, as the rest is then not the whole. */
  get bytes(): Uint8Array {
    this.#checkSize();
    return this.#buffer.subarray(0, this.#size);
  }

  write(data: Uint8Array): void {
    const end = this.#position + data.length;
    this.#isTooLarge ||= end > this.#maxBytes;
    this.#checkSize();
    if (end > this.#buffer.length) {
      this.#buffer = concatBytes(this.#buffer, new Uint8Array(Math.min(2 * end, this.#maxBytes) - this.#buffer.length));
    }
    this.#buffer.set(data, this.#position);
    this.#position = end;
    this.#size = Math.max(this.#size, end);
  }

  seek(position: number): number {
    return this.#position = Math.min(position, this.#size);
  }

  #checkSize(): void {
    if (!this.#isTooLarge) return;
    throw new StatusError(Status.BadRequestTooLarge, `The file is larger than ${this.#maxBytes} bytes`);
  }
}
