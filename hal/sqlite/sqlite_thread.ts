import { collectGarbage } from "../linux/heap.ts";
import type { Answer, Cells, Command, Port, SqlValue, Statement } from "./protocol.ts";
import { serveSqlite } from "./serve.ts";

/** Keeps the work on one batch of answers to a few milliseconds. */
const COMMANDS_AT_ONCE = 16;
const SQLITE_CORRUPT = 11;
const SQLITE_NOTADB = 26;
/** By then the thread has opened its file. It allocates so little later that it would never free what its start left. */
const SETTLED_MS = 500;
/** SQLITE_READONLY, SQLITE_IOERR, SQLITE_FULL and SQLITE_CANTOPEN. */
const DISK_FAULTS: readonly number[] = [8, 10, 13, 14];

/** A failure reported by SQLite, or of its thread. */
export class SqliteError extends Error {
  override readonly name: string = "SqliteError";
  /** Whether the file itself is broken, so that trying again cannot help. */
  readonly isDamage: boolean;
  /** Whether the disk is read-only, full or failing. */
  readonly isDiskFault: boolean;

  constructor(message: string, code: number) {
    super(message);
    this.isDamage = code === SQLITE_CORRUPT || code === SQLITE_NOTADB;
    this.isDiskFault = DISK_FAULTS.includes(code) || /^unable to open/.test(message);
  }
}

/** What a statement returned. */
export class Rows {
  readonly length: number;
  readonly #cells: Cells;

  constructor(cells: Cells) {
    this.#cells = cells;
    this.length = cells.width === 0 ? 0 : cells.numbers.length / cells.width;
  }

  /** NaN if the cell holds no number. */
  number(row: number, column: number): number {
    return this.#cells.numbers[row * this.#cells.width + column] ?? NaN;
  }

  value(row: number, column: number): SqlValue {
    const number = this.number(row, column);
    return Number.isNaN(number) ? this.#cells.others.get(row * this.#cells.width + column) ?? null : number;
  }

  map<T>(convert: (row: number) => T): T[] {
    const converted: T[] = [];
    for (let row = 0; row < this.length; row++) converted.push(convert(row));
    return converted;
  }
}

/** What `SqliteThread` needs of a Worker. */
export interface SqliteWorker extends Port<Answer[], Command[]> {
  onerror: ((event: { readonly message: string; preventDefault(): void }) => void) | null;
  terminate(): void;
}

function startWorker(): SqliteWorker {
  const source = `import { DatabaseSync } from "node:sqlite"; (${serveSqlite})(self, DatabaseSync);
    setTimeout(${collectGarbage}, ${SETTLED_MS});`;
  return new Worker(`data:text/javascript,${encodeURIComponent(source)}`, { type: "module" }) as SqliteWorker;
}

/**
 * One SQLite connection on a thread of its own, because any call may wait for the disk. Commands run in the order they
 * are given. The thread starts with the first one, and again with the next if it dies.
 */
export class SqliteThread {
  readonly #start: () => SqliteWorker;
  readonly #waiting: ((answer: Answer) => void)[] = [];
  readonly #unsent: Command[] = [];
  #worker: SqliteWorker | undefined;

  constructor(start: () => SqliteWorker = startWorker) {
    this.#start = start;
  }

  /** False before the first command, and once the thread has ended: any file is then closed. */
  get running(): boolean {
    return this.#worker !== undefined;
  }

  /** Opens or creates the file, in place of any that was open. */
  async open(path: string): Promise<void> {
    await this.#ask({ kind: "open", path });
  }

  /** Opens a file for reading, on a disk where SQLite cannot make the files that it keeps beside it. */
  async openForReading(path: string): Promise<void> {
    try {
      await this.#ask({ kind: "open", path, readOnly: true });
      await this.script("SELECT count(*) FROM sqlite_schema");
    } catch {
      // That needed the log and its index to be there. This reads the file without them.
      const uri = `file:${path.replace(/[%?#]/g, encodeURIComponent)}?immutable=1`;
      await this.#ask({ kind: "open", path: uri, readOnly: true });
    }
  }

  /** Runs statements outside a transaction, as most pragmas need. Every semicolon ends one. */
  async script(sql: string): Promise<void> {
    await this.#ask({ kind: "script", sql });
  }

  /** Runs all of the statements or none, and returns the rows of each. Each distinct text stays prepared. */
  async transaction(...statements: Statement[]): Promise<Rows[]> {
    return (await this.#ask({ kind: "transaction", statements })).map((cells) => new Rows(cells));
  }

  /** Closes the file and gives it another name, along with its log. */
  async setAside(renameTo: string): Promise<void> {
    await this.#ask({ kind: "close", renameTo });
  }

  /** Closes the file and ends the thread. */
  async close(): Promise<void> {
    try {
      if (this.#worker) await this.#ask({ kind: "close" });
    } finally {
      this.#end("the database was closed");
    }
  }

  #ask(command: Command): Promise<Cells[]> {
    return new Promise((resolve, reject) => {
      this.#worker ??= this.#connect();
      if (this.#unsent.push(command) === 1) queueMicrotask(() => this.#send());
      this.#waiting.push((answer) => {
        if ("results" in answer) resolve(answer.results);
        else reject(new SqliteError(answer.error, answer.code));
      });
    });
  }

  /** A message between threads costs more than a small query, so commands that come together travel together. */
  #send(): void {
    while (this.#unsent.length > 0) this.#worker!.postMessage(this.#unsent.splice(0, COMMANDS_AT_ONCE));
  }

  #connect(): SqliteWorker {
    const worker = this.#start();
    worker.onmessage = ({ data }): void => data.forEach((answer) => this.#waiting.shift()?.(answer));
    worker.onerror = (event): void => {
      event.preventDefault();
      this.#end(`the database thread failed: ${event.message}`);
    };
    return worker;
  }

  #end(error: string): void {
    this.#worker?.terminate();
    this.#worker = undefined;
    this.#unsent.length = 0;
    for (const answer of this.#waiting.splice(0)) answer({ error, code: 0 });
  }
}
