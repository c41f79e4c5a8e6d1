// `deno task bench worst`: the processor time of the longest iteration, and of the longest wait of a watchdog feed.
// Run alone, it takes a pattern that chooses cases, and a number of rounds.
import { threadCpuMs } from "../../../bench/meters.ts";
import { printCells, round } from "../../../bench/report.ts";
import { CASES } from "./cases.ts";
import { openWorstRig } from "./rig.ts";

/** The least of several rounds leaves out the compiler. The first round shows cold code. */
const ROUNDS = Number(Deno.args[1] ?? 3);

await using rig = await openWorstRig(threadCpuMs);
const cases = CASES.map((each) => ({ ...each, title: `${each.service}: ${each.name}`, results: [] }))
  .filter(({ title }) => new RegExp(Deno.args[0] ?? "").test(title));
for (let round = 0; round < ROUNDS; round++) for (const each of cases) each.results.push(await rig.run(each));

const least = (results, key) => Math.min(...results.map((result) => result[key]));
const show = (title, { results }) => {
  const cell = (key) => `${round(least(results, key))} (first ${round(results[0][key])})`;
  printCells([title.slice(0, 51), cell("iteration"), cell("feed"), round(least(results, "total"))]);
};
printCells([
  `Processor time in ms, least of ${ROUNDS} rounds`,
  "Longest iteration",
  "Longest wait of a feed",
  "In all",
]);
for (const each of cases) show(each.title, each);
for (const key of ["iteration", "feed"]) {
  const [worst] = cases.toSorted((a, b) => least(b.results, key) - least(a.results, key));
  show(`Worst ${key}: ${worst.title}`, worst);
}
