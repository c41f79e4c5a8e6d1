import assert from "node:assert/strict";
import { FakeClock } from "../../../../hal/loop/clock.ts";
import { silentLogger } from "../../../../hal/loop/logger.ts";
import { Loop } from "../../../../hal/loop/loop.ts";
import { MemoryNetwork } from "../../../../hal/net/memory_network.ts";
import { chooseSlot } from "../../../../mtc/deploy/update/boot.ts";
import { handoverVariables, readHandover } from "../../../../mtc/deploy/update/handover.ts";
import { migrationGate } from "../../../../mtc/base/migration_gate.ts";
import { updateSection } from "../../../../mtc/config/update.ts";
import { confirm, rollBack } from "../../../../mtc/deploy/update/steps.ts";
import { Updater } from "../../../../mtc/deploy/update/updater.ts";
import { FragileFiles } from "../../../support/fragile_files.ts";
import { boot, installed, PREFIX, slotsOn, update } from "../../../support/installation.ts";

const settingsOf = (section: object) => updateSection(section, { keys: [], folder: "." });

/** Version 2 has just been started on trial, or, with `onTrial` false, version 1 as usual. */
async function serving({ confirmWithinMs = 0, section = {}, onTrial = true } = {}) {
  const files = await installed(new FragileFiles());
  const slots = slotsOn(files);
  if (onTrial) await update(files, "2", confirmWithinMs);
  const record = await chooseSlot(slots, silentLogger);
  const env = new Map(Object.entries(handoverVariables(PREFIX, record, 60)));
  const seen = { healthy: true, canRestart: true, restarts: [] as string[], alarms: [] as number[], migrations: 0 };
  const warnings: string[] = [];
  const gate = migrationGate(env);
  gate.whenConfirmed(() => seen.migrations++);
  const clock = new FakeClock();
  const loop = new Loop({
    clock,
    network: new MemoryNetwork(),
    log: { ...silentLogger, warn: (m) => warnings.push(m) },
  });
  const updater = new Updater({
    loop,
    slots,
    record,
    running: readHandover((name) => env.get(name))!,
    settings: settingsOf(section),
    server: {
      isHealthy: () => seen.healthy,
      canRestart: () => seen.canRestart,
      restart: (reason) => seen.restarts.push(reason),
      setAlarm: (seconds) => seen.alarms.push(seconds),
      confirmed: gate.open,
    },
  });
  updater.start();
  const pass = async (seconds: number) => {
    for (let second = 0; second < seconds; second++) {
      clock.advance(1000);
      loop.iterate();
      await new Promise(setImmediate);
      loop.iterate();
    }
  };
  return { files, slots, updater, seen, warnings, pass };
}

Deno.test("a version confirms itself after a healthy minute, and only then migrates", async () => {
  const { slots, seen, pass } = await serving();
  await pass(59);
  assert.ok((await slots.read()).trial);
  assert.deepEqual([seen.migrations, seen.alarms], [0, Array(59).fill(60)]);
  await pass(1);
  assert.equal((await slots.read()).trial, undefined);
  await pass(700);
  assert.deepEqual([seen.migrations, seen.alarms.at(-1), seen.restarts], [1, 0, []]);
});

Deno.test("the healthy minute starts again after a fault", async () => {
  const { updater, seen, pass } = await serving();
  await pass(50);
  seen.healthy = false;
  await pass(1);
  seen.healthy = true;
  await pass(59);
  assert.equal(updater.isOnTrial, true);
  await pass(1);
  assert.equal(updater.isOnTrial, false);
});

Deno.test("a version that is never healthy rolls back after ten minutes, having migrated nothing", async () => {
  const { files, slots, seen, pass } = await serving();
  seen.healthy = false;
  await pass(599);
  assert.deepEqual(seen.restarts, []);
  await pass(5);
  assert.deepEqual([seen.restarts.length, seen.migrations, await boot(files)], [1, 0, "1"]);
  assert.match(
    (await slots.read()).rollback!.reason,
    /not confirmed within 600 s, and never served healthily for 60 s/,
  );
});

