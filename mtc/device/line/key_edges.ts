import { cellAt } from "../../../hal/registers/matrix.ts";
import { VARIABLES } from "../variables.ts";
import type { ProcessImage } from "./process_image.ts";
import type { Sample } from "../sample.ts";

/** A key going down or up. */
export interface KeyEvent {
  /** Its number, 0 to 127. */
  readonly key: number;
  readonly pressed: boolean;
  /** The key level in force when it went down. */
  readonly level: number;
  /** When the scan saw it, in milliseconds since 1970. */
  readonly timeMs: number;
}

/** The edges of one scan, which wait for the key level to be read. */
interface Batch {
  readonly edges: readonly Omit<KeyEvent, "level">[];
  level?: number;
  readonly afterwards: (() => void)[];
}

const KEYS = VARIABLES.Mkeys.length;

/** Turns each change of the key matrix into events, in order. Keys that can no longer be read count as released. */
export class KeyEdges {
  readonly #image: ProcessImage;
  readonly #deliver: (event: KeyEvent) => void;
  readonly #pressed: boolean[] = new Array(KEYS).fill(false);
  readonly #levels: Uint8Array = new Uint8Array(KEYS);
  readonly #batches: Batch[] = [];

  constructor(image: ProcessImage, deliver: (event: KeyEvent) => void) {
    this.#image = image;
    this.#deliver = deliver;
    image.entries.MkeyMatrix.onChange((sample) => this.#compare(sample));
  }

  /** Calls `done` once every edge seen so far has been delivered. */
  whenDelivered(done: () => void): void {
    const last = this.#batches.at(-1);
    if (last) last.afterwards.push(done);
    else done();
  }

  #compare({ value, timeMs }: Sample): void {
    const edges: Omit<KeyEvent, "level">[] = [];
    for (let key = 0; key < KEYS; key++) {
      const pressed = value !== undefined && cellAt(value as number[], 1, key) === 0;
      if (pressed !== this.#pressed[key]) edges.push({ key, pressed, timeMs });
      this.#pressed[key] = pressed;
    }
    if (edges.length === 0) return;
    const batch: Batch = { edges, afterwards: [] };
    const level = this.#image.entries.MkeyLevel;
    const complete = (): void => {
      batch.level = level.sample.value as number | undefined ?? 0;
      this.#flush();
    };
    this.#batches.push(batch);
    // Any key may have changed the level, and the matrix does not say.
    if (value === undefined || level.lane?.error) complete();
    else this.#image.expire(level, complete);
  }

  #flush(): void {
    while (this.#batches[0]?.level !== undefined) {
      const { edges, level, afterwards } = this.#batches.shift()!;
      for (const edge of edges) {
        if (edge.pressed) this.#levels[edge.key] = level!;
        this.#deliver({ ...edge, level: this.#levels[edge.key] });
      }
      for (const done of afterwards) done();
    }
  }
}
