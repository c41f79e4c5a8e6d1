import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { AGGREGATE_NAMES, processed } from "../../../../../opcua/parts/history/aggregates/processed.ts";
import * as bits from "../../../../../opcua/parts/history/sample.ts";
import type { Sample } from "../../../../../opcua/parts/history/storage.ts";
import { NULL_VARIANT, type Variant } from "../../../../../opcua/types/builtin.ts";
import * as Status from "../../../../../opcua/types/generated/status.ts";
import { collect, seriesOf } from "../support.ts";

// The OPC Foundation's worked examples for Part 13, from its UA-Nodeset repository.
const EXAMPLES = new URL("../../../../../../shared/data/AggregateExamples.csv", import.meta.url);
const absent = !existsSync(EXAMPLES);
const NOON = Date.UTC(2012, 0, 1, 12);
const WORDS: Record<string, number> = {
  ...Status,
  Bad_NoData: Status.BadNoData,
  Calculated: bits.CALCULATED,
  Interpolated: bits.INTERPOLATED,
  Partial: bits.PARTIAL,
  MultipleValues: bits.MULTIPLE_VALUES,
};

interface Table {
  aggregate?: string;
  historian: string;
  settings: Record<string, string>;
  rows: Sample[];
}

function variantOf(text: string): Variant {
  if (text === "true" || text === "false") return { type: "Boolean", value: text === "true" };
  return /\d/.test(text) ? { type: "Double", value: Number(text) } : NULL_VARIANT;
}

function readTables(): Table[] {
  const tables: Table[] = [];
  let aggregate: string | undefined;
  for (const line of Deno.readTextFileSync(EXAMPLES).split(/\r?\n/)) {
    const [first, second] = line.split(",").map((cell) => cell.trim());
    if (first === "Aggregate") aggregate = second;
    else if (/^Historian\d$/.test(first)) tables.push({ aggregate, historian: first, settings: {}, rows: [] });
    else if (/^12:/.test(first)) {
      const words = line.split('"')[1].split(", ");
      const status = words.reduce((sum, word) => sum | (WORDS[word] ?? assert.fail(word)), 0);
      tables.at(-1)!.rows.push(bits.derived(Date.parse(`2012-01-01T${first}Z`), status, variantOf(second)));
    } else if (second !== undefined) tables.at(-1)!.settings[first] = second;
  }
  return tables;
}

for (const name of AGGREGATE_NAMES) {
  const title = `${name} gives every row of Part 13's examples${absent ? " (skipped: the examples are absent)" : ""}`;
  Deno.test({ name: title, ignore: absent }, async () => {
    const tables = readTables();
    const examples = tables.filter((table) => table.aggregate === name);
    assert.ok(examples.length >= 4);
    for (const { historian, settings, rows } of examples) {
      const series = seriesOf(tables.find((table) => !table.aggregate && table.historian === historian)!.rows, {
        stepped: settings["Stepped"] === "true",
        treatUncertainAsBad: settings["Treat Uncertain as Bad"] === "true",
        percentDataBad: Number(settings["Percent Bad"]),
        percentDataGood: Number(settings["Percent Good"]),
        useSlopedExtrapolation: settings["Use Sloped Extrapolation"] === "true",
      });
      const request = { startMs: NOON, endMs: NOON + 100_000, intervalMs: Number(settings["Processing Interval"]) };
      for (const pageSize of [1000, 1]) {
        const results = await collect(processed(series, name, request), pageSize);
        assert.equal(results.length, rows.length);
        rows.forEach((row, index) => {
          const { timeMs, status, value } = results[index];
          const place = `${historian}, row ${index + 1}, in pages of ${pageSize}: got ${value.value}`;
          assert.deepEqual([timeMs, status.toString(16)], [row.timeMs, row.status.toString(16)], place);
          if (row.value.type === "Null") assert.equal(value.type, "Null", place);
          else assert.ok(Math.abs(bits.numberOf(value) - bits.numberOf(row.value)) < 0.00051, place);
        });
      }
    }
  });
}
