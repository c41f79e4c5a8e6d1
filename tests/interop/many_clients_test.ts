import assert from "node:assert/strict";
import { Client, Id } from "../../mod.ts";
import { startServer } from "../support/program.ts";

const COUNT = 1000;
const threads = () => [...Deno.readDirSync("/proc/self/task")].length;

Deno.test("one program holds 1,000 clients, without a thread or a large buffer for each", async () => {
  const config = `[limits]\nmax_connections = ${COUNT}\nmax_sessions = ${COUNT}\nmax_message_size = 65536`;
  await using server = await startServer({ config });
  const threadsBefore = threads(), bytesBefore = Deno.memoryUsage().external;
  await using clients = new AsyncDisposableStack();
  const all: Client[] = [];
  while (all.length < COUNT) {
    const batch = Array.from({ length: 20 }, () => Client.connect(server.url, { timeoutMs: 60_000 }));
    all.push(...(await Promise.all(batch)).map((client) => clients.use(client)));
  }
  assert.ok(threads() - threadsBefore < 10, `${threads() - threadsBefore} more threads`);
  assert.ok(Deno.memoryUsage().external - bytesBefore < COUNT * 200_000);
  assert.match(await Deno.readTextFile(import.meta.filename!), /1,000 clients/);
  await all.shift()!.close();
  const states = await Promise.all(all.map((client) => client.readValue(Id.Server_ServerStatus_State)));
  assert.deepEqual(states, Array(COUNT - 1).fill(0));
});
