import { Fifo } from "../../../hal/loop/fifo.ts";
import { cellAt } from "../../../hal/registers/matrix.ts";
import type { Sample } from "../sample.ts";
import { VARIABLES } from "../variables.ts";
import type { ProcessImage } from "./process_image.ts";
import { numberIn } from "./variable_state.ts";

/** A key going down or up. */
export interface KeyEvent {
  /** Its number, 0 to 127. */
  readonly key: number;
  /** Its name, if it has been given one. */
  readonly name?: string;
  /** True for a press, false for a release. */
  readonly pressed: boolean;
  /** The key level in force when it went down. */
  readonly level: number;
  /** When the scan saw it, in milliseconds since 1970. */
  readonly timeMs: number;
}

/** The matrix as one scan saw it, which waits for the key level to be read. */
interface Snapshot {
  readonly sample: Sample;
  level: number | undefined;
  afterwards: (() => void)[] | undefined;
}

const KEYS = VARIABLES.Mkeys.length;

/** Turns each change of the key matrix into events, in order. Keys that can no longer be read count as released. */
export class KeyEdges {
  readonly #image: ProcessImage;
  readonly #deliver: (event: KeyEvent) => void;
  /** The latest matrix that was seen, and the one whose edges were last delivered. */
  #seen: Sample["value"];
  #delivered: Sample["value"];
  readonly #levels: Uint8Array = new Uint8Array(KEYS);
  /** The snapshots that are not yet delivered, the latest of them, and those that wait for the level. */
  readonly #snapshots: Fifo<Snapshot> = new Fifo();
  #latest: Snapshot | undefined;
  readonly #withoutLevel: Fifo<Snapshot> = new Fifo();
  #flushing: boolean = false;

  constructor(image: ProcessImage, deliver: (event: KeyEvent) => void) {
    this.#image = image;
    this.#deliver = deliver;
    image.byName.MkeyMatrix.onChange((sample) => this.#compare(sample));
  }

  /** Calls `done` once every edge seen so far has been delivered. */
  whenDelivered(done: () => void): void {
    if (this.#snapshots.size > 0) (this.#latest!.afterwards ??= []).push(done);
    else done();
  }

  #compare(sample: Sample): void {
    let differs = false;
    for (let key = 0; key < KEYS && !differs; key++) {
      differs = isPressed(sample.value, key) !== isPressed(this.#seen, key);
    }
    if (!differs) return;
    this.#seen = sample.value;
    const level = this.#image.byName.MkeyLevel;
    const cannotAsk = sample.value === undefined || level.queue?.error !== undefined;
    this.#latest = { sample, level: cannotAsk ? numberIn(level) : undefined, afterwards: undefined };
    this.#snapshots.push(this.#latest);
    if (cannotAsk) return this.#flush();
    // Any key may have changed the level, and the matrix does not say.
    this.#withoutLevel.push(this.#latest);
    this.#image.expire(level, this.#onLevelRead);
  }

  /** Reads end in the order in which they were asked for, so this one is for the oldest snapshot that waits. */
  readonly #onLevelRead = (): void => {
    this.#withoutLevel.shift()!.level = numberIn(this.#image.byName.MkeyLevel);
    this.#flush();
  };

  #flush(): void {
    if (this.#flushing) return;
    this.#flushing = true;
    try {
      while (this.#snapshots.first?.level !== undefined) {
        const snapshot = this.#snapshots.shift()!;
        this.#deliverEdges(snapshot);
        if (snapshot.afterwards) { for (const done of snapshot.afterwards) done(); }
      }
    } finally {
      this.#flushing = false;
    }
  }

  #deliverEdges({ sample: { value, timeMs }, level }: Snapshot): void {
    const before = this.#delivered;
    this.#delivered = value;
    for (let key = 0; key < KEYS; key++) {
      const pressed = isPressed(value, key);
      if (pressed === isPressed(before, key)) continue;
      if (pressed) this.#levels[key] = level!;
      const event = { key, pressed, timeMs, level: this.#levels[key] };
      const name = this.#image.byName.Mkeys.definition.elementLabels?.get(key);
      this.#deliver(name === undefined ? event : { ...event, name });
    }
  }
}

function isPressed(matrix: Sample["value"], key: number): boolean {
  return matrix !== undefined && cellAt(matrix as number[], 1, key) === 0;
}
