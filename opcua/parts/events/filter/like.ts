/** The longest pattern that Like takes. */
const MAX_PATTERN_LENGTH = 256;

/** One step of a pattern: any run of characters, or a test of one. */
type Step = "any run" | ((character: string) => boolean);

/** Part 4's Like: `%` is any run, `_` any character, `[a-c]` and `[^a-c]` a list, and `\` makes the next literal. */
export function isLike(text: string, pattern: string): boolean {
  if (pattern.length > MAX_PATTERN_LENGTH) return false;
  const steps = parse([...pattern]), characters = [...text];
  // Only the latest `%` is ever retried, so the work is at most the product of the two lengths.
  let step = 0, at = 0, runStep = -1, runAt = 0;
  while (at < characters.length) {
    const next = steps[step];
    if (next === "any run") [runStep, runAt] = [step++, at];
    else if (next?.(characters[at])) [step, at] = [step + 1, at + 1];
    else if (runStep >= 0) [step, at] = [runStep + 1, ++runAt];
    else return false;
  }
  return steps.slice(step).every((rest) => rest === "any run");
}

function parse(pattern: string[]): Step[] {
  const steps: Step[] = [];
  for (let symbol = pattern.shift(); symbol !== undefined; symbol = pattern.shift()) {
    if (symbol === "%") steps.push("any run");
    else if (symbol === "_") steps.push(() => true);
    else if (symbol === "[" && pattern.includes("]")) steps.push(parseList(pattern));
    else {
      const literal = symbol === "\\" ? pattern.shift() ?? symbol : symbol;
      steps.push((character) => character === literal);
    }
  }
  return steps;
}

function parseList(pattern: string[]): Step {
  const isNegated = pattern[0] === "^" && pattern.shift() !== undefined;
  const take = (): string => (pattern[0] === "\\" ? pattern.splice(0, 2).at(-1) : pattern.shift())!;
  const ranges: [string, string][] = [];
  while (pattern.length > 0 && pattern[0] !== "]") {
    const first = take();
    const isRange = pattern[0] === "-" && pattern.length > 1 && pattern[1] !== "]" && pattern.shift() !== undefined;
    ranges.push([first, isRange ? take() : first]);
  }
  pattern.shift();
  return (character) => ranges.some(([first, last]) => character >= first && character <= last) !== isNegated;
}
