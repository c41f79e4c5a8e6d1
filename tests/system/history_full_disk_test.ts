// History on a file system that really fills up. Mounting one needs root.
import assert from "node:assert/strict";
import { Client } from "../../opcua/client/client.ts";
import { holdTemperature, temperatures } from "../mtc/server/parts/history/support.ts";
import { run } from "../support/process.ts";
import { startServer } from "../support/program.ts";
import { tempFolder } from "../support/temp.ts";

const CONFIG = "shutdown_delay_ms = 0\n[history]\nbatch_s = 0.1\n";
const isRoot = Deno.uid() === 0;

Deno.test({
  name: `a full disk is reported, live data flows, and nothing is lost once it is freed${
    isRoot ? "" : " (needs root)"
  }`,
  ignore: !isRoot,
}, async () => {
  using disk = tempFolder();
  const mounted = await run(["mount", "-t", "tmpfs", "-o", "size=8m", "history-test", disk.path]);
  assert.equal(mounted.status, 0, mounted.stderr);
  await using _unmount = { [Symbol.asyncDispose]: async () => void await run(["umount", disk.path]) };
  await using server = await startServer({ state: disk.pathOf("state"), config: CONFIG });
  await using client = await Client.connect(server.url, { policy: "None" });
  await holdTemperature(client, 61);
  assert.equal((await temperatures(client)).at(-1), 61);

  assert.throws(() => disk.write("filler", new Uint8Array(8 << 20)), /No space left/);
  await holdTemperature(client, 62);
  await server.process.waitFor(/error Cannot write history.*disk is full/, "stderr");
  await holdTemperature(client, 63);
  assert.ok((await temperatures(client)).includes(61), "what was stored can still be read");

  Deno.removeSync(disk.pathOf("filler"));
  await server.process.waitFor(/History is being written again/, "stderr");
  assert.deepEqual((await temperatures(client)).slice(-3), [61, 62, 63]);
  assert.equal(server.process.stderr.match(/Cannot write history/g)!.length, 1);
});
