import assert from "node:assert/strict";
import { MemoryFiles } from "../../../hal/files/memory_files.ts";
import { loadSetup } from "../../../mtc/config/load.ts";

const load = async (tree: Record<string, string | Uint8Array>) =>
  await loadSetup({ files: new MemoryFiles(tree), env: () => undefined }, { state: "/s" });

Deno.test("drop-in files are laid over the configuration in the order of their names, key by key", async () => {
  const { config, dropInPaths } = await load({
    "/s/mtcua.toml": 'anonymous = "operator"\n[limits]\nmax_sessions = 5\n[security]\nhosts = ["a", "b"]',
    "/s/mtcua.toml.d/20-hall.TOML": '\ufeff[LIMITS]\r\nMax-Sessions = 7\r\n[security]\r\nhosts = ["c"]\r\n',
    "/s/mtcua.toml.d/10-plant.toml": 'nodeset = "pump.xml"\n[limits]\nmax_sessions = 6\nmax_nodes = 9000',
    "/s/mtcua.toml.d/.#10-plant.toml": "an editor's",
    "/s/mtcua.toml.d/10-plant.toml.bak": "old",
  });
  assert.deepEqual(dropInPaths, ["/s/mtcua.toml.d/10-plant.toml", "/s/mtcua.toml.d/20-hall.TOML"]);
  assert.deepEqual([config.limits.maxSessions, config.limits.maxNodes], [7, 9000]);
  assert.deepEqual([config.anonymous, config.security.hosts, config.nodeset], ["operator", ["c"], ["/s/pump.xml"]]);
});

Deno.test("drop-in files count without a configuration file", async () => {
  const { config, configPath } = await load({ "/s/mtcua.toml.d/plant.toml": "panel = 4880" });
  assert.deepEqual([config.panel, configPath], [4880, undefined]);
});

Deno.test("a mistake is reported in the file that has it", async () => {
  const good = "[limits]\nmax_sessions = 5\n", bad = "# plant\n[limits]\nmax_nodes = true\n";
  await assert.rejects(load({ "/s/mtcua.toml": good, "/s/mtcua.toml.d/a.toml": bad }), {
    message: /^\/s\/mtcua.toml.d\/a.toml:3: limits.max_nodes: must be/,
  });
  await assert.rejects(load({ "/s/mtcua.toml": bad, "/s/mtcua.toml.d/a.toml": good }), {
    message: /^\/s\/mtcua.toml:3: limits.max_nodes: must be/,
  });
  await assert.rejects(
    load({ "/s/mtcua.toml": good, "/s/mtcua.toml.d/a.toml": "[limits]\nmax_sessions = 1\nMaxSessions = 2" }),
    {
      message: /a.toml:3: limits.MaxSessions: is already given/,
    },
  );
  await assert.rejects(load({ "/s/mtcua.toml": good, "/s/mtcua.toml.d/a.toml": "\npanel =" }), {
    message: /a.toml:2: /,
  });
});
