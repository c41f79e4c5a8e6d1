import * as Status from "../../../types/generated/status.ts";
import { codeOf, isBad, isGood } from "../../../types/status.ts";
import { justAfter, justBefore } from "../sample.ts";
import type { Key, Sample } from "../storage.ts";
import type { PieceSource } from "../summaries/pieces.ts";

/** How far the search for a usable bounding value goes, in samples. */
const BOUND_SEARCH_LIMIT = 100;

/** Part 13's AggregateConfiguration. */
export interface AggregateSettings {
  readonly treatUncertainAsBad: boolean;
  readonly percentDataBad: number;
  readonly percentDataGood: number;
  readonly useSlopedExtrapolation: boolean;
}

/** What Part 13 prescribes when a client does not choose. */
export const DEFAULT_SETTINGS: AggregateSettings = {
  treatUncertainAsBad: true,
  percentDataBad: 100,
  percentDataGood: 100,
  useSlopedExtrapolation: false,
};

/** A variable's samples, and how to work out values from them. */
export interface Series extends SeriesRules, PieceSource {}

/** How to work out values from a variable's samples. */
export interface SeriesRules extends AggregateSettings {
  /** Whether a value holds until the next sample, rather than sloping towards it. */
  readonly stepped: boolean;
  /** The present, if the variable is being recorded: no newer sample then means that the value has not changed. */
  readonly heldUntilMs?: number;
}

/** Whether a sample's value may be calculated with. */
export function isUsable(sample: Sample, settings: AggregateSettings): boolean {
  return settings.treatUncertainAsBad ? isGood(sample.status) : !isBad(sample.status);
}

/** Whether a sample only says that there is no data from its time on. */
export function isPlaceholder(sample: Sample): boolean {
  return codeOf(sample.status) === Status.BadNoData;
}

/** The samples before a key, oldest first, reaching back to two usable ones if there are any. */
export async function samplesBefore(series: Series, key: Key): Promise<Sample[]> {
  return (await search(series, key, true, 2)).reverse();
}

/** The samples after a key, reaching to a usable one if there is any. */
export function samplesAfter(series: Series, key: Key): Promise<Sample[]> {
  return search(series, key, false, 1);
}

async function search(series: Series, from: Key, backwards: boolean, wanted: number): Promise<Sample[]> {
  const scan = { from, to: backwards ? justBefore(-Infinity) : justAfter(Infinity), backwards };
  const found = await series.read({ ...scan, limit: wanted });
  if (found.length < wanted || found.every((sample) => isUsable(sample, series))) return found;
  return series.read({ ...scan, limit: BOUND_SEARCH_LIMIT });
}
