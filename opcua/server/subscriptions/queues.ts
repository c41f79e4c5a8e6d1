import type { Writer } from "../../codec/writer.ts";
import { Blobs, BLOCK_SIZE } from "../../storage/blobs.ts";
import { Lists } from "../../storage/lists.ts";
import { NONE } from "../../storage/slots.ts";
import { OVERFLOW, SEMANTICS_CHANGED, STATUS_AT } from "./sample.ts";

/** Past this share of the pool a queue grows only at another's cost. The rest is for the first entry of each queue. */
const GROWTH_SHARE = 0.75;

/** The queue of each monitored item. Entries are samples in one shared pool, and every loss is marked. */
export class Queues {
  readonly blobs: Blobs;
  readonly entries: Lists;
  readonly size: Int32Array;
  readonly discardsOldest: Uint8Array;
  /** Part 4 marks no loss in a data item's queue of one. */
  readonly marksLoss: Uint8Array;
  /** The last sample that each data item queued, or `NONE`. */
  readonly last: Int32Array;
  /** The bytes of the pool that each owner has. */
  readonly held: Int32Array;
  /** Asks another holder to free some bytes for an item, and says whether one did. */
  makeRoom: (item: number, bytes: number) => boolean = () => false;
  readonly #owner: Int32Array;
  /** The bits of status that the next entry is to get. */
  readonly #owedBits: Uint16Array;
  readonly #growsUpTo: number;

  /** `owner` has the owner of each item. */
  constructor(owner: Int32Array, ownerRows: number, bytes: number) {
    const itemRows = owner.length;
    this.blobs = new Blobs(bytes);
    this.entries = new Lists(itemRows, this.blobs.rows);
    this.size = new Int32Array(itemRows);
    this.discardsOldest = new Uint8Array(itemRows);
    this.marksLoss = new Uint8Array(itemRows);
    this.last = new Int32Array(itemRows);
    this.held = new Int32Array(ownerRows);
    this.#owner = owner;
    this.#owedBits = new Uint16Array(itemRows);
    this.#growsUpTo = Math.floor(this.blobs.capacity * GROWTH_SHARE);
  }

  /** Queues the sample in `fresh`. Returns false when the pool has no room for it even so. */
  push(item: number, fresh: Writer): boolean {
    const length = this.entries.length[item];
    if (
      length >= this.size[item] || (length > 0 && this.blobs.used > this.#growsUpTo && !this.makeRoom(item, fresh.at))
    ) {
      this.discardOne(item);
    }
    const entry = this.#put(item, NONE, fresh);
    if (entry === NONE) {
      this.markNext(item, OVERFLOW);
      return false;
    }
    this.entries.append(item, entry);
    if (this.#owedBits[item] !== 0) this.#mark(item, entry, this.#owedBits[item]);
    this.#owedBits[item] = 0;
    return true;
  }

  /** Whether an entry of one block can be queued with nothing to discard or to mark. */
  hasRoom(item: number): boolean {
    return this.entries.length[item] < this.size[item] && this.#owedBits[item] === 0 &&
      this.blobs.used < this.#growsUpTo;
  }

  /** Queues a copy of the last sample, which is of one block, given that there is room. */
  pushLast(item: number): void {
    this.entries.append(item, this.blobs.copyBlock(this.last[item]));
    this.held[this.#owner[item]] += BLOCK_SIZE;
  }

  /** Keeps the sample in `fresh` to compare the next with, if there is room. */
  keepLast(item: number, fresh: Writer): void {
    const kept = this.#put(item, this.last[item], fresh);
    if (kept === NONE) this.forgetLast(item);
    this.last[item] = kept;
  }

  forgetLast(item: number): void {
    this.#free(item, this.last[item]);
    this.last[item] = NONE;
  }

  /** Removes the oldest entry, which has been sent. */
  shift(item: number): void {
    this.#remove(item, this.entries.first[item]);
  }

  /** Discards what no longer fits after the size was changed. */
  trim(item: number): void {
    while (this.entries.length[item] > this.size[item]) {
      if (this.discardsOldest[item]) {
        this.discardOne(item);
      } else {
        // The newest value stays, in place of the ones before it.
        const newest = this.entries.last[item];
        this.entries.remove(item, newest);
        const bits = this.#discard(item, this.entries.last[item]);
        this.entries.append(item, newest);
        this.#mark(item, newest, bits);
      }
    }
  }

  /** Empties a queue. With `isLoss`, the next entry says so if there was anything in it. */
  clear(item: number, isLoss: boolean): void {
    this.#owedBits[item] = isLoss && (this.#owedBits[item] || this.entries.length[item] > 0) ? OVERFLOW : 0;
    while (this.entries.length[item] > 0) this.shift(item);
  }

  /** Discards the entry that the item's policy names, and marks the loss. */
  discardOne(item: number): void {
    const { entries } = this;
    const bits = this.#discard(item, this.discardsOldest[item] ? entries.first[item] : entries.last[item]);
    if (this.discardsOldest[item] && entries.length[item] > 0) this.#mark(item, entries.first[item], bits);
    else this.markNext(item, bits);
  }

  /** Gives the next entry some bits of status. */
  markNext(item: number, bits: number): void {
    this.#owedBits[item] |= bits;
  }

  isMarked(entry: number): boolean {
    return (this.blobs.view.getInt32(this.blobs.offsetOf(entry) + STATUS_AT, true) & OVERFLOW) === OVERFLOW;
  }

  unmark(entry: number): void {
    const at = this.blobs.offsetOf(entry) + STATUS_AT;
    this.blobs.view.setInt32(at, this.blobs.view.getInt32(at, true) & ~OVERFLOW, true);
  }

  /** Returns the bits that the entry after it must get. Part 4, 7.38.1: SemanticsChanged is passed on. */
  #discard(item: number, entry: number): number {
    const status = this.blobs.view.getInt32(this.blobs.offsetOf(entry) + STATUS_AT, true);
    this.#remove(item, entry);
    return OVERFLOW | status & SEMANTICS_CHANGED;
  }

  #mark(item: number, entry: number, bits: number): void {
    const { view } = this.blobs, at = this.blobs.offsetOf(entry) + STATUS_AT;
    view.setInt32(at, view.getInt32(at, true) | (this.marksLoss[item] ? bits : bits & ~OVERFLOW), true);
  }

  #put(item: number, old: number, fresh: Writer): number {
    const { blobs } = this;
    do {
      const before = blobs.used, blob = blobs.put(old, fresh.view, 0, fresh.at);
      this.held[this.#owner[item]] += blobs.used - before;
      if (blob !== NONE) return blob;
    } while (this.makeRoom(item, fresh.at));
    return NONE;
  }

  #remove(item: number, entry: number): void {
    this.entries.remove(item, entry);
    this.#free(item, entry);
  }

  #free(item: number, blob: number): void {
    this.held[this.#owner[item]] -= this.blobs.length[blob] + BLOCK_SIZE - 1 & -BLOCK_SIZE;
    this.blobs.free(blob);
  }
}
