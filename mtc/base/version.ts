/** What a bundle says of itself before it loads the program. */
const build =
  (globalThis as { mtcuaBuild?: { version: string; commit: string; date: string; path?: string } }).mtcuaBuild;

/** The URL or path of the script that runs. A bundle that its first line has started is not Deno's main module. */
export function mainScript(): string {
  return build?.path ?? Deno.mainModule;
}

/** This program's version. */
export const VERSION: string = build?.version ?? "0.2.0";

/** The commit that it was built from; empty when it runs from source. */
export const COMMIT: string = build?.commit ?? "";

/** The day of that commit, as YYYY-MM-DD, or empty likewise. */
export const COMMIT_DATE: string = build?.date ?? "";

/** The version and the commit, for people: "1.2.3 (commit)". */
export const FULL_VERSION: string = COMMIT ? `${VERSION} (${COMMIT})` : VERSION;
