import type { PoolUsage } from "../storage/slots.ts";

/** About what one decoded value takes in memory. */
export const BYTES_PER_VALUE = 64;

/** The memory that large requests take once they are decoded, which can be 64 times their size. */
export class DecodedMemory implements PoolUsage {
  readonly capacity: number;
  used: number = 0;
  /** What each request holds, oldest first. */
  readonly #held: Map<object, number> = new Map();

  constructor(capacity: number) {
    this.capacity = capacity;
  }

  /** Notes what a request holds now, and returns whether it may take more. The oldest always may, so all get done. */
  hold(request: object, bytes: number): boolean {
    this.used += bytes - (this.#held.get(request) ?? 0);
    this.#held.set(request, bytes);
    return this.used < this.capacity || this.#held.keys().next().value === request;
  }

  release(request: object): void {
    this.used -= this.#held.get(request) ?? 0;
    this.#held.delete(request);
  }
}
