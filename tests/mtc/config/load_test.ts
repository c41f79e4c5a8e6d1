import assert from "node:assert/strict";
import { MemoryFiles } from "../../../hal/files/memory_files.ts";
import { loadSetup } from "../../../mtc/config/load.ts";
import { defaultStatePath, StateFolder, storedFormat } from "../../../mtc/base/state_folder.ts";
import * as s from "../../../mtc/base/toml/schema.ts";

const load = (contents: Record<string, string>, flags: { config?: string; state?: string }) =>
  loadSetup({ files: new MemoryFiles(contents), env: (name) => ({ HOME: "/home/x" })[name] }, flags);

Deno.test("without a file the defaults hold", async () => {
  const { config, configPath, state } = await load({}, {});
  assert.partialDeepStrictEqual(config, { board: "sim", listen: { host: "127.0.0.1", port: 4840 }, panel: undefined });
  assert.deepEqual([configPath, state.path], [undefined, "/home/x/.local/state/mtcua"]);
});

Deno.test("a file of version 1 is read, with paths from its own folder", async () => {
  const text = `version = 1
    board = "boards/own.toml"
    listen = "opc.tcp://[::]:4841/"
    state = "../var"
    anonymous = "None"
    nodeset = ["a.xml"]
    panel = 8080
    log_level = "debug"
    shutdown_delay_ms = 0`;
  const { config, state } = await load({ "/etc/m.toml": text }, { config: "/etc/m.toml" });
  assert.partialDeepStrictEqual(config, {
    board: "/etc/boards/own.toml",
    listen: { host: "::", port: 4841 },
    anonymous: "none",
    nodeset: ["/etc/a.xml"],
    panel: 8080,
    logLevel: "debug",
    shutdownDelayMs: 0,
  });
  assert.equal(state.path, "/var");
  assert.equal((await load({ "/m": text }, { config: "/m", state: "/flag" })).state.path, "/flag");
});

Deno.test("the state folder's own file is read unless another is named", async () => {
  const contents = { "/s/mtcua.toml": 'board = "linux"', "/other": "" };
  assert.equal((await load(contents, { state: "/s" })).config.board, "linux");
  assert.equal((await load(contents, { state: "/s", config: "/other" })).config.board, "sim");
});

Deno.test("a file for a newer program says so before it complains of unknown keys", async () => {
  const message = "/m:2: version: the file is for a newer program; this one reads version 1";
  await assert.rejects(load({ "/m": "novelty = 1\nversion = 2" }, { config: "/m" }), { name: "UsageError", message });
});

Deno.test("the default state folder follows the environment", () => {
  const path = (env: Record<string, string>) => defaultStatePath((name) => env[name]);
  assert.deepEqual([path({ MTCUA_STATE: "/a", HOME: "/h" }), path({ XDG_STATE_HOME: "/x" }), path({})], [
    "/a",
    "/x/mtcua",
    "/var/lib/mtcua",
  ]);
});

Deno.test("a state folder is private, has one server, and checks what it stores", async () => {
  const files = new MemoryFiles();
  const state = new StateFolder(files, "/a/state");
  await state.lock();
  await assert.rejects(state.lock(), /The state folder \/a\/state is in use by another server/);
  assert.equal((await files.stat("/a/state"))?.mode, 0o700);
  const file = state.file("f.json", storedFormat(1, s.table({ powerOns: s.integer(0, 9) })));
  await file.save({ powerOns: 3 });
  assert.deepEqual(await file.load(), { powerOns: 3 });
  await file.save({ powerOns: 10 });
  await assert.rejects(file.load(), /f.json is damaged: powerOns: must be a whole number from 0 to 9/);
});

Deno.test("a board file whose name has no dot is also taken from the configuration's folder", async () => {
  assert.equal((await load({ "/etc/m": 'board = "own"' }, { config: "/etc/m" })).config.board, "/etc/own");
});
