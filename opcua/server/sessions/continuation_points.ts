import { randomBytes } from "../../types/bytes.ts";

/** A session's unfinished results of one kind, each named by an opaque point. */
export class ContinuationPoints<State> {
  readonly #capacity: number;
  readonly #areTooLarge: ((states: State[]) => boolean) | undefined;
  /** Oldest first, by the point in hex. */
  readonly #held: Map<string, State> = new Map();
  #addedByThisRequest: number = 0;

  /** The oldest points also make way for as long as `areTooLarge` says so of all that are held. */
  constructor(capacity: number, areTooLarge?: (states: State[]) => boolean) {
    this.#areTooLarge = areTooLarge;
    this.#capacity = capacity;
  }

  get size(): number {
    return this.#held.size;
  }

  /** Marks the start of a request. The points of earlier requests may now make way for new ones. */
  beginRequest(): void {
    this.#addedByThisRequest = 0;
  }

  /** A point for `state`, or undefined when this very request has used them all. */
  add(state: State): Uint8Array | undefined {
    if (this.#addedByThisRequest === this.#capacity) return undefined;
    if (this.#held.size === this.#capacity) this.#held.delete(this.#held.keys().next().value!);
    this.#addedByThisRequest++;
    const point = randomBytes(8);
    this.#held.set(point.toHex(), state);
    while (this.#held.size > this.#addedByThisRequest && this.#areTooLarge?.([...this.#held.values()])) {
      this.#held.delete(this.#held.keys().next().value!);
    }
    return point;
  }

  /** The state of a point, which is then spent; undefined if it is unknown. */
  take(point: Uint8Array | null): State | undefined {
    const key = point?.length === 8 ? point.toHex() : "";
    const state = this.#held.get(key);
    this.#held.delete(key);
    return state;
  }

  clear(): void {
    this.#held.clear();
  }
}
