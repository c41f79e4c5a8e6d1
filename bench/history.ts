// What the size of the history does to a read of one hour, what year-long aggregates take, and what they do to others.
//     deno run -A bench/history.ts [SMALL LARGE]     the numbers of samples; by default 1 and 10 million, and 110,000 at least
import { DatabaseSync } from "node:sqlite";
import { HistoryData, ReadProcessedDetails } from "../opcua/codec/generated/structures.ts";
import { pack, unpack } from "../opcua/codec/structure.ts";
import * as Id from "../opcua/types/generated/ids.ts";
import { cpuMs } from "./meters.ts";
import { Client } from "../opcua/client/client.ts";
import { SqliteStorage } from "../opcua/parts/history/sqlite/sqlite_storage.ts";
import { type RunningServer, startServer } from "../tests/support/program.ts";
import { tempFolder } from "../tests/support/temp.ts";

const NODE = "ns=2;s=CpuTemperature", SERIES = "nsu=urn:mtcua:mtc;s=CpuTemperature";
const HOUR_MS = 3_600_000, DAY_MS = 24 * HOUR_MS, YEAR_MS = 365 * DAY_MS;
const HOUR_READS = 200, YEAR_READS = 5;
const QUIET_MS = 2000;
const CONFIG = "shutdown_delay_ms = 0\n[history]\nmax_size_mb = 4096\n";

const [small, large] = Deno.args.length === 2 ? Deno.args.map(Number) : [1e6, 1e7];
/** Both files have this spacing, so an hour is the same work in each. The large one covers a year. */
const spacingMs = Math.round(YEAR_MS / large);
const endMs = Date.now() - HOUR_MS;

/** All samples go to the one variable that is read, which is the hardest case. */
async function fill(path: string, count: number): Promise<void> {
  const storage = new SqliteStorage({ path });
  await storage.write([]);
  await storage.close();
  const database = new DatabaseSync(path);
  database.exec(`
    PRAGMA journal_mode = OFF;
    INSERT INTO series VALUES (1, '${SERIES}');
    WITH RECURSIVE counter (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM counter WHERE n < ${count})
    INSERT INTO samples SELECT 1, ${endMs} - (${count} - n) * ${spacingMs}, n, 0, 3, 40 + n % 23, 0 FROM counter;
    INSERT INTO segments VALUES (1, ${count}, 0, ${endMs}, 0, ${endMs});`);
  database.close();
}

async function timed(work: () => Promise<unknown>): Promise<number> {
  const startMs = performance.now();
  await work();
  return performance.now() - startMs;
}

function percentile(timesMs: readonly number[], share: number): number {
  return timesMs.toSorted((a, b) => a - b)[Math.min(timesMs.length - 1, Math.floor(timesMs.length * share))];
}

/** Reads an hour from a different place in the history each round. */
async function readHour(client: Client, count: number, round: number): Promise<void> {
  const start = new Date(endMs - HOUR_MS - Math.floor((round * 0.618034 % 1) * (count * spacingMs - 2 * HOUR_MS)));
  const query = { start, end: new Date(start.getTime() + HOUR_MS), pageSize: 10_000 };
  const { length } = await Array.fromAsync(client.history(NODE, query));
  if (Math.abs(length - HOUR_MS / spacingMs) > 1) throw new Error(`An hour had ${length} samples`);
}

async function aggregateYear(client: Client): Promise<void> {
  const period = { start: new Date(endMs - YEAR_MS), end: new Date(endMs), intervalMs: DAY_MS, timeoutMs: 600_000 };
  for (const [aggregate, expected] of [["Average", 51], ["Minimum", 40], ["Maximum", 62]] as const) {
    const days = await Array.fromAsync(client.history<number>(NODE, { ...period, aggregate }));
    if (days.length !== 365 || !(Math.abs(days[364].value! - expected) < 1)) throw new Error(`${aggregate} is wrong`);
  }
}

