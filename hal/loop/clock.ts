/** The two kinds of time. Deadlines use the monotonic one; the wall clock may step either way. */
export interface Clock {
  /** Milliseconds since an arbitrary start. Never goes back. */
  monotonicMs(): number;
  /** Milliseconds since 1970, UTC. For timestamps and certificate dates only. */
  wallMs(): number;
}

/** The machine's own clocks. */
export const systemClock: Clock = {
  monotonicMs: (): number => performance.now(),
  wallMs: (): number => Date.now(),
};

/** A clock that moves only when told to, for tests and simulations. */
export class FakeClock implements Clock {
  #monotonicMs: number = 0;
  #wallOffsetMs: number;

  constructor(wallMs: number = Date.UTC(2026, 0, 1)) {
    this.#wallOffsetMs = wallMs;
  }

  monotonicMs(): number {
    return this.#monotonicMs;
  }

  wallMs(): number {
    return this.#monotonicMs + this.#wallOffsetMs;
  }

  /** Lets time pass on both clocks. */
  advance(ms: number): void {
    this.#monotonicMs += ms;
  }

  /** Steps the wall clock alone, as NTP or a flat battery does. */
  setWall(wallMs: number): void {
    this.#wallOffsetMs = wallMs - this.#monotonicMs;
  }
}
