/** What a bundle says of itself before it loads the program. */
const build = (globalThis as { mtcuaBuild?: { version: string; commit: string; date: string } }).mtcuaBuild;

/** This program's version. */
export const VERSION: string = build?.version ?? "0.2.0";

/** The commit that it was built from; empty when it runs from source. */
export const COMMIT: string = build?.commit ?? "";

/** The day of that commit, as YYYY-MM-DD, or empty likewise. */
export const COMMIT_DATE: string = build?.date ?? "";

/** The version and the commit, for people: "1.2.3 (commit)". */
export const FULL_VERSION: string = COMMIT ? `${VERSION} (${COMMIT})` : VERSION;