/** The same three in one request. */
async function aggregateYearAtOnce(client: Client): Promise<void> {
  const historyReadDetails = pack(ReadProcessedDetails, {
    ...{ startTime: new Date(endMs - YEAR_MS), endTime: new Date(endMs), processingInterval: DAY_MS },
    aggregateType: [Id.AggregateFunction_Average, Id.AggregateFunction_Minimum, Id.AggregateFunction_Maximum],
    aggregateConfiguration: { useServerCapabilitiesDefaults: true },
  });
  const { results } = await client.request("HistoryRead", {
    historyReadDetails,
    nodesToRead: Array(3).fill({ nodeId: NODE }),
  });
  if (results.some(({ historyData }) => unpack(HistoryData, historyData)?.dataValues.length !== 365)) {
    throw new Error("Days are missing");
  }
}

/** Waits until the server has made its summaries, and says how long the whole work took. */
async function summarize({ process }: RunningServer): Promise<void> {
  const startMs = cpuMs(process.pid);
  while (!/History has made summaries/.test(process.stderr)) await new Promise((resolve) => setTimeout(resolve, 100));
  console.log(`Making their summaries took ${((cpuMs(process.pid) - startMs) / 1000).toFixed(1)} s of processor time`);
}

/** The times of another client's Reads, a millisecond apart, while `work` goes on. */
async function latenciesDuring(client: Client, work: Promise<unknown>): Promise<number[]> {
  const timesMs: number[] = [];
  let isOver = false;
  const ended = work.finally(() => isOver = true);
  while (!isOver) {
    timesMs.push(await timed(() => client.request("Read", { nodesToRead: [{ nodeId: "i=2267", attributeId: 13 }] })));
    await new Promise((resolve) => setTimeout(resolve, 1));
  }
  await ended;
  return timesMs;
}

function describe(timesMs: readonly number[]): string {
  const [median, p99, worst] = [0.5, 0.99, 1].map((share) => percentile(timesMs, share).toFixed(2));
  return `median ${median} ms, p99 ${p99} ms, worst ${worst} ms (${timesMs.length} reads)`;
}

await using cleanup = new AsyncDisposableStack();
const panels: { count: number; url: string; pid: number; client: Client; timesMs: number[] }[] = [];
for (const count of [small, large]) {
  const state = cleanup.use(tempFolder());
  await fill(state.pathOf("history.sqlite"), count);
  const megabytes = Deno.statSync(state.pathOf("history.sqlite")).size / 2 ** 20;
  console.log(`${count.toLocaleString("en")} samples take ${megabytes.toFixed(0)} MB`);
  const server = cleanup.use(await startServer({ state: state.path, config: CONFIG })),
    { url, process: { pid } } = server;
  await summarize(server);
  panels.push({ count, url, pid, client: cleanup.use(await Client.connect(url, { policy: "None" })), timesMs: [] });
}

for (let round = 0; round < HOUR_READS; round++) {
  for (const { client, count, timesMs } of panels) timesMs.push(await timed(() => readHour(client, count, round)));
}
const [smallMs, largeMs] = panels.map(({ timesMs }) => percentile(timesMs, 0.5));
console.log(
  `Reading one hour (${Math.round(HOUR_MS / spacingMs)} samples), median: ` +
    `${smallMs.toFixed(2)} ms and ${largeMs.toFixed(2)} ms, ratio ${(largeMs / smallMs).toFixed(2)}`,
);

for (const [how, read] of [["one request", aggregateYearAtOnce], ["three requests", aggregateYear]] as const) {
  const wallMs: number[] = [], usedMs: number[] = [];
  for (let round = 0; round < YEAR_READS; round++) {
    const before = cpuMs(panels[1].pid);
    wallMs.push(await timed(() => read(panels[1].client)));
    usedMs.push(cpuMs(panels[1].pid) - before);
  }
  const [wall, used] = [wallMs, usedMs].map((timesMs) => percentile(timesMs, 0.5).toFixed(0));
  console.log(`Daily average, least and most of a year, in ${how}: ${wall} ms, and ${used} ms of processor time`);
}

const other = cleanup.use(await Client.connect(panels[1].url, { policy: "None" }));
const quiet = await latenciesDuring(other, new Promise((resolve) => setTimeout(resolve, QUIET_MS)));
const busy = await latenciesDuring(other, aggregateYear(panels[1].client));
console.log(`Another client before it: ${describe(quiet)}`);
console.log(`Another client during it: ${describe(busy)}`);
