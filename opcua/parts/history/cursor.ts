import type { Key, Scan } from "./storage.ts";

/** The most entries asked of the storage at once. Working through them takes the loop well under a millisecond. */
export const PAGE_SIZE = 1000;

/** Some results, and the way to those after them. */
export interface Page<T> {
  readonly items: readonly T[];
  /** What is left once the first `taken` items have been used, or undefined if nothing is. */
  rest(taken: number): Cursor<T> | undefined;
}

/** Fetches up to `limit` results. It holds a place but no results, so it is cheap to keep as a continuation point. */
export type Cursor<T> = (limit: number) => Promise<Page<T>>;

/** A stretch of history, and the direction to read it in. */
export type Span = Omit<Scan, "limit">;

/** Reads one kind of entry from the storage. */
export type Read<T> = (scan: Scan) => Promise<(T & Key)[]>;

/** The entries of a span. */
export function walk<T>(read: Read<T>, span: Span): Cursor<T & Key> {
  return async (limit) => {
    const most = Math.min(limit, PAGE_SIZE);
    const found = await read({ ...span, limit: most + 1 });
    const rest = (taken: number): Cursor<T & Key> | undefined => {
      if (taken >= found.length) return undefined;
      const { timeMs, serial } = found[taken - 1] ?? span.from;
      return walk(read, { ...span, from: { timeMs, serial } });
    };
    return { items: found.slice(0, most), rest };
  };
}

/** Results that are worked out by their number, at most `step` at a time. */
export function computed<T>(
  total: number,
  step: number,
  compute: (first: number, count: number) => Promise<T[]> | T[],
): Cursor<T> {
  const from = (first: number): Cursor<T> => async (limit) => ({
    items: await compute(first, Math.min(limit, step, total - first)),
    rest: (taken) => first + taken < total ? from(first + taken) : undefined,
  });
  return from(0);
}

/** One cursor's results, then another's. */
export function chain<T>(first: Cursor<T>, second: Cursor<T>): Cursor<T> {
  return async (limit) => {
    const page = await first(limit);
    const rest = (taken: number): Cursor<T> => {
      const left = page.rest(taken);
      return left ? chain(left, second) : second;
    };
    return { items: page.items, rest };
  };
}

/** What `convert` makes of each result, leaving out those for which it gives undefined. Looks at `step` at a time. */
export function select<T, U>(cursor: Cursor<T>, step: number, convert: (item: T) => U | undefined): Cursor<U> {
  return async (limit) => {
    const page = await cursor(step);
    const items: U[] = [];
    const places: number[] = [];
    for (const [place, item] of page.items.entries()) {
      const converted = convert(item);
      if (converted === undefined) continue;
      places.push(place);
      if (items.length === limit) break;
      items.push(converted);
    }
    const rest = (taken: number): Cursor<U> | undefined => {
      const left = page.rest(places[taken] ?? page.items.length);
      return left && select(left, step, convert);
    };
    return { items, rest };
  };
}
