import type { Client } from "../../../opcua/client/client.ts";
import { aggregateNames, type HistoryQuery } from "../../../opcua/client/history.ts";
import type { Reading } from "../../../opcua/client/values.ts";
import { type Json, stringifyJson } from "../../../opcua/codec/json/json.ts";
import { formatDateTime } from "../../../opcua/codec/json/scalars.ts";
import { NodeClass } from "../../../opcua/codec/generated/structures.ts";
import { isBad, StatusError, statusName } from "../../../opcua/types/status.ts";
import { UsageError } from "../../base/usage_error.ts";
import type { RemotePanel } from "../../fleet/remote_panel.ts";
import { type Command, oneOf, wholeNumber } from "../command.ts";
import { definePanelCommand, type PanelRun } from "../panels/command.ts";
import { EVENT_FIELDS, eventJson, eventText, operatorNote } from "./events.ts";
import { plainJson, readingJson, readingText } from "./format.ts";
import { findNode, type Named } from "./names.ts";
import { plot, type Point } from "./plot.ts";
import { NAME_HELP, VALUE_FLAGS } from "./shared.ts";
import { formatLocalTime, parseDuration, parseTime } from "./time.ts";
import { metadataOf, type VariableMetadata } from "./variable_metadata.ts";

const DAY_MS = 86_400_000;
const DEFAULT_INTERVALS = 60;
const PLOT_COLUMNS = 100;
const MAX_KEPT_VALUES = 20_000;
const MAX_PLOT_POINTS = 5_000_000;
/** The aggregates whose results are not in the variable's unit. */
const UNITLESS = /^(Total|Count|Annotation|Duration|Number|Percent|Worst|Variance)/;

const FLAGS = {
  ...VALUE_FLAGS,
  csv: { help: "Print CSV, with times in UTC" },
  plot: { help: "Draw the values" },
  from: {
    value: "TIME",
    parse: parseTimeFromNow,
    help: "Such as 2026-01-31 08:30, 08:30, or 2h for ago (default: a day before --to)",
  },
  to: { value: "TIME", parse: parseTimeFromNow, help: "The end, which is itself left out (default: now)" },
  limit: { value: "N", parse: wholeNumber(1, 2 ** 40), help: "Stop after this many values" },
  aggregate: { value: "NAME", parse: oneOf(aggregateNames()), help: "Such as Average, Minimum, Maximum or Count" },
  interval: {
    value: "DURATION",
    parse: parseDuration,
    help: "For each aggregated value (default: a 60th of the period)",
  },
} as const;

type Run = PanelRun<typeof FLAGS>;

/** One past value or event, in each of the forms. */
interface Row {
  readonly text: string;
  readonly record: object;
  readonly cells: readonly Json[];
  readonly point?: Point;
}

export const command: Command = definePanelCommand({
  args: "NAME",
  flags: FLAGS,
  details:
    `${NAME_HELP}\nFor an object, such as Server, it prints past events. Times are local unless they name a zone.`,
  examples: [
    "history CpuTemperature --from 2h --plot",
    "history CpuTemperature --from 2026-01-01 --to 2026-02-01 --aggregate Maximum --interval 1d --csv",
  ],
  prepare(run): Prepared {
    const { json, csv, plot } = run.flags;
    if ([json, csv, plot].filter(Boolean).length > 1) throw new UsageError("Give one of --json, --csv and --plot");
    return { query: queryOf(run), hasHeader: false };
  },
  async work(panel, run, prepared): Promise<object[] | undefined> {
    const { client } = panel, { query } = prepared;
    const node = await findNode(client, run.args[0]);
    const isObject = node.nodeClass === NodeClass.Object;
    if (isObject && "aggregate" in query) {
      throw new UsageError(`${node.label} has events, which cannot be aggregated`);
    }
    const [own] = await metadataOf(client, [node]);
    const metadata = UNITLESS.test(run.flags.aggregate ?? "") ? { ...own, unit: undefined, states: new Map() } : own;
    const rows = limited(
      run,
      isObject ? eventRows(client, node, query) : valueRows(run, client, node, query, metadata),
    );
    const header = isObject ? ["time", "source", "severity", "message", "state"] : ["time", "value", "unit", "status"];
    // The array of a list's results is printed at the end, so there each panel's values have to be kept.
    const kept: object[] | undefined = run.flags.json && run.flags.panels ? [] : undefined;
    const printHeader = (): void => {
      if (!prepared.hasHeader) run.out.line([...run.flags.panels ? ["url"] : [], ...header].join(","));
      prepared.hasHeader = true;
    };
    const shown = kept
      ? keep(rows, kept)
      : run.flags.plot
      ? draw(panel, run, rows, node, metadata)
      : print(panel, run, rows, printHeader);
    const count = await shown.catch((error) => {
      throw error instanceof StatusError
        ? new StatusError(error.status, `Cannot read the history of ${node.label}`)
        : error;
    });
    const period = [query.start, query.end].map((time) => formatLocalTime(time).slice(0, -4)).join(" to ");
    if (count === 0) panel.say(`${node.label} has nothing recorded from ${period}`);
    return kept;
  },
});

type Query = HistoryQuery & { readonly start: Date; readonly end: Date };

