import assert from "node:assert/strict";
import { writeAtomically } from "../../../../hal/files/whole_file.ts";
import { silentLogger } from "../../../../hal/loop/logger.ts";
import { chooseSlot } from "../../../../mtc/deploy/update/boot.ts";
import { confirm, rollBack } from "../../../../mtc/deploy/update/steps.ts";
import { boot, imageOf, installed, slotsOn, treeOf, update } from "../../../support/installation.ts";

async function withVersion2Confirmed() {
  const files = await installed();
  await update(files, "2");
  await boot(files);
  await confirm(slotsOn(files));
  return { files, slots: slotsOn(files), layout: slotsOn(files).layout };
}

Deno.test("a version on trial gets three starts, and is then forgotten", async () => {
  const files = await installed();
  await update(files, "2");
  const started = [];
  for (let start = 0; start < 5; start++) started.push(await boot(files));
  assert.deepEqual(started, ["2", "2", "2", "1", "1"]);
  assert.deepEqual((await slotsOn(files).read()).rollback, {
    from: "2",
    to: "1",
    reason: "it crashed, hung or was stopped 3 times before it was confirmed",
  });
  await assert.rejects(rollBack(slotsOn(files), "asked"), /no other version/);
});

Deno.test("a confirmed version starts any number of times, and its record is not rewritten", async () => {
  const { files, layout } = await withVersion2Confirmed();
  const before = await files.stat(layout.record);
  for (let start = 0; start < 5; start++) assert.equal(await boot(files), "2");
  assert.deepEqual(await files.stat(layout.record), before);
});

Deno.test("a damaged image gives way to the other slot, until none is left", async () => {
  const { files, slots, layout } = await withVersion2Confirmed();
  await writeAtomically(files, layout.image("b"), imageOf("2").with(500, 0));
  assert.equal(await boot(files), "1");
  assert.equal((await slots.read()).rollback?.reason, "its image is damaged");
  await files.remove(layout.image("a"));
  await assert.rejects(boot(files), /Version 1 cannot start \(its image is damaged\).*mtcua install repairs/);
});

Deno.test("a version on trial keeps starting when the old one is damaged", async () => {
  const files = await installed();
  await update(files, "2");
  await files.remove(slotsOn(files).layout.image("a"));
  for (let start = 0; start < 5; start++) assert.equal(await boot(files), "2");
  await assert.rejects(rollBack(slotsOn(files), "asked"), /image of version 1 is damaged/);
});

Deno.test("an image that cannot be executed is rolled back at once", async () => {
  const files = await installed();
  await update(files, "2");
  const record = await chooseSlot(slotsOn(files), silentLogger, "exec format error");
  assert.deepEqual([record.active, record.rollback?.reason], ["a", "exec format error"]);
});

Deno.test("a damaged boot record is made good by its spare", async () => {
  const { files, layout } = await withVersion2Confirmed();
  for (const damage of ["", "\0\0\0", "null", '{"format":1,"generation":3,"active":"b","slots":{}}']) {
    await writeAtomically(files, layout.record, damage);
    assert.equal(await boot(files), "2");
  }
  await files.remove(layout.spareRecord);
  await assert.rejects(boot(files), /boot.json is damaged; mtcua install repairs it/);
});

Deno.test("a record of format 1 is read, and what a later version added to it is kept", async () => {
  const { files, slots, layout } = await withVersion2Confirmed();
  const stored = JSON.parse(await Deno.readTextFile(new URL("fixtures/boot_format_1.json", import.meta.url)));
  await writeAtomically(
    files,
    layout.record,
    JSON.stringify({ ...stored, later: 1, trial: { ...stored.trial, x: 2 } }),
  );
  assert.equal(await boot(files), "2");
  assert.deepEqual(await slots.read(), { ...stored, later: 1, trial: { starts: 2, confirmWithinMs: 5000, x: 2 } });
});

Deno.test("a record of a newer format is refused and left alone", async () => {
  const { files, layout } = await withVersion2Confirmed();
  await writeAtomically(files, layout.record, '{"format":2}');
  const before = await treeOf(files, layout.prefix);
  await assert.rejects(boot(files), /format 2, and this version reads format 1/);
  assert.deepEqual(await treeOf(files, layout.prefix), before);
});

Deno.test("the command line's link follows the confirmed version, not the one on trial", async () => {
  const files = await installed();
  const linked = async () => /mtcua (\S+)/.exec((await treeOf(files, "/opt/mtcua/slots")).confirmed)?.[1];
  await update(files, "2");
  await boot(files);
  assert.equal(await linked(), "1");
  await confirm(slotsOn(files));
  assert.equal(await linked(), "2");
});

Deno.test("a verdict on one trial does not reach the version that replaced it", async () => {
  const files = await installed();
  const { generation } = await update(files, "2");
  await update(files, "3");
  await boot(files);
  const before = await slotsOn(files).read();
  assert.deepEqual(await confirm(slotsOn(files), generation), before);
  assert.deepEqual(await rollBack(slotsOn(files), "late", generation), before);
});

Deno.test("starts that race are each counted", async () => {
  const files = await installed();
  await update(files, "2");
  await Promise.all([boot(files), boot(files), boot(files)]);
  assert.equal((await slotsOn(files).read()).trial?.starts, 3);
});
