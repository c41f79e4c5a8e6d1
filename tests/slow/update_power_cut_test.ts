import assert from "node:assert/strict";
import { activeOf, fallbackOf } from "../../mtc/deploy/update/boot_record.ts";
import { confirm, installFallback, rollBack } from "../../mtc/deploy/update/steps.ts";
import { FragileFiles, survivals } from "../support/fragile_files.ts";
import { boot, installed, installImage, putImage, releaseOf, slotsOn, update } from "../support/installation.ts";

type Step = (files: FragileFiles) => Promise<unknown>;

const to = (version: string): Step => (files) => update(files, version);
const confirmed: Step = (files) => confirm(slotsOn(files));
const rolledBack: Step = (files) => rollBack(slotsOn(files), "asked");
const v2Confirmed = [to("2"), boot, confirmed];

/** Version 1 is installed, then `before` has run. `step` may be interrupted, or leads to `result`. */
const CASES: { name: string; before: Step[]; step: Step; mayBoot: string[]; result: string; endsAt: string[] }[] = [
  { name: "a first update", before: [], step: to("2"), mayBoot: ["1", "2"], result: "2", endsAt: ["1"] },
  { name: "a second update", before: v2Confirmed, step: to("3"), mayBoot: ["2", "3"], result: "3", endsAt: ["2"] },
  {
    name: "an update during a trial",
    before: [to("2"), boot],
    step: to("3"),
    mayBoot: ["1", "2", "3"],
    result: "3",
    endsAt: ["1"],
  },
  { name: "a start on trial", before: [to("2")], step: boot, mayBoot: ["1", "2"], result: "2", endsAt: ["1"] },
  { name: "a confirmation", before: [to("2"), boot], step: confirmed, mayBoot: ["2"], result: "2", endsAt: ["1", "2"] },
  {
    name: "a rollback on trial",
    before: [to("2"), boot],
    step: rolledBack,
    mayBoot: ["1", "2"],
    result: "1",
    endsAt: ["1"],
  },
  {
    name: "a rollback of a confirmed version",
    before: v2Confirmed,
    step: rolledBack,
    mayBoot: ["1", "2"],
    result: "1",
    endsAt: ["1", "2"],
  },
  {
    name: "a client's return to the fallback",
    before: v2Confirmed,
    step: (files) => installFallback(slotsOn(files), releaseOf("1"), 0),
    mayBoot: ["1", "2"],
    result: "1",
    endsAt: ["2"],
  },
  {
    name: "the boot stage's rollback",
    before: [to("2"), boot, boot, boot],
    step: boot,
    mayBoot: ["1"],
    result: "1",
    endsAt: ["1"],
  },
  {
    name: "installing again",
    before: [...v2Confirmed, (files) => putImage(files, "3")],
    step: (files) => installImage(files, "3"),
    mayBoot: ["2", "3"],
    result: "3",
    endsAt: ["2"],
  },
];

async function prepare({ before, step }: typeof CASES[number]) {
  const start = await installed(new FragileFiles());
  for (const each of before) await each(start);
  const undisturbed = start.copy();
  await step(undisturbed);
  assert.ok(undisturbed.operations.length >= 5);
  return { start, operations: undisturbed.operations };
}

/** The record tells the truth, an unconfirmed version gives way in the end, and the next update works. */
async function assertSound(files: FragileFiles, { mayBoot, endsAt }: typeof CASES[number], where: string) {
  const slots = slotsOn(files);
  const record = await slots.read();
  for (const slot of ["a", "b"] as const) {
    assert.ok(!record.slots[slot] || await slots.holds(slot, record.slots[slot]), `slot ${slot} ${where}`);
  }
  assert.ok(!record.trial || fallbackOf(record), `a trial has no fallback ${where}`);
  assert.ok(mayBoot.includes(await boot(files)), where);
  for (let crashes = 0; crashes < 3; crashes++) await boot(files);
  assert.ok(endsAt.includes(activeOf(await slots.read()).version), where);
  await update(files, "9");
  assert.equal(await boot(files), "9", where);
}

for (const each of CASES) {
  Deno.test(`a whole version boots wherever the power fails during ${each.name}`, async () => {
    const { start, operations } = await prepare(each);
    for (let cut = 0; cut <= operations.length; cut++) {
      const files = start.copy();
      files.powerCutAt = cut;
      const isDone = await each.step(files).then(() => each.step !== boot || cut === operations.length, () => false);
      for (const survival of survivals(2)) {
        const where = `after a cut before ${operations[cut]}`;
        const restarted = files.afterPowerCut(survival);
        if (isDone) assert.equal(activeOf(await slotsOn(restarted).read()).version, each.result, `lost ${where}`);
        await assertSound(restarted, each, where);
      }
    }
  });

  Deno.test(`a whole version boots wherever the disk fills during ${each.name}`, async () => {
    const { start, operations } = await prepare(each);
    for (let from = 0; from < operations.length; from++) {
      for (const until of [from + 1, Infinity]) {
        const where = `with the disk full at ${operations[from]}`;
        const files = start.copy();
        files.fullDuring = [from, until];
        await each.step(files).catch((error) => assert.match(error.message, /no space left/, where));
        const stillFull = files.copy();
        stillFull.fullDuring = [0, Infinity];
        assert.ok(each.endsAt.includes(await boot(stillFull)), `an uncounted trial started ${where}`);
        files.fullDuring = [Infinity, Infinity];
        await assertSound(files.afterPowerCut(survivals(0)[0]), each, `${where}, then a power cut`);
        await assertSound(files, each, where);
      }
    }
  });
}

Deno.test("a confirmation that was reported outlasts any power cut", async () => {
  const files = await installed(new FragileFiles());
  for (const step of v2Confirmed) await step(files);
  for (const survival of survivals(10)) {
    assert.equal((await slotsOn(files.afterPowerCut(survival)).read()).trial, undefined);
  }
});

Deno.test("a first installation that lost its power is completed by running it again", async () => {
  const blank = new FragileFiles();
  await putImage(blank, "1");
  const undisturbed = blank.copy();
  await installImage(undisturbed, "1");
  assert.equal(await boot(undisturbed.afterPowerCut(survivals(0)[0])), "1");
  for (let cut = 0; cut < undisturbed.operations.length; cut++) {
    const files = blank.copy();
    files.powerCutAt = cut;
    await assert.rejects(installImage(files, "1"));
    for (const survival of survivals(1)) {
      const restarted = files.afterPowerCut(survival);
      await installImage(restarted, "1");
      assert.equal(await boot(restarted), "1");
    }
  }
});

Deno.test("the file layer notices an update that skips its syncs", async () => {
  const files = await installed(new FragileFiles());
  const create = files.create.bind(files);
  files.create = async (path, mode) => ({ ...await create(path, mode), sync: () => Promise.resolve() });
  await update(files, "2");
  await assert.rejects(boot(files.afterPowerCut({ name: () => true, data: () => 0 })), /boot.json is damaged/);
});
