import { justAfter, justBefore } from "../sample.ts";
import type { Key } from "../storage.ts";
import { piecesBetween, type PieceSource } from "./pieces.ts";
import type { SummaryStore } from "./store.ts";
import { qualityOf, Stretch } from "./stretch.ts";
import { isSummary, lastOf, type Summary, SUMMARY_SIZES } from "./summary.ts";

/** A series is looked through for stretches without a summary after this many new samples. */
const SAMPLES_BETWEEN_ROUNDS = 512;
/** Batches and edits wait for a step, which this keeps to some tens of milliseconds. */
const PIECES_IN_A_STEP = 8000;
const BEGINNING = justBefore(-Infinity), END = justAfter(Infinity);

/** How far the round through one series has come. */
interface Round {
  readonly level: number;
  readonly from: Key;
}

/** Makes the summaries that a storage lacks, in small steps: for new samples, after edits, and for an older file. */
export class Summarizer {
  readonly #store: SummaryStore;
  readonly #sourceOf: (series: string) => PieceSource;
  /** For each series, how many samples may still be added before its next round. */
  readonly #untilRound: Map<string, number> = new Map();
  /** The series take turns, in this order. */
  readonly #rounds: Map<string, Round> = new Map();

  constructor(store: SummaryStore, sourceOf: (series: string) => PieceSource) {
    this.#store = store;
    this.#sourceOf = sourceOf;
  }

  get hasWork(): boolean {
    return this.#rounds.size > 0 && this.#store.hasRoom();
  }

  /** Notes that a series has a new sample, or was edited. */
  changed(series: string, isEdit: boolean): void {
    const left = isEdit ? 0 : this.#untilRound.get(series) ?? 0;
    const begins = left <= 0 && !this.#rounds.has(series);
    if (begins) this.#rounds.set(series, { level: 1, from: BEGINNING });
    this.#untilRound.set(series, begins ? SAMPLES_BETWEEN_ROUNDS : left - 1);
  }

  /** Takes one series a little further, and says how many samples it summarized. Nothing else may write meanwhile. */
  async step(): Promise<number> {
    const [[series, { level, from }]] = this.#rounds;
    this.#rounds.delete(series);
    const { summaries, next } = await summarizeFrom(this.#sourceOf(series), level, from);
    if (summaries.length > 0) await this.#store.add(series, summaries);
    if (next) this.#rounds.set(series, { level, from: next });
    else if (level < SUMMARY_SIZES.length) this.#rounds.set(series, { level: level + 1, from: BEGINNING });
    return level === 1 ? summaries.reduce((sum, { count }) => sum + count, 0) : 0;
  }
}

/** The summaries that a level lacks from a key on, and the key to go on from unless the series has ended. */
async function summarizeFrom(
  source: PieceSource,
  level: number,
  from: Key,
): Promise<{ summaries: Summary[]; next?: Key }> {
  const size = SUMMARY_SIZES[level - 1], summaries: Summary[] = [];
  let stretch: Stretch | undefined, previous = from, pieces = 0, piecesSettled = 0;
  for await (const page of piecesBetween(source, from, END, () => true)) {
    for (const piece of page) {
      const quality = qualityOf(piece);
      if ((isSummary(piece) && piece.level >= level) || (quality === 0 && !stretch)) stretch = undefined;
      else if (stretch && quality <= stretch.quality) stretch.add(piece);
      else [stretch, piecesSettled] = [new Stretch(previous, piece), pieces];
      if (stretch && stretch.count >= size) {
        const isWhole = quality === stretch.quality;
        if (isWhole) summaries.push(stretch.summary(level));
        // One whose quality does not come back is given up, so that the worse samples get a summary of their own.
        if (isWhole || stretch.count >= 2 * size) stretch = undefined;
      }
      previous = lastOf(piece);
      pieces++;
    }
    if (!stretch) piecesSettled = pieces;
    if (piecesSettled >= PIECES_IN_A_STEP) return { summaries, next: stretch?.after ?? previous };
  }
  return { summaries };
}