Deno.test("where a client asked to confirm, health is not enough", async () => {
  const { files, seen, pass } = await serving({ confirmWithinMs: 90_000 });
  await pass(89);
  assert.deepEqual(seen.restarts, []);
  await pass(1);
  assert.deepEqual(seen.restarts, ["version 2 gives way, because it was not confirmed within 90 s"]);
  assert.equal(await boot(files), "1");
});

Deno.test("a confirmation from the command line reaches the server, even at the last moment", async () => {
  const { slots, seen, pass } = await serving({ section: { self_confirm_s: 0, trial_limit_s: 100 } });
  await pass(99);
  assert.equal(seen.migrations, 0);
  await confirm(slots);
  await pass(5);
  assert.deepEqual([seen.migrations, seen.restarts], [1, []]);
});

Deno.test("a version on trial stops when it is rolled back or replaced; a confirmed one runs on", async () => {
  const rolledBack = await serving();
  await rollBack(rolledBack.slots, "asked");
  const [replaced, confirmed] = [await serving(), await serving({ onTrial: false })];
  for (const { files } of [replaced, confirmed]) await update(files, "3");
  for (const { pass } of [rolledBack, replaced, confirmed]) await pass(100);
  assert.deepEqual([rolledBack.seen.restarts, rolledBack.seen.migrations], [["version 2 gives way, because asked"], 0]);
  assert.deepEqual(replaced.seen.restarts, ["version 2 gives way, because another is installed"]);
  assert.deepEqual([confirmed.seen.restarts, confirmed.seen.alarms, confirmed.seen.migrations], [[], [], 1]);
  for (const { slots } of [replaced, confirmed]) assert.equal((await slots.read()).trial?.starts, 0);
});

Deno.test("a rollback's restart waits while the watchdog cannot be disarmed, which the command line can see", async () => {
  const { files, slots, seen, warnings, pass } = await serving({ confirmWithinMs: 5000 });
  seen.canRestart = false;
  await pass(30);
  assert.deepEqual([seen.restarts, seen.alarms.length, warnings.length], [[], 30, 1]);
  assert.equal(await files.lock(slots.layout.watchdogLock), undefined);
  seen.canRestart = true;
  await pass(1);
  assert.equal(seen.restarts.length, 1);
});

Deno.test("the watchdog's lock is given up once it is disarmed", async () => {
  const { files, slots, seen, pass } = await serving({ onTrial: false });
  seen.canRestart = false;
  await pass(2);
  seen.canRestart = true;
  await pass(1);
  assert.ok(await files.lock(slots.layout.watchdogLock));
});

Deno.test("on a full disk a version cannot confirm itself, and the old one comes back", async () => {
  const { files, seen, warnings, pass } = await serving({ section: { self_confirm_s: 2, trial_limit_s: 10 } });
  files.fullDuring = [0, Infinity];
  await pass(12);
  assert.deepEqual([seen.migrations, seen.restarts.length, await boot(files)], [0, 1, "1"]);
  assert.match(warnings.join("\n"), /^Update: .*no space left on device$/);
});

Deno.test("with nothing to go back to, an unconfirmed version keeps serving", async () => {
  const { files, slots, seen, warnings, pass } = await serving({ confirmWithinMs: 2000 });
  await files.remove(slots.layout.image("a"));
  await pass(10);
  assert.deepEqual([seen.restarts, warnings.length], [[], 1]);
});

Deno.test("a trial's limit must leave time to confirm itself", () => {
  assert.deepEqual(settingsOf({ self_confirm_s: 3600 }), { selfConfirmS: 3600, trialLimitS: 4140, earlyCrashS: 300 });
  assert.throws(() => settingsOf({ trial_limit_s: 60 }), /must be more than self_confirm_s, which is 60/);
});

Deno.test("once it has run for early_crash_s, its earlier crashes are forgotten", async () => {
  const { files, pass } = await serving({ onTrial: false, section: { early_crash_s: 20 } });
  const starts = `${PREFIX}/slots/starts.json`;
  await (await files.create(starts, 0o644)).close();
  await pass(19);
  assert.ok(await files.stat(starts));
  await pass(2);
  assert.equal(await files.stat(starts), undefined);
});
