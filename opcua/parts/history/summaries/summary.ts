import { Variant } from "../../../codec/builtin.ts";
import { Reader } from "../../../codec/reader.ts";
import { Writer } from "../../../codec/writer.ts";
import { StatusError } from "../../../types/status.ts";
import { Extreme, type LineTallies, type SampleTallies } from "../aggregates/interval.ts";
import { Sum } from "../aggregates/sum.ts";
import type { Key, Sample, Stored } from "../storage.ts";

/** How many samples a summary stands for, at least, on levels 1, 2 and 3. */
export const SUMMARY_SIZES: readonly number[] = [128, 2048, 32_768];

/**
 * Stands for a stretch of adjoining samples. No sample in it has a better status than its first and its last, so nothing
 * between those two depends on a sample outside. The tallies are of all that follows the first sample.
 */
export interface Summary {
  readonly level: number;
  /** The key of the sample before the first. Two summaries adjoin if this is the other's last. */
  readonly after: Key;
  readonly first: Stored<Sample>;
  readonly last: Stored<Sample>;
  readonly count: number;
  readonly tallies: SampleTallies;
  /** Sloped, then stepped. If any sample is Uncertain, both follow again with Uncertain treated as Bad. */
  readonly lines: readonly SummaryLine[];
}

/** The tallies that depend on how values are worked out. */
export interface SummaryLine extends LineTallies {
  /** The slope of the line's last piece, for extrapolation. */
  readonly slope: number;
}

/** A sample, or a summary in place of many. */
export type Piece = Stored<Sample> | Summary;

export function isSummary(piece: Piece): piece is Summary {
  return "level" in piece;
}

export function lastOf(piece: Piece): Stored<Sample> {
  return isSummary(piece) ? piece.last : piece;
}

const COUNTS = ["goodCount", "uncertainCount", "badCount"] as const;
const DURATIONS = ["zeroMs", "nonZeroMs", "uncertainMs", "badMs"] as const;

/** A summary in UA Binary. A change here needs a new `SUMMARY_FORMAT`. */
export function encodeSummary({ level, after, first, last, count, tallies, lines }: Summary): Uint8Array {
  const writer = new Writer(512);
  const doubles = (...numbers: number[]): void => numbers.forEach((number) => writer.double(number));
  const sample = ({ timeMs, serverTimeMs, status, value }: Sample): void => {
    doubles(timeMs, serverTimeMs);
    writer.int32(status);
    Variant.encode(writer, value);
  };
  writer.byte(level);
  writer.int32(count);
  doubles(after.timeMs, after.serial, first.serial, last.serial);
  sample(first);
  sample(last);
  for (const name of COUNTS) writer.int32(tallies[name]);
  for (const name of DURATIONS) writer.double(tallies[name]);
  for (const sum of [tallies.goodSum, tallies.goodArea]) doubles(sum.rounded, sum.remainder);
  for (const extreme of [tallies.least, tallies.greatest]) {
    writer.int32(extreme.count);
    if (extreme.sample) sample(extreme.sample);
  }
  for (const { area, lineMs, slope, transitions, lineInDoubt, numeric } of lines) {
    doubles(area.rounded, area.remainder, lineMs, slope);
    writer.int32(transitions);
    writer.byte(Number(lineInDoubt));
    writer.byte(Number(numeric));
  }
  return writer.toBytes();
}

/** Undefined if the bytes are garbled. The samples are then read instead. */
export function decodeSummary(bytes: Uint8Array): Summary | undefined {
  try {
    const summary = readSummary(new Reader(bytes));
    return summary.lines.length === 2 || summary.lines.length === 4 ? summary : undefined;
  } catch (error) {
    if (error instanceof StatusError) return undefined;
    throw error;
  }
}

function readSummary(reader: Reader): Summary {
  const level = reader.byte(), count = reader.uint32();
  const after = { timeMs: reader.double(), serial: reader.double() };
  const firstSerial = reader.double(), lastSerial = reader.double();
  const first = readSample(reader, firstSerial), last = readSample(reader, lastSerial);
  const tallies: SampleTallies = {
    goodCount: reader.uint32(),
    uncertainCount: reader.uint32(),
    badCount: reader.uint32(),
    zeroMs: reader.double(),
    nonZeroMs: reader.double(),
    uncertainMs: reader.double(),
    badMs: reader.double(),
    goodSum: new Sum(reader.double(), reader.double()),
    goodArea: new Sum(reader.double(), reader.double()),
    least: readExtreme(reader, -1),
    greatest: readExtreme(reader, 1),
  };
  const lines: SummaryLine[] = [];
  while (reader.remaining > 0) {
    lines.push({
      area: new Sum(reader.double(), reader.double()),
      lineMs: reader.double(),
      slope: reader.double(),
      transitions: reader.uint32(),
      lineInDoubt: reader.boolean(),
      numeric: reader.boolean(),
    });
  }
  return { level, after, first, last, count, tallies, lines };
}

function readSample(reader: Reader, serial: number): Stored<Sample> {
  const timeMs = reader.double(), serverTimeMs = reader.double(), status = reader.uint32();
  return { timeMs, serial, serverTimeMs, status, value: Variant.decode(reader) };
}

function readExtreme(reader: Reader, sign: 1 | -1): Extreme {
  const extreme = new Extreme(sign), count = reader.uint32();
  if (count > 0) extreme.offer(readSample(reader, 0), count);
  return extreme;
}
