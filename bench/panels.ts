// `status --panels` over many real servers on loopback, beside one `status` command for each in turn.
//     deno run -A bench/panels.ts [COUNT]     by default 200, which needs about 10 GB of memory
import { cp } from "node:fs/promises";
import { pathWithDeno } from "../mtc/deploy/install/runtime.ts";
import { bundle } from "../scripts/bundle.ts";
import { Process, run } from "../tests/support/process.ts";
import { tempFolder } from "../tests/support/temp.ts";
import { spread } from "./report.ts";

const RUNS = 3;
const SAMPLED_ONE_BY_ONE = 10;
const count = Number(Deno.args[0] ?? 200);

using home = tempFolder();
await using servers = new AsyncDisposableStack();
const image = await bundle({ out: home.pathOf("mtcua.js") });
const PATH = pathWithDeno(Deno.env.get("PATH"));

/** Runs the program, which must succeed, and returns the seconds that it took. */
async function timed(...words: string[]): Promise<number> {
  const startMs = performance.now();
  const { status, stdout, stderr } = await run([image, ...words], { env: { PATH, MTCUA_STATE: home.pathOf("desk") } });
  if (status !== 0) throw new Error(`${words[0]} failed: ${stdout}${stderr}`);
  return (performance.now() - startMs) / 1000;
}

// On a real fleet each server has a PC of its own. Here they share one, so their idle work is kept small.
const config = home.write("mtcua.toml", "[history]\nenabled = false\n");
const urls: string[] = [];
for (let index = 0; index < count; index++) {
  // Making a key would take longer than all the rest of a start.
  if (index > 0) await cp(home.pathOf("panel-0", "pki"), home.pathOf(`panel-${index}`, "pki"), { recursive: true });
  const flags = ["--listen", "127.0.0.1:0", "--state", home.pathOf(`panel-${index}`), "--config", config];
  const server = servers.use(new Process([image, "serve", ...flags], { env: { PATH } }));
  urls.push((await server.waitFor(/^listening on (\S+)\n/m))[1]);
}

const list = home.write("panels.txt", urls.join("\n"));
const [together, single]: number[][] = [[], []];
for (const url of urls.slice(0, SAMPLED_ONE_BY_ONE)) single.push(count * await timed("status", "--url", url));
for (let round = 0; round < RUNS; round++) together.push(await timed("status", "--panels", list));
console.log(`status over ${count} servers: ${spread(together)} s with --panels; ${spread(single)} s one by one`);
