import assert from "node:assert/strict";
import { Client, Status } from "../../mod.ts";
import { folderOf, PROC } from "../support/host_rig.ts";
import { run } from "../support/process.ts";
import { startServer } from "../support/program.ts";
import { tempFolder } from "../support/temp.ts";
import { until } from "../support/wait.ts";

Deno.test("when the search for sensors hangs, the server answers, its health is never NORMAL, and an alarm says why", async () => {
  const board = 'version = 1\nname = "pc"\n[bus]\nkind = "linux"\nroot = "."\n';
  using folder = tempFolder({
    ...PROC,
    ...folderOf("sys/class/hwmon/hwmon0", { temp1_input: 30_000 }),
    "pc.toml": board,
  });
  // Reading a pipe that nobody writes to hangs, as reading a dead chip does.
  assert.equal((await run(["mkfifo", folder.pathOf("sys/class/hwmon/hwmon0/name")])).status, 0);
  await using server = await startServer({ flags: ["--board", folder.pathOf("pc.toml")] });
  await using client = await Client.connect(server.url);
  await until(async () => {
    const { status, value } = await client.read("ns=2;s=MTC.DeviceHealth");
    assert.notEqual(value, 0);
    return status === Status.Good;
  });
  await server.process.waitFor(/Alarm: .*Cannot list the host's sensor channels/, "stderr");
  assert.equal(await client.readValue("ns=2;s=Host.Memory.Total"), 4 * 2 ** 30);
});
