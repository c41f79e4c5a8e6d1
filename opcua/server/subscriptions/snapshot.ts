import { Reader } from "../../codec/reader.ts";
import type { Writer } from "../../codec/writer.ts";
import { writeEncodedRange } from "../../nodes/encoded_range.ts";
import type { StatusCode } from "../../types/builtin.ts";
import * as Status from "../../types/generated/status.ts";
import type { IndexRange } from "../../types/index_range.ts";
import { isBad } from "../../types/status.ts";
import type { Payload } from "./backlogs.ts";
import { HEADER_SIZE, STATUS_AT } from "./sample.ts";

/** About what the objects of a snapshot take. */
const OVERHEAD_BYTES = 300;

/** A node's value at one time, kept for the items whose turn comes later. */
export class Snapshot implements Payload {
  readonly bytes: number;
  holders: number = 0;
  /** On the monotonic clock. */
  readonly atMs: number;
  /** The node's access rule then. */
  readonly accessRule: number;
  readonly #sample: Uint8Array;
  readonly #status: StatusCode;

  constructor(sample: Writer, atMs: number, accessRule: number) {
    this.#sample = sample.toBytes();
    this.#status = sample.view.getUint32(STATUS_AT, true);
    this.bytes = OVERHEAD_BYTES + sample.at;
    this.atMs = atMs;
    this.accessRule = accessRule;
  }

  /** Writes it as a sample, or the part of it that a range selects. With a `refusal`, it has only that status. */
  write(fresh: Writer, range: IndexRange | undefined, refusal: StatusCode): void {
    const sample = this.#sample, isWhole = !range && refusal === Status.Good;
    fresh.reset().raw(sample, 0, isWhole ? sample.length : HEADER_SIZE);
    const status = isWhole ? this.#status : refusal || this.#writeRange(fresh, range!);
    if (status === this.#status) return;
    fresh.view.setBigInt64(0, 0n);
    fresh.view.setInt32(STATUS_AT, status, true);
  }

  #writeRange(fresh: Writer, range: IndexRange): StatusCode {
    if (this.#sample.length === HEADER_SIZE) return isBad(this.#status) ? this.#status : Status.BadIndexRangeNoData;
    if (writeEncodedRange(new Reader(this.#sample.subarray(HEADER_SIZE)), range, fresh)) return this.#status;
    fresh.at = HEADER_SIZE;
    return Status.BadIndexRangeNoData;
  }
}
