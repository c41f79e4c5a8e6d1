// History on a file system that really fills up. Mounting one needs root.
import assert from "node:assert/strict";
import { Client } from "../../opcua/client/client.ts";
import { holdTemperature, temperatures } from "../mtc/server/parts/history/support.ts";
import { Process, run } from "../support/process.ts";
import { program, startServer } from "../support/program.ts";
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

for (const signal of ["SIGKILL", "SIGTERM"] as const) {
  Deno.test(
    { name: `after ${signal}, the history can be read from a disk that has turned read-only`, ignore: !isRoot },
    async () => {
      using state = tempFolder();
      {
        await using server = await startServer({ state: state.path, config: CONFIG });
        await using client = await Client.connect(server.url, { policy: "None", reconnect: false });
        await holdTemperature(client, 61);
        assert.equal((await temperatures(client)).at(-1), 61);
        await server.process.stop(signal);
      }
      const serve = program("serve", "--listen", "127.0.0.1:0", "--state", state.path);
      await using process = new Process([
        "unshare",
        "-m",
        "sh",
        "-c",
        'mount --bind -o ro "$0" "$0" && exec "$@"',
        state.path,
        ...serve,
      ]);
      await using client = await Client.connect((await process.waitFor(/^listening on (\S+)\n/m))[1]);
      for (const _ of [1, 2]) assert.ok((await temperatures(client)).includes(61));
      await process.waitFor(/Cannot write history/, "stderr");
      assert.doesNotMatch(process.stderr, /damaged|Cannot read history/);
    },
  );
}
