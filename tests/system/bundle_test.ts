import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { dirname } from "node:path";
import { zstdDecompressSync } from "node:zlib";
import { COMMANDS } from "../../mtc/cli/commands.ts";
import { bundle } from "../../scripts/bundle.ts";
import { Process, projectPath, run } from "../support/process.ts";
import { tempFolder } from "../support/temp.ts";

/** Text that only the pieces of a heavy part hold. */
const HEAVY = {
  panel: "<!DOCTYPE html>",
  xml: "may not assign the xml namespace",
  pubsub: "ua-keepalive",
  mqtt: "mqttjs_",
};

Deno.test("the bundle", async (t) => {
  using folder = tempFolder({ "mtcua.toml": "shutdown_delay_ms = 0", "deno.json": "not JSON" });
  const path = await bundle({ out: folder.pathOf("mtcua"), version: "9.8.7" });
  // Nothing but Deno: an empty cache, and a folder that holds no source.
  const env = { PATH: `${dirname(Deno.execPath())}:${Deno.env.get("PATH")}`, DENO_DIR: folder.pathOf("cache") };
  const options = { cwd: folder.path, env };
  const serve = ["serve", "--listen", "127.0.0.1:0", "--state", folder.path];

  await t.step("runs by its first line, and knows its version and commit", async () => {
    assert.match((await run([path, "--version"], options)).stdout, /^mtcua 9\.8\.7( \([0-9a-f]{7,}(-dirty)?\))?\n$/);
  });

  await t.step("runs as a module too", async () => {
    assert.match(
      (await run([Deno.execPath(), "run", "-A", "--no-config", "--ext=js", path, "--version"], options)).stdout,
      /9\.8\.7/,
    );
  });

  await t.step("holds every command", async () => {
    for (const { name } of COMMANDS) {
      assert.partialDeepStrictEqual(await run([path, ...name.split(" "), "--help"], options), {
        status: 0,
        stderr: "",
      });
    }
  });

  const mayUnshare = (await run(["unshare", "-rn", "true"])).status === 0;
  await t.step({
    name: "serves on a machine with no network but loopback",
    ignore: !mayUnshare,
    async fn() {
      const isolated = ["unshare", "-rn", "sh", "-c", 'ip link set lo up && exec "$@"', "-"];
      await using server = new Process([...isolated, path, ...serve, "--panel", "0"], options);
      await server.waitFor(/front panel on/);
      assert.equal(await server.stop(), 0);
    },
  });

  await t.step("serves without unpacking the heavy parts that are not in use", async () => {
    await using first = new Process([path, ...serve], options);
    await first.waitFor(/listening on/);
    await first.stop();

    const cut = new Set<string>();
    let lean = Deno.readTextFileSync(path);
    const tail = /^function tail\(\) \{ return "(.*)"/m.exec(lean)![1];
    const places: Record<string, number[]> = JSON.parse(/places = (.*);$/m.exec(lean)![1]);
    for (const [start, length] of Object.values(places)) {
      const packed = tail.slice(start, start + length);
      const code = zstdDecompressSync(Buffer.from(packed, "base64")).toString();
      const heavy = Object.entries(HEAVY).filter(([, mark]) => code.includes(mark));
      for (const [name] of heavy) cut.add(name);
      if (heavy.length > 0) lean = lean.replace(packed, "A".repeat(length));
    }
    assert.deepEqual(cut, new Set(Object.keys(HEAVY)));
    Deno.writeTextFileSync(path, lean);
    await using second = new Process([path, ...serve], options);
    await second.waitFor(/listening on/);
    assert.equal(await second.stop(), 0);
    assert.equal((await run([path, ...serve, "--panel", "0"], options)).status, 1);
  });
});

Deno.test("a program bundled from the library's core carries no optional part", async () => {
  const { status, stdout } = await run([Deno.execPath(), "bundle", projectPath("bench/servers/micro.ts")]);
  assert.equal(status, 0);
  const sources = [...stdout.matchAll(/^\/\/ (\S+\.[cm]?[jt]s)$/gm)].map(([, path]) => path);
  assert(sources.some((path) => path.endsWith("opcua/server/server.ts")));
  const optional = /npm|(^|\/)mtc\/|opcua\/(client|parts|security)\//;
  assert.deepEqual(sources.filter((path) => optional.test(path)), []);
});
