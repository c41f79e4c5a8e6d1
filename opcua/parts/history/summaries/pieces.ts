import { PAGE_SIZE, type Read } from "../cursor.ts";
import { isBefore } from "../sample.ts";
import type { Key, Sample, Scan } from "../storage.ts";
import { type Piece, type Summary, SUMMARY_SIZES } from "./summary.ts";

const SUMMARIES_AT_ONCE = 200;
/** How many gaps between summaries are asked for together, so that the storage works while the loop does. */
const GAPS_AHEAD = 12;

/** Where one variable's samples and summaries come from. */
export interface PieceSource {
  readonly read: Read<Sample>;
  readonly readSummaries?: (level: number, scan: Scan) => Promise<Summary[]>;
}

type Pages = AsyncGenerator<readonly Piece[], void>;

/**
 * All that lies between two keys, in order and a page at a time. It gives the largest summaries that `fits` accepts, and
 * samples for the rest.
 */
export function piecesBetween(source: PieceSource, from: Key, to: Key, fits: (summary: Summary) => boolean): Pages {
  async function* samples(from: Key, to: Key): Pages {
    for (let isFull = true; isFull;) {
      const page = await source.read({ from, to, backwards: false, limit: PAGE_SIZE });
      yield page;
      isFull = page.length === PAGE_SIZE;
      from = page.at(-1)!;
    }
  }

  async function* summaries(level: number, from: Key, to: Key): Pages {
    let covered = from;
    for (let isFull = true; isFull;) {
      const page = await source.readSummaries!(level, { from, to, backwards: false, limit: SUMMARIES_AT_ONCE });
      const parts: (Summary[] | Pages)[] = [];
      for (const summary of page) {
        if (!isBefore(covered, summary.first) || !fits(summary)) continue;
        if (isBefore(covered, summary.after)) parts.push(onLevel(level - 1, covered, summary.first));
        const previous = parts.at(-1);
        if (Array.isArray(previous)) previous.push(summary);
        else parts.push([summary]);
        covered = summary.last;
      }
      isFull = page.length === SUMMARIES_AT_ONCE;
      if (isFull) from = page.at(-1)!.last;
      else parts.push(onLevel(level - 1, covered, to));
      yield* inOrder(parts);
    }
  }

  const onLevel = (level: number, from: Key, to: Key): Pages =>
    level > 0 ? summaries(level, from, to) : samples(from, to);
  return onLevel(source.readSummaries ? SUMMARY_SIZES.length : 0, from, to);
}

async function* inOrder(parts: readonly (Summary[] | Pages)[]): Pages {
  const gaps = parts.filter((part): part is Pages => !Array.isArray(part));
  const firstPages: Promise<IteratorResult<readonly Piece[], void>>[] = [];
  for (const part of parts) {
    for (const gap of firstPages.length < GAPS_AHEAD / 2 ? gaps.splice(0, GAPS_AHEAD) : []) {
      const firstPage = gap.next();
      // Nobody awaits it if the reader stops early.
      firstPage.catch(() => {});
      firstPages.push(firstPage);
    }
    if (Array.isArray(part)) yield part;
    else {
      const { done, value } = await firstPages.shift()!;
      if (!done) yield value;
      yield* part;
    }
  }
}