interface Prepared {
  readonly query: Query;
  /** Many panels share one CSV header. */
  hasHeader: boolean;
}

/** Both ends must count from the same instant, or `--from 1h --interval 1h` has a sliver of a second interval. */
function parseTimeFromNow(text: string): (now: Date) => Date {
  parseTime(text);
  return (now) => parseTime(text, now);
}

function queryOf({ flags }: Run): Query {
  // The end is left out, and a value of this very millisecond should not be.
  const now = new Date(Date.now() + 1);
  const end = flags.to?.(now) ?? now;
  const start = flags.from?.(now) ?? new Date(end.getTime() - DAY_MS);
  if (start >= end) throw new UsageError("--from must be before --to, which is now by default");
  if (!flags.aggregate && !flags.interval) return { start, end };
  const intervalMs = flags.interval ?? Math.ceil((end.getTime() - start.getTime()) / DEFAULT_INTERVALS);
  return { start, end, aggregate: flags.aggregate ?? "Average", intervalMs };
}

async function* valueRows(
  run: Run,
  client: Client,
  node: Named,
  query: Query,
  metadata: VariableMetadata,
): AsyncGenerator<Row> {
  for await (const reading of client.history({ nodeId: node.nodeId, indexRange: run.flags.range }, query)) {
    const { status, variant } = reading;
    const time = reading.sourceTimestamp ?? reading.serverTimestamp ?? query.start;
    const shown = isBad(status) ? statusName(status) : readingText(client, reading, metadata);
    yield {
      text: `${formatLocalTime(time)}  ${shown}`,
      record: readingJson(client, reading, metadata),
      cells: [formatDateTime(time), plainJson(client, variant), metadata.unit ?? null, statusName(status)],
      point: { timeMs: time.getTime(), value: numberOf(reading) },
    };
  }
}

function numberOf({ status, value }: Reading): number {
  const only = Array.isArray(value) && value.length === 1 ? value[0] : value;
  return !isBad(status) && ["number", "bigint", "boolean"].includes(typeof only) ? Number(only) : NaN;
}

async function* eventRows(client: Client, { nodeId }: Named, { start, end }: Query): AsyncGenerator<Row> {
  for await (const event of client.eventHistory(nodeId, { start, end, select: EVENT_FIELDS })) {
    const record = eventJson(event), { time, source, severity, message, state } = record;
    const note = operatorNote(event), told = note ? `${message ?? ""} (${note})` : message;
    yield { text: eventText(event), record, cells: [time, source, severity, told, state?.join(" ") ?? null] };
  }
}

async function* limited({ flags, out }: Run, rows: AsyncIterable<Row>): AsyncGenerator<Row> {
  let left = flags.limit ?? Infinity;
  for await (const row of rows) {
    yield row;
    if (--left === 0 || out.closed.aborted) return;
  }
}

/** Prints as the pages come, so that years of values need no memory. Nothing is printed if the first page fails. */
async function print(
  panel: RemotePanel,
  { flags, out }: Run,
  rows: AsyncIterable<Row>,
  printHeader: () => void,
): Promise<number> {
  let count = 0;
  for await (const { text, record, cells } of rows) {
    if (flags.csv) printHeader();
    if (flags.json) out.raw(count === 0 ? "[" : ",");
    if (flags.json) out.json(record);
    else if (flags.csv) out.line([...flags.panels ? [panel.url] : [], ...cells].map(csvCell).join(","));
    else panel.print(text);
    count++;
  }
  if (flags.csv) printHeader();
  if (flags.json) out.line(count === 0 ? "[]" : "]");
  return count;
}

async function keep(rows: AsyncIterable<Row>, kept: object[]): Promise<number> {
  for await (const { record } of rows) {
    if (kept.push(record) > MAX_KEPT_VALUES) {
      throw new Error(`There are over ${MAX_KEPT_VALUES} values; with --panels, use --csv, --aggregate or --limit`);
    }
  }
  return kept.length;
}

/** A text that a spreadsheet would take for a formula gets an apostrophe. */
export function csvCell(json: Json): string {
  if (json === null) return "";
  const text = typeof json === "string" ? json.replace(/^(?!-\d+$)\s*[=+@-]/, "'$&") : stringifyJson(json);
  return /[",;]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

async function draw(
  { print }: RemotePanel,
  { out }: Run,
  rows: AsyncIterable<Row>,
  { label }: Named,
  { unit }: VariableMetadata,
): Promise<number> {
  const points: Point[] = [];
  for await (const { point } of rows) {
    if (points.push(point ?? { timeMs: 0, value: NaN }) > MAX_PLOT_POINTS) {
      throw new Error(`There are over ${MAX_PLOT_POINTS} values to plot; add --aggregate`);
    }
  }
  if (points.length === 0) return 0;
  if (!points.some(({ value }) => Number.isFinite(value))) {
    throw new Error(`${label} has no single numbers to plot; of an array, name one element`);
  }
  print(unit ? `${label} (${unit})` : label);
  for (const line of plot(points.sort((a, b) => a.timeMs - b.timeMs), Math.min(out.columns, PLOT_COLUMNS))) {
    print(line);
  }
  return points.length;
}
