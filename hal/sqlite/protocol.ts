/** What SQLite can hold in a cell. */
export type SqlValue = null | number | string | Uint8Array;

/** A statement and its parameters. It runs once for each row of parameters. */
export type Statement = readonly [sql: string, ...parameterRows: (readonly SqlValue[])[]];

/** A statement's rows, cell after cell. Numbers cross between threads as one block; `others` holds the rest by place. */
export interface Cells {
  readonly width: number;
  readonly numbers: Float64Array;
  readonly others: Map<number, SqlValue>;
}

/** What the database thread can be asked to do. */
export type Command =
  | { readonly kind: "open"; readonly path: string; readonly readOnly?: boolean }
  | { readonly kind: "script"; readonly sql: string }
  | { readonly kind: "transaction"; readonly statements: readonly Statement[] }
  | { readonly kind: "close"; readonly renameTo?: string };

/** The answer to a command. Commands travel in batches, and each batch is answered by one in the same order. */
export type Answer = { readonly results: Cells[] } | { readonly error: string; readonly code: number };

/** One end of the line between the two threads. */
export interface Port<In, Out> {
  onmessage: ((event: { readonly data: In }) => void) | null;
  postMessage(message: Out): void;
}
