import { formatTable } from "../../base/terminal.ts";
import type { PanelReporter } from "../../fleet/remote_panel.ts";
import type { AnyPanelRun } from "./definition.ts";

const REDRAW_MS = 200;
const MAX_ROWS = 24;

/** What the command does with its panels. */
export type Activity = "read" | "change" | "stream";

/** Shows on standard error what each panel is doing: a table that redraws on a terminal, and plain lines in a log. */
export class LiveTable implements Disposable {
  readonly #run: AnyPanelRun;
  readonly #activity: Activity;
  readonly #total: number;
  readonly #urlWidth: number;
  /** What each panel is doing whose turn it is. */
  readonly #busy: Map<string, string> = new Map();
  readonly #timer: ReturnType<typeof setInterval> | undefined;
  #ok: number = 0;
  #notOk: number = 0;
  #drawnLines: number = 0;

  constructor(run: AnyPanelRun, urls: readonly string[], activity: Activity) {
    this.#run = run;
    this.#activity = activity;
    this.#total = urls.length;
    this.#urlWidth = Math.max(0, ...urls.map((url) => url.length));
    if (run.err.isTerminal && activity !== "stream") this.#timer = setInterval(() => this.#draw(), REDRAW_MS);
  }

  /** A panel's turn begins. */
  begin(url: string): PanelReporter {
    this.#busy.set(url, "Connecting");
    return {
      say: (line) => this.#say(url, line),
      track: (label, totalBytes, chunks) => this.#track(url, label, totalBytes, chunks),
      print: (text, record) => {
        this.#erase();
        if (this.#run.flags.json) this.#run.out.json({ url, ...record ?? { text } });
        else this.#run.out.line(`${url.padEnd(this.#urlWidth)}  ${text}`);
      },
    };
  }

  /** A panel's turn is over. */
  end(url: string, error: string | undefined): void {
    this.#busy.delete(url);
    if (error === undefined) this.#ok++;
    else this.#notOk++;
    if (this.#activity === "read") return;
    if (error !== undefined) this.remark(url, `Error: ${error}`);
    else if (this.#activity === "change") this.remark(url, "Done");
  }

  /** Prints a line that stays. */
  remark(url: string, line: string): void {
    this.#erase();
    this.#run.err.line(`${url.padEnd(this.#urlWidth)}  ${line}`);
  }

  [Symbol.dispose](): void {
    clearInterval(this.#timer);
    this.#erase();
  }

  #say(url: string, line: string): void {
    if (this.#timer !== undefined && this.#activity === "change") this.#busy.set(url, line);
    else this.remark(url, line);
  }

  async *#track(
    url: string,
    label: string,
    totalBytes: number,
    chunks: AsyncIterable<Uint8Array>,
  ): AsyncGenerator<Uint8Array, void, undefined> {
    this.#say(url, label);
    let doneBytes = 0;
    for await (const chunk of chunks) {
      yield chunk;
      doneBytes += chunk.length;
      if (totalBytes > 0) this.#busy.set(url, `${label} ${Math.min(100, Math.floor(100 * doneBytes / totalBytes))}%`);
    }
  }

  #draw(): void {
    const { err } = this.#run;
    const waiting = this.#total - this.#ok - this.#notOk - this.#busy.size;
    const shown = [...this.#busy].slice(0, Math.max(0, Math.min(MAX_ROWS, err.rows - 2)));
    const counts = `${this.#ok} ok, ${this.#notOk} not ok, ${this.#busy.size} at work, ${waiting} waiting`;
    // A line that wrapped could not be erased by counting lines.
    const lines = [...formatTable(shown), counts].map((line) => line.slice(0, err.columns - 1));
    this.#erase();
    err.raw(lines.map((line) => `${line}\n`).join(""));
    this.#drawnLines = lines.length;
  }

  #erase(): void {
    if (this.#drawnLines > 0) this.#run.err.raw(`\r\x1b[${this.#drawnLines}A\x1b[J`);
    this.#drawnLines = 0;
  }
}
