import assert from "node:assert/strict";
import { FileError } from "../../../hal/files/files.ts";
import { overlayFiles } from "../../../hal/files/overlay_files.ts";
import { makeDurableFolder, readTextFile, writeAtomically } from "../../../hal/files/whole_file.ts";
import { silentLogger } from "../../../hal/loop/logger.ts";
import { StateFolder } from "../../../mtc/base/state_folder.ts";
import { ConfigurationTrial } from "../../../mtc/config/trial.ts";
import { FragileFiles, survivals } from "../../support/fragile_files.ts";

const PATHS = ["/s/mtcua.toml", "/s/board.toml"];
const NEW = new Map(PATHS.map((path) => [path, new TextEncoder().encode("new")]));

/** A start of the program, and what the two files then hold for it. */
async function start(files: FragileFiles) {
  const trial = new ConfigurationTrial(new StateFolder(files, "/s"), silentLogger);
  await trial.begin();
  const texts = await Promise.all(PATHS.map((path) => readTextFile(overlayFiles(files, trial.overlay), path, 100)));
  return { trial, sees: texts.join(" ") };
}

async function oldPanel() {
  const files = new FragileFiles();
  await makeDurableFolder(files, "/s");
  for (const path of PATHS) await writeAtomically(files, path, "old");
  return files;
}

Deno.test("a configuration on trial gets one start, and the next one says why it is gone", async () => {
  const files = await oldPanel();
  await (await start(files)).trial.send(NEW, 5000);
  const first = await start(files), second = await start(files);
  assert.deepEqual([first.sees, first.trial.isRunning, first.trial.confirmWithinMs], ["new new", true, 5000]);
  assert.deepEqual([second.sees, second.trial.rollbackReason], [
    "old old",
    "the program ended before it was confirmed",
  ]);
});

Deno.test("a power cut at any step leaves all the old files or all the new, and the new for good only if confirmed", async () => {
  const life = async (files: FragileFiles) => {
    await (await start(files)).trial.send(NEW, 5000);
    await (await start(files)).trial.confirm();
  };
  const whole = (await oldPanel()).copy();
  await life(whole);
  assert.equal((await start(whole.afterPowerCut(survivals(0)[0]))).sees, "new new");
  const confirmedFrom = whole.operations.findLastIndex((operation) => /create.*configuration-trial/.test(operation));
  assert.ok(confirmedFrom > 0);

  const endings = new Set<string>();
  for (let cut = 0; cut < whole.operations.length; cut++) {
    const files = (await oldPanel()).copy();
    files.powerCutAt = cut;
    await life(files).catch(() => {});
    for (const survival of survivals(4)) {
      const after = files.afterPowerCut(survival);
      assert.match((await start(after)).sees, /^(old old|new new)$/);
      const { sees, trial } = await start(after);
      assert.ok(!trial.isRunning && (cut > confirmedFrom || sees === "old old"), `cut at ${cut}: ${sees}`);
      endings.add(sees);
    }
  }
  assert.deepEqual([...endings].sort(), ["new new", "old old"]);
});

Deno.test("a damaged record leaves the real files in force", async () => {
  const files = await oldPanel();
  await writeAtomically(files, "/s/configuration-trial.json", '{"version":1,"stage":"sent"');
  const { sees, trial } = await start(files);
  assert.deepEqual([sees, trial.isRunning], ["old old", false]);
});

Deno.test("confirmed files that could not all be written are not lost to the next configuration", async () => {
  const files = await oldPanel(), rename = files.rename.bind(files);
  await (await start(files)).trial.send(NEW, 5000);
  const { trial } = await start(files), dropIn = new Map([["/s/mtcua.toml.d/a.toml", new Uint8Array(1)]]);
  files.rename = (from, to) =>
    to === PATHS[0] ? Promise.reject(new FileError("denied", "read-only")) : rename(from, to);
  await assert.rejects(trial.confirm(), /read-only/);
  await assert.rejects(trial.send(dropIn, 5000), /read-only/);
  files.rename = rename;
  await trial.send(dropIn, 5000, true);
  const next = await start(files);
  assert.deepEqual([next.sees, next.trial.isRunning, next.trial.isForced], ["new new", true, true]);
});
