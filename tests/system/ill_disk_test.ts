// The server on a state folder that cannot be written. Each mount exists only in the server's own namespace.
import assert from "node:assert/strict";
import { Client } from "../../mod.ts";
import { Process, run } from "../support/process.ts";
import { program, startServer } from "../support/program.ts";
import { tempFolder } from "../support/temp.ts";
import { until } from "../support/wait.ts";

const ignore = (await run(["unshare", "-rm", "true"])).status !== 0;
const READ_ONLY = 'mount --bind -o ro "$0" "$0"';
const FULL = 'mount -t tmpfs -o size=4k,nr_inodes=1 tmpfs "$0"';

async function serveOn(mount: string, state: string, ...flags: string[]) {
  const serve = program("serve", "--listen", "127.0.0.1:0", "--state", state, ...flags);
  const process = new Process(["unshare", "-rm", "sh", "-c", `${mount} && exec "$@"`, state, ...serve]);
  const client = await process.waitFor(/^listening on (\S+)\n/m).then(([, url]) => Client.connect(url));
  const isAlarmed = () => client.readValue("ns=2;s=Alarms.Program.StateReadOnly.ActiveState.Id");
  return {
    process,
    client,
    isAlarmed,
    [Symbol.asyncDispose]: () => client.close().then(() => process[Symbol.asyncDispose]()),
  };
}

Deno.test(
  "after a crash and a read-only remount it serves values and the watchdog, with an alarm",
  { ignore },
  async () => {
    using state = tempFolder();
    {
      await using _crashed = await startServer({ state: state.path });
    }
    await using panel = await serveOn(READ_ONLY, state.path);
    const { client, process } = panel;
    assert.ok(await client.readValue<number>("ns=2;s=CpuTemperature") > 0);
    await client.write("ns=2;s=WatchdogTime", 600_000);
    await client.write("ns=2;s=Watchdog", 1);
    await until(panel.isAlarmed);
    assert.notEqual(await client.readValue("ns=2;s=MTC.DeviceHealth"), 0);

    const remount = await run([
      "nsenter",
      "--user",
      "--mount",
      "-t",
      `${process.pid}`,
      "--preserve-credentials",
      "mount",
      "-o",
      "remount,bind,rw",
      state.path,
    ]);
    assert.equal(remount.status, 0, remount.stderr);
    await until(async () => !await panel.isAlarmed());
    await assert.rejects(startServer({ state: state.path }), /is in use by another server/);
  },
);

for (const [kind, mount] of Object.entries({ "read-only": READ_ONLY, full: FULL })) {
  Deno.test(`a first start on a ${kind} disk serves a board file, with an alarm`, { ignore }, async () => {
    const board = 'version = 1\nname = "pc"\n[bus]\nkind = "linux"\nroot = "root"\n';
    using folder = tempFolder({ "state/.keep": "", "root/sys/.keep": "", "pc.toml": board });
    await using panel = await serveOn(mount, folder.pathOf("state"), "--board", folder.pathOf("pc.toml"));
    await until(panel.isAlarmed);
    assert.equal(await panel.client.readValue("ns=2;s=IpcPowerOnCycles"), 1);
  });
}
