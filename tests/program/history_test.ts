import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { DatabaseSync } from "node:sqlite";
import { Client } from "../../opcua/client/client.ts";
import * as Status from "../../opcua/types/generated/status.ts";
import { startServer } from "../support/program.ts";
import { tempFolder } from "../support/temp.ts";
import { until } from "../support/wait.ts";
import { EVER, holdTemperature, temperatures } from "../mtc/server/parts/history/support.ts";

const QUICK = "shutdown_delay_ms = 0\n[history]\nbatch_s = 0.1\n";
const connect = (url: string) => Client.connect(url, { policy: "None", reconnect: false });

function query(path: string, sql: string) {
  const database = new DatabaseSync(path, { readOnly: true, timeout: 10_000 });
  try {
    return Object.values(database.prepare(sql).get()!)[0];
  } finally {
    database.close();
  }
}

Deno.test("kill -9 in the middle of writing keeps the file and every batch before it, and the gap is marked", async () => {
  using state = tempFolder();
  const file = state.pathOf("history.sqlite");
  {
    await using server = await startServer({ state: state.path, config: QUICK });
    await using client = await connect(server.url);
    await holdTemperature(client, 101);
    await until(() => {
      try {
        return query(file, "SELECT count(*) FROM recent WHERE value = 101");
      } catch {
        return false;
      }
    });
    const entries = Array.from({ length: 5000 }, (_, n) => ({ time: new Date(1e12 + n), value: 1 }));
    const writing = client.updateHistory("ns=2;s=IoTemperature", entries).catch(() => {});
    await until(() => query(file, "SELECT count(*) FROM modifications"));
    await server.process.stop("SIGKILL");
    await writing;
  }
  await using server = await startServer({ state: state.path, config: QUICK });
  await using client = await connect(server.url);
  const values = await temperatures(client);
  assert.equal(values[values.indexOf(101) + 1], "BadDataLost");
  assert.equal(query(file, "PRAGMA integrity_check"), "ok");
  const inserted = await Array.fromAsync(
    client.history("ns=2;s=IoTemperature", { start: new Date(1e12), end: new Date(1.1e12) }),
  );
  assert.equal(inserted.length, query(file, "SELECT count(*) FROM modifications"));
  assert.doesNotMatch(server.process.stderr, /error/);
});

Deno.test("a damaged file is reported in the log and as an event, and is set aside while recording goes on", async () => {
  using state = tempFolder({ "history.sqlite": "garbage".repeat(999) });
  await using server = await startServer({ state: state.path, config: QUICK });
  const [, aside] = await server.process.waitFor(/error The history file is damaged .* kept as (\S+),/, "stderr");
  assert.equal(Deno.readTextFileSync(aside), "garbage".repeat(999));
  await using client = await connect(server.url);
  await holdTemperature(client, 77);
  assert.equal((await temperatures(client)).at(-1), 77);
  assert.match(JSON.stringify(await Array.fromAsync(client.eventHistory("i=2253", EVER))), /history file is damaged/);
});

Deno.test("a file of a newer format is left alone, and live data is served without it", async () => {
  using state = tempFolder();
  const database = new DatabaseSync(state.pathOf("history.sqlite"));
  database.exec("CREATE TABLE future (a); PRAGMA application_id = 0x55414853; PRAGMA user_version = 2");
  database.close();
  await using server = await startServer({ state: state.path, config: QUICK });
  await server.process.waitFor(/Cannot write history.*format 2, from a newer program/, "stderr");
  await using client = await connect(server.url);
  await holdTemperature(client, 77);
  await assert.rejects(temperatures(client), { status: Status.BadDataUnavailable });
  assert.equal(query(state.pathOf("history.sqlite"), "SELECT group_concat(name) FROM sqlite_schema"), "future");
});

Deno.test("only what is configured is recorded, and nothing when history is off", async () => {
  for (
    const [section, recorded] of [['variables = ["Fans"]', [false, true, true]], ["enabled = false", [
      false,
      false,
      false,
    ]]] as const
  ) {
    await using server = await startServer({ config: `[history]\n${section}\n` });
    await using client = await connect(server.url);
    const nodesToRead = ["CpuTemperature", "IpcFanRpm", "IpcFanRpm[1]"].map((name) => ({
      nodeId: `ns=2;s=${name}`,
      attributeId: 20,
    }));
    assert.deepEqual((await client.request("Read", { nodesToRead })).results.map((it) => it.value?.value), recorded);
    await assert.rejects(temperatures(client), {
      status: recorded[1] ? Status.BadHistoryOperationUnsupported : Status.BadServiceUnsupported,
    });
    if (!recorded[1]) assert.equal(existsSync(`${server.state}/history.sqlite`), false);
  }
});

Deno.test("key presses are not recorded unless asked for, but the watchdog is", async () => {
  await using server = await startServer();
  await using client = await connect(server.url);
  for (const down of [true, false]) await client.call("ns=2;s=Simulator", "SetKey", [5, down]);
  await client.write("ns=2;s=WatchdogTime", 1_000_000);
  const events = JSON.stringify(await Array.fromAsync(client.eventHistory("ns=2;s=MTC", EVER)));
  assert.match(events, /watchdog is armed/);
  assert.doesNotMatch(events, /Key 5/);
});
