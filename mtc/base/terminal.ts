import { printable } from "../../hal/loop/printable.ts";

/** One of the process's output streams. `write` takes all bytes, and returns false once nobody reads them. */
export interface OutputStream {
  readonly isTerminal: boolean;
  /** The width of the terminal, if it is one. */
  columns?(): number;
  /** Its height. */
  rows?(): number;
  write(bytes: Uint8Array): boolean;
}

/** Output for people and for scripts. Whatever goes through `line`, `table` or `json` cannot steer a terminal. */
export class Output {
  readonly #stream: OutputStream;
  readonly #closed: AbortController = new AbortController();

  constructor(stream: OutputStream) {
    this.#stream = stream;
  }

  get isTerminal(): boolean {
    return this.#stream.isTerminal;
  }

  /** The width of the terminal; infinite for a pipe or file. */
  get columns(): number {
    return this.#stream.columns?.() || Infinity;
  }

  /** The height of the terminal; infinite for a pipe or file. */
  get rows(): number {
    return this.#stream.rows?.() || Infinity;
  }

  /** Aborts when the reader has gone, as `head` does. Later output is dropped. */
  get closed(): AbortSignal {
    return this.#closed.signal;
  }

  /** Prints one line. */
  line(text: string = ""): void {
    this.raw(`${printable(text)}\n`);
  }

  /** Prints rows with their columns aligned. */
  table(rows: readonly (readonly string[])[]): void {
    this.raw(formatTable(rows).map((line) => `${line}\n`).join(""));
  }

  /** Prints a value as JSON on one line. A bigint becomes a string. */
  json(value: unknown): void {
    this.line(JSON.stringify(value, (_, each) => typeof each === "bigint" ? each.toString() : each));
  }

  /** Writes bytes or text as they are. */
  raw(content: Uint8Array | string): void {
    if (this.closed.aborted) return;
    if (!this.#stream.write(typeof content === "string" ? new TextEncoder().encode(content) : content)) {
      this.#closed.abort();
    }
  }
}

/** Printable lines with the columns of `rows` aligned. */
export function formatTable(rows: readonly (readonly string[])[]): string[] {
  const cells = rows.map((row) => row.map(printable));
  const widths: number[] = [];
  for (const row of cells) row.forEach((cell, column) => widths[column] = Math.max(widths[column] ?? 0, cell.length));
  return cells.map((row) => row.map((cell, column) => cell.padEnd(widths[column])).join("  ").trimEnd());
}
