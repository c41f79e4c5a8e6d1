import { Source, type SourceWrite } from "../../../opcua/nodes/data_source.ts";
import type { NodeStore } from "../../../opcua/nodes/store.ts";
import type { Variant } from "../../../opcua/types/builtin.ts";
import type { Done } from "../../device/errors.ts";
import type { Entry } from "../../device/line/entry.ts";
import type { LineCore } from "../../device/line/line_core.ts";
import type { Sample } from "../../device/sample.ts";
import { statusOfOutcome, statusOfSample } from "./status.ts";

/** Ties a variable's nodes (the whole, then each element) to the line: changes flow in, reads and writes go out. */
export function bindVariable(store: NodeStore, line: LineCore, entry: Entry, rows: readonly number[]): void {
  const { image, schedule } = line;
  const demand = schedule.demand(entry);
  const confirm = (): void => {
    if (!entry.isSupported || (entry.isLasting && entry.isKnown)) source.confirmedMs = Infinity;
    else if (!entry.isLasting && image.ageMs(entry) < Infinity) source.confirm(image.ageMs(entry));
  };
  const source: Source = new Source(store.loop, {
    refresh: (maxAgeMs, done) =>
      image.ensure(entry, maxAgeMs, () => {
        confirm();
        done();
      }),
    write: (write, done) =>
      forward(line, entry, rows.indexOf(write.node) - 1, write, (error) => done(statusOfOutcome(error))),
    watch: (intervalMs) => demand.set(intervalMs),
    reportsEveryChange: entry.isKey,
  });
  for (const row of rows) store.sources[row] = source;
  let shown: Sample | undefined;
  const show = (sample: Sample): void => {
    confirm();
    storeSample(store, entry, rows, sample, shown);
    shown = sample;
  };
  entry.onChange(show);
  show(entry.sample);
}

/** Elements that are as before keep their timestamps, and wake no subscriber. */
function storeSample(store: NodeStore, entry: Entry, rows: readonly number[], sample: Sample, before?: Sample): void {
  const status = statusOfSample(sample);
  const sameStatus = before !== undefined && statusOfSample(before) === status;
  const { type } = entry.definition;
  rows.forEach((row, place) => {
    const value = partOf(sample, place);
    if (sameStatus && value === partOf(before, place)) return;
    if (value === undefined) store.setStatus(row, status);
    else store.setValue(row, { type, value } as Variant, status);
  });
}

function partOf({ value }: Sample, place: number): unknown {
  return place === 0 || value === undefined ? value : (value as readonly unknown[])[place - 1];
}

/** `element` is -1 for the whole variable. */
function forward(line: LineCore, { name }: Entry, element: number, { range, part }: SourceWrite, done: Done): void {
  if (!range) return line.write({ name, index: element < 0 ? undefined : element }, part.value, done);
  const [[first, last]] = range;
  const values = part.value as number[];
  if (first === last) line.write({ name, index: first }, values[0], done);
  else line.write({ name, index: name === "MkeyLeds" ? undefined : first }, values, done);
}
