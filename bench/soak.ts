// `deno task soak [ROUNDS]`: the real process under 10 million requests and 10,000 connections, half of them cut.
import { MSG } from "../opcua/channel/transport.ts";
import { tempFolder } from "../tests/support/temp.ts";
import { Load, LoadChannel } from "./load.ts";
import { openDescriptors, residentMb, sleep } from "./meters.ts";
import { quantile } from "./report.ts";
import { Servers } from "./servers.ts";
import { Watching } from "./watching.ts";
import { readWork } from "./work.ts";

const ROUNDS = Number(Deno.args[0] ?? 20), WARM_UP_ROUNDS = 6;
const REQUESTS_A_ROUND = 500_000, CONNECTIONS_A_ROUND = 500;
const MOST_GROWTH_MB = 2;
/** The shortest that the server allows. Cut sessions must time out before the pool of 50 is full. */
const SESSION_TIMEOUT_MS = 1000, CUTS_A_TIMEOUT = 30;
/** A server that has been quiet for this long has freed its garbage, which would else hide 12 MB of growth. */
const COLLECTED_AFTER_MS = 2500;

/** Connects, subscribes, and leaves: politely, or by dropping the socket with a request under way. */
async function visit(load: Load, url: string, isCut: boolean): Promise<void> {
  const channel = await LoadChannel.connect(load.loop, url, {
    sessionTimeoutMs: SESSION_TIMEOUT_MS,
    maxMessageSize: 65_536,
  });
  await Watching.start(channel, ["ns=2;s=CpuTemperature", "ns=2;s=Mkeys"], 100);
  if (!isCut) return await channel.end();
  channel.send(MSG, 1, new Uint8Array(3), 3);
  channel.transport.close();
}

async function runRound(load: Load, url: string, round: number): Promise<void> {
  const target = load.answers + REQUESTS_A_ROUND;
  await load.during(readWork(round % 2 === 0 ? 1 : 20), async () => {
    for (let visits = 0; visits < CONNECTIONS_A_ROUND; visits++) {
      const isCut = visits % 2 === 0;
      await Promise.all([visit(load, url, isCut), sleep(isCut ? SESSION_TIMEOUT_MS / CUTS_A_TIMEOUT : 0)]);
    }
    while (load.answers < target) await sleep(20);
  });
  await sleep(SESSION_TIMEOUT_MS + COLLECTED_AFTER_MS);
}

using home = tempFolder();
const servers = new Servers(home.path);
await (await servers.product())[Symbol.asyncDispose]();
await using server = await servers.product();
await using load = await Load.open(server.url, 8);
const memory: number[] = [], descriptors: number[] = [];
let warmAnswers = 0;
for (let round = -WARM_UP_ROUNDS; round < ROUNDS; round++) {
  if (round === 0) warmAnswers = load.answers;
  await runRound(load, server.url, round);
  memory.push(residentMb(server.pid));
  descriptors.push(openDescriptors(server.pid));
  console.log(
    `${round < 0 ? "warm-up" : `round ${round + 1}`}: ${memory.at(-1)!.toFixed(1)} MB, ${
      descriptors.at(-1)
    } descriptors`,
  );
}

// The collector makes single readings wobble, so each end is the median of three.
const growth = (all: number[]): number =>
  quantile(all.slice(-3), 0.5) - quantile(all.slice(WARM_UP_ROUNDS - 3, WARM_UP_ROUNDS), 0.5);
const done = `${(load.answers - warmAnswers).toLocaleString("en")} requests and ${
  (ROUNDS * CONNECTIONS_A_ROUND).toLocaleString("en")
} connections`;
console.log(
  `${done} after warm-up: memory grew by ${growth(memory).toFixed(1)} MB, descriptors by ${growth(descriptors)}`,
);
Deno.exitCode = growth(memory) < MOST_GROWTH_MB && growth(descriptors) <= 0 ? 0 : 1;
