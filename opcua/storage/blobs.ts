import { Reader } from "../codec/reader.ts";
import type { Type } from "../codec/type.ts";
import { Writer } from "../codec/writer.ts";
import { NONE, type PoolUsage } from "./slots.ts";

const BLOCK_SHIFT = 5;
/** The first this many bytes of a blob lie together, at `offsetOf`. */
export const BLOCK_SIZE: number = 1 << BLOCK_SHIFT;

/**
 * Byte strings of any length in a fixed pool, each a chain of equal blocks. Chains cannot fragment the pool, so what
 * fits on the first day still fits after years. A blob is named by its first block.
 */
export class Blobs implements PoolUsage {
  /** In bytes. */
  readonly capacity: number;
  /** How long a column with a row for each blob must be. */
  readonly rows: number;
  readonly view: DataView;
  /** The same memory as `view`. Every processor that Deno runs on is little-endian, as UA Binary is. */
  readonly words: Int32Array;
  readonly length: Int32Array;
  readonly #next: Int32Array;
  #firstFree: number = NONE;
  #highest: number = 0;
  #freeBlocks: number;
  /** Copies a blob, less its first `skip` bytes, to where room has been made. */
  readonly copyTo: (blob: number, skip: number, to: DataView, at: number) => void;
  /** Whether a blob, less its first `skip` bytes, is the same as a span. */
  readonly equals: (blob: number, other: DataView, start: number, end: number, skip: number) => boolean;

  constructor(capacity: number) {
    this.#freeBlocks = blocksFor(capacity);
    this.capacity = this.#freeBlocks * BLOCK_SIZE;
    this.rows = this.#freeBlocks + 1;
    const view = this.view = new DataView(new ArrayBuffer(this.rows * BLOCK_SIZE));
    this.words = new Int32Array(view.buffer);
    const length = this.length = new Int32Array(this.rows);
    const next = this.#next = new Int32Array(this.rows);
    this.copyTo = (blob, skip, to, at) => {
      for (let left = length[blob];; blob = next[blob], left -= BLOCK_SIZE, at += BLOCK_SIZE - skip, skip = 0) {
        if (skip === 0 && left >= BLOCK_SIZE) copyBlock(view, blob << BLOCK_SHIFT, to, at);
        else copy(view, (blob << BLOCK_SHIFT) + skip, Math.min(left, BLOCK_SIZE) - skip, to, at);
        if (left <= BLOCK_SIZE) return;
      }
    };
    this.equals = (blob, other, start, end, skip) => {
      if (length[blob] - skip !== end - start) return false;
      for (; start < end; blob = next[blob], start += BLOCK_SIZE - skip, skip = 0) {
        const count = Math.min(BLOCK_SIZE - skip, end - start);
        if (!same(view, (blob << BLOCK_SHIFT) + skip, count, other, start)) return false;
      }
      return true;
    };
  }

  get used(): number {
    return this.capacity - this.#freeBlocks * BLOCK_SIZE;
  }

  /** Where a blob starts in `view`. */
  offsetOf(blob: number): number {
    return blob << BLOCK_SHIFT;
  }

  /**
   * Stores a span in place of `old`, which may be `NONE`, and returns the blob. When it does not fit, returns `NONE`
   * and leaves `old` as it was.
   */
  put(old: number, from: DataView, start: number, end: number): number {
    // Most values are numbers that replace a number.
    if (old !== NONE && end - start <= BLOCK_SIZE && this.length[old] === end - start) {
      copy(from, start, end - start, this.view, old << BLOCK_SHIFT);
      return old;
    }
    return this.#putChain(old, from, start, end);
  }

