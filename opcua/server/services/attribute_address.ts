import type { Reader } from "../../codec/reader.ts";
import type { NodeStore } from "../../nodes/store.ts";
import { NONE } from "../../storage/slots.ts";
import type { StatusCode } from "../../types/builtin.ts";
import * as Status from "../../types/generated/status.ts";
import { type IndexRange, parseIndexRange } from "../../types/index_range.ts";

/** The node, attribute and index range that start both a ReadValueId and a WriteValue. One object serves them all. */
export class AttributeAddress {
  /** `NONE` when it is unknown. */
  node: number = NONE;
  attribute: number = 0;
  range: IndexRange | undefined;
  rangeText: string | null = null;
  /** Good, or what is wrong with the range. */
  status: StatusCode = 0;
  readonly #store: NodeStore;

  constructor(store: NodeStore) {
    this.#store = store;
  }

  read(reader: Reader): void {
    this.node = this.#store.index.read(reader);
    const { view } = reader, at = reader.skip(8);
    // Held to a small integer, which the engine needs no allocation for; no attribute is that high.
    this.attribute = Math.min(view.getUint32(at, true), 0xff) | 0;
    if (view.getInt32(at + 4, true) > 0) return this.#readRange(reader, at + 4);
    this.range = undefined;
    this.rangeText = null;
    this.status = 0;
  }

  #readRange(reader: Reader, at: number): void {
    reader.at = at;
    this.rangeText = reader.string();
    try {
      this.range = parseIndexRange(this.rangeText!);
      this.status = 0;
    } catch {
      this.range = undefined;
      this.status = this.node === NONE ? Status.BadNodeIdUnknown : Status.BadIndexRangeInvalid;
    }
  }
}
