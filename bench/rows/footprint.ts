// What the program costs before it does any work.
import { type Bench, inTurns } from "../context.ts";
import { Load } from "../load.ts";
import { coreShare, residentMb, sleep } from "../meters.ts";
import { printRow } from "../report.ts";
import model from "../servers/model.json" with { type: "json" };
import { readWork } from "../work.ts";

/** By then the runtime has done the tidying that follows a start. */
const SETTLED_MS = 12_000;

/** From starting the process until a client with a session has read Good values of the device. */
export async function start({ servers, runs }: Bench): Promise<void> {
  const samples = await inTurns(runs, [() => servers.product(), () => servers.nodeOpcua(0)], async (start) => {
    await using server = await start();
    await using load = await Load.open(server.url, 1);
    const work = readWork(model.readNames.length), response = await load.channels[0].ask(work.service, work.body);
    const startMs = performance.now() - server.startedAtMs;
    if (!work.isRight(response)) throw new Error(`The first Read from ${server.url} has values that are not Good`);
    // Lets the runtime store its compiled code, as any start that is not cut short does.
    await sleep(500);
    return startMs;
  });
  printRow("Start to first answer, ms", samples);
}

export async function idle({ servers, runs, runMs }: Bench): Promise<void> {
  await using product = await servers.product();
  await sleep(SETTLED_MS);
  printRow("Idle, % of a core", await inTurns(runs, [product.pid], (pid) => coreShare(pid, 2 * runMs)));
}

export async function size({ servers }: Bench): Promise<void> {
  await using micro = await servers.micro();
  printRow("Micro server, minified, kB", [[Deno.statSync(await servers.minified("micro")).size / 1000]]);
  printRow("Micro server, resident MB", [[residentMb(micro.pid)]]);
}
