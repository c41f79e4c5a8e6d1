import type { DatabaseSync, StatementSync } from "node:sqlite";
import type { Answer, Cells, Command, Port, SqlValue, Statement } from "./protocol.ts";

/**
 * The whole of the database thread. The thread is started from this function's own text, as a bundled program has no
 * second file to load, so it must use nothing from outside its body.
 */
export function serveSqlite(port: Port<Command[], Answer[]>, Database: typeof DatabaseSync): void {
  const prepared = new Map<string, StatementSync>();
  const scratch: number[] = [];
  let database: DatabaseSync | undefined;
  let path = "";

  function opened(): DatabaseSync {
    if (database === undefined) throw new Error("the database is not open");
    return database;
  }

  function prepare(sql: string): StatementSync {
    if (!prepared.has(sql)) {
      const statement = opened().prepare(sql) as StatementSync & { setReturnArrays(enabled: boolean): void };
      statement.setReturnArrays(true);
      prepared.set(sql, statement);
    }
    return prepared.get(sql)!;
  }

  function run([sql, ...parameterRows]: Statement): Cells {
    const others = new Map<number, SqlValue>();
    let width = 0;
    let count = 0;
    for (const parameters of parameterRows) {
      for (const row of prepare(sql).all(...parameters) as unknown as SqlValue[][]) {
        width = row.length;
        for (const cell of row) {
          if (typeof cell !== "number") others.set(count, cell);
          scratch[count++] = typeof cell === "number" ? cell : NaN;
        }
      }
    }
    const numbers = new Float64Array(count);
    for (let place = 0; place < count; place++) numbers[place] = scratch[place];
    joinBlobs(others);
    return { width, numbers, others };
  }

  // Each buffer is slow to cross between threads, so all blobs become views of one.
  function joinBlobs(cells: Map<number, SqlValue>): void {
    const blobs = [...cells].filter((cell): cell is [number, Uint8Array] => cell[1] instanceof Uint8Array);
    if (blobs.length < 2) return;
    const whole = new Uint8Array(blobs.reduce((sum, [, blob]) => sum + blob.length, 0));
    let at = 0;
    for (const [place, blob] of blobs) {
      whole.set(blob, at);
      cells.set(place, whole.subarray(at, at += blob.length));
    }
  }

  function transact(statements: readonly Statement[]): Cells[] {
    if (statements.length === 1 && statements[0].length === 2) return [run(statements[0])];
    run(["BEGIN", []]);
    try {
      const results = statements.map(run);
      run(["COMMIT", []]);
      return results;
    } finally {
      if (opened().isTransaction) opened().exec("ROLLBACK");
    }
  }

  // Deno's `exec` would lose the error's code, and stop a pragma at its first row.
  function runScript(sql: string): void {
    for (const statement of sql.split(";")) if (statement.trim()) opened().prepare(statement).all();
  }

  function close(renameTo?: string): void {
    const closing = database;
    database = undefined;
    prepared.clear();
    closing?.close();
    if (renameTo === undefined) return;
    // The log goes first: left behind, it would be replayed into the next file of this name.
    for (const suffix of ["-wal", "-shm", ""]) {
      try {
        Deno.renameSync(path + suffix, renameTo + suffix);
      } catch (error) {
        if (!(error instanceof Deno.errors.NotFound)) throw error;
      }
    }
  }

  function obey(command: Command): Cells[] {
    if (command.kind === "transaction") return transact(command.statements);
    if (command.kind === "script") runScript(command.sql);
    else close(command.kind === "close" ? command.renameTo : undefined);
    if (command.kind === "open") database = new Database(path = command.path, { readOnly: command.readOnly === true });
    return [];
  }

  function answer(command: Command): Answer {
    try {
      return { results: obey(command) };
    } catch (error) {
      const { message, errcode = 0 } = error as { message: string; errcode?: number };
      return { error: message, code: errcode & 0xff };
    }
  }

  port.onmessage = ({ data }): void => port.postMessage(data.map(answer));
}
