import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import type { Answer, Command, Port } from "../../../hal/sqlite/protocol.ts";
import { serveSqlite } from "../../../hal/sqlite/serve.ts";
import { SqliteThread, type SqliteWorker } from "../../../hal/sqlite/sqlite_thread.ts";

/** The thread's code, run on this one. */
function localWorker(): SqliteWorker {
  const inner: Port<Command[], Answer[]> = { onmessage: null, postMessage: (data) => outer.onmessage?.({ data }) };
  const outer: SqliteWorker = {
    onmessage: null,
    onerror: null,
    postMessage: (data) => queueMicrotask(() => inner.onmessage?.({ data })),
    terminate: () => inner.onmessage = null,
  };
  serveSqlite(inner, DatabaseSync);
  return outer;
}

for (const [where, start] of [["in a worker", undefined], ["in place", localWorker]] as const) {
  Deno.test(`a transaction ${where} returns its rows, or changes nothing`, async () => {
    const thread = new SqliteThread(start);
    await assert.rejects(thread.script("SELECT 1"), /not open/);
    await thread.open(":memory:");
    await thread.script("CREATE TABLE t (a UNIQUE, b)");
    const insert = "INSERT INTO t VALUES (?, ?)";
    await thread.transaction([insert, [1, "one"], [2.5, Uint8Array.of(2)], [3, null]]);
    await assert.rejects(thread.transaction([insert, [4, 4], [1, 1]]), { message: /UNIQUE/, isDamage: false });
    const [rows] = await thread.transaction(["SELECT * FROM t", []]);
    assert.deepEqual(rows.map((row) => [rows.number(row, 0), rows.value(row, 1)]), [
      [1, "one"],
      [2.5, Uint8Array.of(2)],
      [3, null],
    ]);
    await thread.close();
    assert.equal(thread.running, false);
  });

  Deno.test(`a file that is no database is called damaged ${where}, and can be set aside`, async () => {
    const folder = Deno.makeTempDirSync();
    Deno.writeTextFileSync(`${folder}/a`, "text".repeat(999));
    const thread = new SqliteThread(start);
    await thread.open(`${folder}/a`);
    await assert.rejects(thread.script("CREATE TABLE t (a)"), { isDamage: true });
    await thread.setAside(`${folder}/b`);
    await thread.close();
    assert.deepEqual([...Deno.readDirSync(folder)].map((entry) => entry.name), ["b"]);
    Deno.removeSync(folder, { recursive: true });
  });
}

Deno.test("a thread that dies fails what waits for it, and the next command starts another", async () => {
  const workers: SqliteWorker[] = [];
  const thread = new SqliteThread(() => workers[workers.push(localWorker()) - 1]);
  const opening = thread.open(":memory:");
  workers[0].onerror!({ message: "out of memory", preventDefault: () => {} });
  await assert.rejects(opening, /thread failed: out of memory/);
  await thread.open(":memory:");
  assert.equal(workers.length, 2);
  await thread.close();
});
