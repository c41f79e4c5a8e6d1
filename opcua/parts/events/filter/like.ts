import type { WorkBudget } from "../../../../hal/loop/work_budget.ts";
import type { Steps } from "../../../../hal/loop/work_queue.ts";
import { FIXED_LIMITS } from "../../../server/limits.ts";

/** How many characters are tested between two looks at the budget, and the work of that. */
const TESTS_AT_ONCE = 512, TEST_UNITS = 8;
const LAST_SINGLE_UNIT = 0xffff;

/** One symbol of a pattern: any run of characters, or a test of one code point. */
type PatternSymbol = "any run" | ((character: number) => boolean);

/** Part 4's Like: `%` is any run, `_` any character, `[a-c]` and `[^a-c]` a list, and `\` makes the next literal. */
export function* isLike(text: string, pattern: string, budget: WorkBudget): Steps<boolean> {
  if (pattern.length > FIXED_LIMITS.likePatternLength) return false;
  const symbols = parse([...pattern]);
  const after = (at: number): number => at + (text.codePointAt(at)! > LAST_SINGLE_UNIT ? 2 : 1);
  budget.total += pattern.length / 8;
  // Only the latest `%` is ever retried, so the work is at most the product of the two lengths.
  let symbol = 0, at = 0, runSymbol = -1, runAt = 0;
  for (let tests = 1; at < text.length; tests++) {
    const next = symbols[symbol];
    if (next === "any run") (runSymbol = symbol++, runAt = at);
    else if (next?.(text.codePointAt(at)!)) (symbol++, at = after(at));
    else if (runSymbol >= 0) (symbol = runSymbol + 1, at = runAt = after(runAt));
    else return false;
    if (tests % TESTS_AT_ONCE === 0 && budget.spend(TEST_UNITS * (1 + pattern.length / symbols.length / 4))) yield;
  }
  return symbols.slice(symbol).every((rest) => rest === "any run");
}

function parse(pattern: string[]): PatternSymbol[] {
  const symbols: PatternSymbol[] = [];
  for (let symbol = pattern.shift(); symbol !== undefined; symbol = pattern.shift()) {
    if (symbol === "%") symbols.push("any run");
    else if (symbol === "_") symbols.push(() => true);
    else if (symbol === "[" && pattern.includes("]")) symbols.push(parseList(pattern));
    else {
      const literal = (symbol === "\\" ? pattern.shift() ?? symbol : symbol).codePointAt(0);
      symbols.push((character) => character === literal);
    }
  }
  return symbols;
}

function parseList(pattern: string[]): PatternSymbol {
  const isNegated = pattern[0] === "^" && pattern.shift() !== undefined;
  const take = (): number => (pattern[0] === "\\" ? pattern.splice(0, 2).at(-1) : pattern.shift())!.codePointAt(0)!;
  const ranges: [number, number][] = [];
  while (pattern.length > 0 && pattern[0] !== "]") {
    const first = take();
    const isRange = pattern[0] === "-" && pattern.length > 1 && pattern[1] !== "]" && pattern.shift() !== undefined;
    ranges.push([first, isRange ? take() : first]);
  }
  pattern.shift();
  return (character) => ranges.some(([first, last]) => character >= first && character <= last) !== isNegated;
}
