// `deno task bench [--runs N] [--seconds N] [--url URL --pid PID] [GROUP...]`
import { parseArgs } from "node:util";
import { projectPath } from "../tests/support/process.ts";
import { tempFolder } from "../tests/support/temp.ts";
import type { Bench } from "./context.ts";
import { printCells } from "./report.ts";
import { idle, size, start } from "./rows/footprint.ts";
import { items } from "./rows/items.ts";
import { iteration, keys } from "./rows/latency.ts";
import { device, read, secure, stored } from "./rows/requests.ts";
import { scaling } from "./rows/scaling.ts";
import { external, Servers } from "./servers.ts";

/** A benchmark that is a program of its own. */
function program(path: string, ...flags: string[]): () => Promise<void> {
  return async (): Promise<void> => {
    const args = ["run", "-A", ...flags, projectPath(path)];
    if (!(await new Deno.Command(Deno.execPath(), { args }).spawn().status).success) throw new Error(`${path} failed`);
  };
}

const GROUPS: Record<string, (bench: Bench) => Promise<void>> = {
  read,
  secure,
  stored,
  device,
  items,
  start,
  idle,
  keys,
  iteration,
  worst: program(
    "tests/simulation/worst/main.ts",
    "--v8-flags=--expose-gc,--min-semi-space-size=256,--max-semi-space-size=256",
  ),
  size,
  scaling,
  history: program("bench/history.ts"),
  fleet: program("bench/fleet.ts"),
  panels: program("bench/panels.ts"),
};

const text = { type: "string" } as const;
const { values, positionals } = parseArgs({
  args: Deno.args,
  allowPositionals: true,
  options: { runs: text, seconds: text, url: text, pid: text },
});
const [runs, runMs] = [Number(values.runs ?? 3), 1000 * Number(values.seconds ?? 2)];
if (positionals.some((name) => !(name in GROUPS)) || !values.url !== !values.pid || !(runs >= 1 && runMs > 0)) {
  console.error(
    `Usage: deno task bench [--runs N] [--seconds N] [--url URL --pid PID] [${Object.keys(GROUPS).join("|")}]...`,
  );
  Deno.exit(2);
}

using home = tempFolder();
const others = values.url ? [external(values.url, Number(values.pid))] : [];
const bench: Bench = { servers: new Servers(home.path), others, runs, runMs };
printCells([`Median (least–most) of ${runs} runs`, "mtcua", "node-opcua", ...others.map(({ url }) => url)]);
for (const name of positionals.length > 0 ? positionals : Object.keys(GROUPS)) await GROUPS[name](bench);
