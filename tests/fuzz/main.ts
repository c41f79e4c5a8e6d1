// `deno task fuzz [--inputs N] [--seed N] [TARGET...]`: the long run.
import { parseArgs } from "node:util";
import { fuzz, targetNames } from "./fuzz.ts";

const ROUND_MS = 2000;
const SLOWEST_INPUT_MS = 5000;
const MOST_GROWTH_BYTES = 4 * 2 ** 20;

const options = {
  inputs: { type: "string", default: "10000000" },
  seed: { type: "string", default: `${Date.now() % 1e9}` },
};
const { values, positionals } = parseArgs({ args: Deno.args, options, allowPositionals: true });
const totals = new Map((positionals.length > 0 ? positionals : targetNames()).map((name) => [name, 0]));
const heldBytes = () => (gc(), gc(), Deno.memoryUsage().heapUsed + Deno.memoryUsage().external);

// Each target gets the same time, as their costs differ a thousandfold. The first rounds warm up.
// A target with a `share` of the inputs goes on alone until it has had them.
const shares = new Map();
for (const name of totals.keys()) shares.set(name, (await import(`./targets/${name}.ts`)).target.share ?? 0);
const owed = () => [...totals.keys()].filter((name) => totals.get(name) < shares.get(name) * Number(values.inputs));
const isEnough = () => total >= Number(values.inputs) && heldAfterRound.length >= 4;
const heldAfterRound = [];
let total = 0;
for (let seed = Number(values.seed); !isEnough() || owed().length > 0; seed++) {
  for (const name of isEnough() ? owed() : totals.keys()) {
    let lastMs, endMs;
    const isOver = (done) => {
      const nowMs = performance.now();
      if (nowMs - lastMs > SLOWEST_INPUT_MS) throw new Error(`${name} hung on case ${done - 1} of seed ${seed}`);
      lastMs = nowMs;
      return done >= 0 && nowMs > (endMs ??= nowMs + ROUND_MS);
    };
    const count = await fuzz(name, { seed, count: Infinity, isOver, isTimed: true });
    totals.set(name, totals.get(name) + count);
    total += count;
  }
  heldAfterRound.push(heldBytes());
}

for (const [name, count] of totals) console.log(`${name.padEnd(20)} ${count.toLocaleString("en").padStart(12)}`);
const growth = heldAfterRound.at(-1) - heldAfterRound[1];
console.log(
  `${total.toLocaleString("en")} inputs from seed ${values.seed}, no fault; memory grew by ${
    Math.round(growth / 1024)
  } KiB`,
);
Deno.exit(growth > MOST_GROWTH_BYTES ? 1 : 0);
