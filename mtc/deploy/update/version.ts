const VERSION = /^(\d{1,9}(?:\.\d{1,9}){0,3})(?:-([0-9A-Za-z-]+(?:\.[0-9A-Za-z-]+)*))?(?:\+[0-9A-Za-z.-]+)?$/;
const MAX_VERSION_LENGTH = 64;

/** Whether `text` is one to four numbers with dots between, then perhaps `-prerelease` and `+build`. */
export function isVersion(text: unknown): text is string {
  return typeof text === "string" && text.length <= MAX_VERSION_LENGTH && VERSION.test(text);
}

/** Orders two versions as Semantic Versioning does: below 0 when `a` is older. Missing numbers count as 0. */
export function compareVersions(a: string, b: string): number {
  const [, numbersA, prereleaseA] = VERSION.exec(a)!;
  const [, numbersB, prereleaseB] = VERSION.exec(b)!;
  const byNumbers = compareParts(numbersA, numbersB, "0");
  if (byNumbers !== 0 || prereleaseA === prereleaseB) return byNumbers;
  if (prereleaseA === undefined) return 1;
  if (prereleaseB === undefined) return -1;
  return compareParts(prereleaseA, prereleaseB, "");
}

function compareParts(a: string, b: string, missing: string): number {
  const partsA = a.split(".");
  const partsB = b.split(".");
  for (let i = 0; i < Math.max(partsA.length, partsB.length); i++) {
    const order = comparePart(partsA[i] ?? missing, partsB[i] ?? missing);
    if (order !== 0) return order;
  }
  return 0;
}

/** Nothing comes before a number, and a number before a word. */
function comparePart(a: string, b: string): number {
  const rank = (part: string): number => part === "" ? 0 : /^\d+$/.test(part) ? 1 : 2;
  if (rank(a) !== rank(b)) return rank(a) - rank(b);
  if (rank(a) === 1) return Number(a) - Number(b);
  return a < b ? -1 : a > b ? 1 : 0;
}
