import assert from "node:assert/strict";
import { silentLogger as log } from "../../../../hal/loop/logger.ts";
import { openLine } from "../../../../mtc/device/line/open_line.ts";
import { tempFolder } from "../../../support/temp.ts";

Deno.test("a line runs by itself, keeps its state in a folder, and has that folder to itself", async () => {
  using folder = tempFolder();
  const state = folder.pathOf("state");
  {
    await using line = await openLine({ state, log });
    await line.write("FpdDefaultBrightness", 44);
    const pressed = new Promise((resolve) => line.onKey(resolve));
    await line.simulator!.setKey(7, true);
    assert.partialDeepStrictEqual(await pressed, { key: 7, pressed: true, level: 0 });
    await assert.rejects(openLine({ state, log }), /is in use/);
  }
  await using line = await openLine({ state, log });
  assert.deepEqual([await line.read("FpdBrightness"), await line.read("IpcPowerOnCycles")], [44, 2]);
});

Deno.test("version 1 of the counters and of the watchdog's note are read", async () => {
  using folder = tempFolder({
    "sim-controller.json": '{"version": 1, "IpcOperatingHours": 1234, "FpdDefaultContrast": 7}',
    "sim-watchdog.json": '{"version": 1, "timeoutMs": 900000}',
  });
  await using line = await openLine({ state: folder.path, log });
  assert.deepEqual([await line.read("IpcOperatingHours"), await line.read("FpdContrast"), line.watchdog.timeoutMs], [
    1234,
    7,
    900_000,
  ]);
});

Deno.test("counters from a newer program are refused and left alone; damaged ones are kept aside", async () => {
  using folder = tempFolder({ "sim-controller.json": '{"version": 2}' });
  const path = folder.pathOf("sim-controller.json");
  await assert.rejects(openLine({ state: folder.path, log }), /sim-controller.json was written by a newer program/);
  assert.equal(await Deno.readTextFile(path), '{"version": 2}');
  const damaged = '{"version": 1, "IpcFanHours": -1}';
  await Deno.writeTextFile(path, damaged);
  const errors: string[] = [];
  await (await openLine({ state: folder.path, log: { ...log, error: (text) => errors.push(text) } })).close();
  assert.match(errors.join(), /damaged: IpcFanHours: must be a whole number/);
  assert.equal(await Deno.readTextFile(`${path}.damaged`), damaged);
});
