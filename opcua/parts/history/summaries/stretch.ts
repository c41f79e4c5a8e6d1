import { isBad, isGood } from "../../../types/status.ts";
import { Interval } from "../aggregates/interval.ts";
import { Pass } from "../aggregates/pass.ts";
import { DEFAULT_SETTINGS, isPlaceholder } from "../aggregates/series.ts";
import type { Key, Sample, Stored } from "../storage.ts";
import { isSummary, lastOf, type Piece, type Summary } from "./summary.ts";

/** The ways to work out values, in the order of a summary's lines. */
const WAYS = [false, true].flatMap((treatUncertainAsBad) =>
  [false, true].map((stepped) => ({ ...DEFAULT_SETTINGS, treatUncertainAsBad, stepped }))
);

/** Higher for a better status. A piece of quality 0 cannot begin or end a stretch. */
export function qualityOf(piece: Piece): number {
  const sample = lastOf(piece);
  return isGood(sample.status) ? 3 : !isBad(sample.status) ? 2 : isPlaceholder(sample) ? 0 : 1;
}

/** A summary in the making. It is tallied by the same passes as an aggregate, so the two cannot disagree. */
export class Stretch {
  readonly after: Key;
  readonly quality: number;
  count: number = 0;
  readonly #first: Stored<Sample>;
  #last: Stored<Sample>;
  readonly #intervals: Interval[];
  readonly #passes: Pass[];

  constructor(after: Key, piece: Piece) {
    this.after = { timeMs: after.timeMs, serial: after.serial };
    this.quality = qualityOf(piece);
    const first = this.#first = isSummary(piece) ? piece.first : piece;
    this.#intervals = WAYS.map(() => new Interval(first.timeMs, Infinity));
    this.#passes = WAYS.map((way, index) => new Pass(way, [this.#intervals[index]], false));
    for (const pass of this.#passes) {
      pass.follow(first);
      if (isSummary(piece)) pass.skipThrough(piece);
    }
    this.#last = lastOf(piece);
    this.count = isSummary(piece) ? piece.count : 1;
  }

  add(piece: Piece): void {
    for (const pass of this.#passes) pass.take(piece);
    this.#last = lastOf(piece);
    this.count += isSummary(piece) ? piece.count : 1;
  }

  /** Its last piece must be of its quality. */
  summary(level: number): Summary {
    const [tallies] = this.#intervals;
    const lines = this.#intervals.slice(0, tallies.uncertainCount > 0 ? 4 : 2)
      .map((interval, index) => ({ ...interval, slope: this.#passes[index].slope }));
    return { level, after: this.after, first: this.#first, last: this.#last, count: this.count, tallies, lines };
  }
}
