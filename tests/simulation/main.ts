// `deno task simulate [--days N] [--seed N]`: the long run.
import { parseArgs } from "node:util";
import { SCENARIOS, simulate } from "./simulation.ts";

const options = { days: { type: "string", default: "30" }, seed: { type: "string", default: `${Date.now() % 1e9}` } };
const { days, seed } = parseArgs({ args: Deno.args, options }).values;
for (const scenario of Object.keys(SCENARIOS)) {
  // The crowd keeps the server busy, so its share of each hour is shorter.
  const busyMs = scenario === "crowd" ? 10_000 : 60_000;
  const counts = await simulate(Number(seed), { hours: Math.ceil(24 * Number(days)), scenario, busyMs });
  for (const [what, count] of Object.entries(counts).sort()) {
    console.log(`${what.padEnd(32)} ${count.toLocaleString("en").padStart(12)}`);
  }
  console.log(`${days} simulated days of ${scenario} from seed ${seed}, no fault`);
}
