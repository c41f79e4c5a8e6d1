import { mtcId } from "../../../config/node_ids.ts";
import type { Variable } from "../../../device/table.ts";
import type { HistoryPart } from "../history.ts";
import type { Trends, TrendSlice } from "./view.ts";

const SLICES = 120;

/** The past of each recorded number. Slices start at multiples of their length, so the page can add to them. */
export async function trendsOf(
  history: HistoryPart | undefined,
  variables: readonly Variable[],
  { nowMs, minutes }: { readonly nowMs: number; readonly minutes: number },
): Promise<Trends> {
  const sliceMs = minutes * 60_000 / SLICES, startMs = (Math.floor(nowMs / sliceMs) - SLICES) * sliceMs;
  const trends: [string, TrendSlice[]][] = [];
  // One at a time, so that a year of many variables does not crowd out the clients' own history reads.
  for (const name of variables.flatMap(numbersOf).filter((name) => history?.records(mtcId(name)))) {
    const points = await history!.trend(mtcId(name), startMs, startMs + (SLICES + 1) * sliceMs, SLICES + 1);
    trends.push([name, points.map((it) => [it.timeMs, it.mean, it.min, it.max, it.minTimeMs, it.maxTimeMs, it.gap])]);
  }
  return Object.fromEntries(trends);
}

function numbersOf({ name, definition: { measured, length } }: Variable): string[] {
  if (!measured) return [];
  return length === undefined ? [name] : Array.from({ length }, (_, index) => `${name}[${index}]`);
}
