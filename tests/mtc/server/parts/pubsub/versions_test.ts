import assert from "node:assert/strict";
import { systemFiles } from "../../../../../hal/files/system_files.ts";
import { silentLogger } from "../../../../../hal/loop/logger.ts";
import { Versions } from "../../../../../mtc/server/parts/pubsub/versions.ts";
import { StateFolder } from "../../../../../mtc/base/state_folder.ts";
import { tempFolder } from "../../../../support/temp.ts";

Deno.test("a version outlasts a restart, and a change raises it even when the clock has gone back", async () => {
  using folder = tempFolder();
  const start = async (now: number, ...digests: string[]) => {
    const versions = await Versions.load({ state: new StateFolder(systemFiles, folder.path), log: silentLogger });
    const given = digests.map((digest) => versions.versionOf(digest, now));
    await versions.save();
    return given;
  };
  assert.deepEqual(await start(500, "a", "b"), [500, 500]);
  assert.deepEqual(await start(900, "a", "c"), [500, 900]);
  assert.deepEqual(await start(1, "a"), [500]);
  assert.deepEqual(await start(1, "a", "b"), [500, 901]);
});
