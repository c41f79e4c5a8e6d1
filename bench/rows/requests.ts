// Server CPU for one request, with 8 connections.
import type { ClientOptions } from "../../opcua/client/options.ts";
import { type Bench, inTurns } from "../context.ts";
import { Load, type Work } from "../load.ts";
import { residentMb } from "../meters.ts";
import { printRow } from "../report.ts";
import type { Running } from "../servers.ts";
import model from "../servers/model.json" with { type: "json" };
import { browseWork, deviceWriteWork, readWork, shuffledReadWork, writeWork } from "../work.ts";

export const CONNECTIONS = 8;

async function compare(
  { runs, runMs }: Bench,
  servers: Running[],
  rows: [string, Work][],
  options?: ClientOptions,
): Promise<void> {
  await using loads = new AsyncDisposableStack();
  const subjects: [Load, number][] = [];
  for (const { url, pid } of servers) subjects.push([loads.use(await Load.open(url, CONNECTIONS, options)), pid]);
  for (const [title, work] of rows) {
    printRow(
      `${title}, µs a request`,
      await inTurns(runs, subjects, ([load, pid]) => load.cpuPerRequest(pid, work, runMs)),
    );
  }
}

export async function read(bench: Bench): Promise<void> {
  // A first start makes certificates, which later ones need no memory for.
  for (const start of [bench.servers.product, () => bench.servers.nodeOpcua(0)]) {
    await (await start.call(bench.servers))[Symbol.asyncDispose]();
  }
  await using ours = await bench.servers.product(), peer = await bench.servers.nodeOpcua(0);
  const servers = [ours, peer, ...bench.others];
  await compare(bench, servers, [1, 50, 500].map((count) => [`Read of ${count}`, readWork(count)]));
  printRow("Resident memory after the Read load, MB", servers.map(({ pid }) => [residentMb(pid)]));
  printRow("The same, less mapped files, MB", servers.map(({ pid }) => [residentMb(pid, "RssAnon")]));
}

export async function secure(bench: Bench): Promise<void> {
  await using ours = await bench.servers.product('[security]\nwaive = ["trust"]'),
    peer = await bench.servers.nodeOpcua(0);
  const options: ClientOptions = {
    policy: "Basic256Sha256",
    mode: "encrypt",
    pki: `${bench.servers.home}/client`,
    acceptCertificate: () => true,
    // The peer's certificate does not name the loopback address.
    waive: ["host-name"],
  };
  const memory: number[] = [];
  for (const count of [1, 50]) {
    await compare(
      bench,
      [ours, peer, ...bench.others],
      [[`SignAndEncrypt Read of ${count}`, readWork(count)]],
      options,
    );
    memory.push(residentMb(ours.pid));
  }
  printRow("Resident memory after each of those, MB", [memory]);
}

export async function stored(bench: Bench): Promise<void> {
  await using ours = await bench.servers.library(model.folderSize),
    peer = await bench.servers.nodeOpcua(model.folderSize);
  await compare(bench, [ours, peer, ...bench.others], [
    ["Read of 500 distinct nodes, shuffled", shuffledReadWork(500)],
    ["Write of 50", writeWork(50)],
    ["Browse of 1,000 children", browseWork()],
  ]);
}

/**
 * The product's Write is answered once the simulated device has taken it, which is 2 ms for each command. So this is mostly
 * the cost of waking up to poll a mailbox. The peers have no device, and only store.
 */
export async function device({ servers, others, runs, runMs }: Bench): Promise<void> {
  await using ours = await servers.product(), peer = await servers.nodeOpcua(model.folderSize);
  await using loads = new AsyncDisposableStack();
  const subjects: [Load, number][] = [];
  for (const { url, pid } of [ours, peer, ...others]) {
    subjects.push([loads.use(await Load.open(url, CONNECTIONS)), pid]);
  }
  for (const count of [1, 50]) {
    const workOf = (pid: number): Work => pid === ours.pid ? deviceWriteWork(count) : writeWork(count);
    printRow(
      `Write of ${count} to the device, µs a request`,
      await inTurns(runs, subjects, ([load, pid]) => load.cpuPerRequest(pid, workOf(pid), runMs)),
    );
  }
}