  #putChain(old: number, from: DataView, start: number, end: number): number {
    const needed = blocksFor(end - start), held = old === NONE ? 0 : blocksFor(this.length[old]);
    let blob = old;
    if (needed !== held) {
      if (needed > held + this.#freeBlocks) return NONE;
      this.free(old);
      blob = this.#takeChain(needed);
    }
    this.length[blob] = end - start;
    for (let block = blob; start < end; block = this.#next[block], start += BLOCK_SIZE) {
      if (end - start >= BLOCK_SIZE) copyBlock(from, start, this.view, block << BLOCK_SHIFT);
      else copy(from, start, end - start, this.view, block << BLOCK_SHIFT);
    }
    return blob;
  }

  /** Stores a copy of a blob of one block. There must be room. */
  copyBlock(blob: number): number {
    const { words, length } = this,
      block = this.#takeChain(1),
      from = blob << BLOCK_SHIFT - 2,
      to = block << BLOCK_SHIFT - 2;
    for (let word = 0; word < BLOCK_SIZE / 4; word++) words[to + word] = words[from + word];
    length[block] = length[blob];
    return block;
  }

  /** Frees a blob. `NONE` is ignored. */
  free(blob: number): void {
    while (blob !== NONE) {
      const next = this.#next[blob];
      this.#next[blob] = this.#firstFree;
      this.#firstFree = blob;
      this.#freeBlocks++;
      blob = next;
    }
  }

  /** Writes a blob, less its first `skip` bytes, which must be fewer than a block. */
  write(blob: number, writer: Writer, skip: number = 0): void {
    const at = writer.reserve(this.length[blob] - skip);
    this.copyTo(blob, skip, writer.view, at);
  }

  /** Decodes a blob, less its first `skip` bytes. This allocates, so the hot paths do without it. */
  decode<T>(blob: number, type: Type<T>, skip: number = 0): T {
    // A decoder calls out to no one, so all pools can share one buffer for the usual small blob.
    const size = this.length[blob];
    shared ??= workspace(SHARED_SIZE);
    const { writer, reader } = size <= SHARED_SIZE ? shared : workspace(size);
    this.write(blob, writer.reset(), skip);
    return type.decode(reader.reset(0, writer.at));
  }

  #takeChain(count: number): number {
    this.#freeBlocks -= count;
    let first = NONE;
    while (count-- > 0) {
      const block = this.#firstFree === NONE ? ++this.#highest : this.#firstFree;
      this.#firstFree = this.#next[block];
      this.#next[block] = first;
      first = block;
    }
    return first;
  }
}

interface Workspace {
  readonly writer: Writer;
  readonly reader: Reader;
}

const SHARED_SIZE = 4096;
let shared: Workspace | undefined;

function workspace(size: number): Workspace {
  const writer = new Writer(size, size);
  return { writer, reader: new Reader(writer.bytes) };
}

function blocksFor(length: number): number {
  return length <= BLOCK_SIZE ? 1 : (length + BLOCK_SIZE - 1) >>> BLOCK_SHIFT;
}

function copyBlock(from: DataView, start: number, to: DataView, at: number): void {
  for (let done = 0; done < BLOCK_SIZE; done += 8) {
    to.setBigInt64(at + done, from.getBigInt64(start + done, true), true);
  }
}

// Both go by words, of which the last may overlap the one before.
function copy(from: DataView, start: number, count: number, to: DataView, at: number): void {
  const last = count - 4;
  if (last < 0) {
    while (count-- > 0) to.setUint8(at + count, from.getUint8(start + count));
    return;
  }
  for (let done = 0; done < last; done += 4) to.setInt32(at + done, from.getInt32(start + done, true), true);
  to.setInt32(at + last, from.getInt32(start + last, true), true);
}

function same(a: DataView, start: number, count: number, b: DataView, at: number): boolean {
  const last = count - 4;
  if (last < 0) {
    while (count-- > 0) if (a.getUint8(start + count) !== b.getUint8(at + count)) return false;
    return true;
  }
  let difference = a.getInt32(start + last, true) ^ b.getInt32(at + last, true);
  for (let done = 0; done < last; done += 4) difference |= a.getInt32(start + done, true) ^ b.getInt32(at + done, true);
  return difference === 0;
}
