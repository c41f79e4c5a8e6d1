import assert from "node:assert/strict";
import { EventLog } from "../../../../../mtc/server/parts/panel/event_log.ts";
import { rig } from "../alarms/rig.ts";

Deno.test("with no history, the log has what happened to each alarm since the start, and no keys", async () => {
  const { server, hold, key, call, stored, acknowledge, time, simulator } = await rig();
  const log = new EventLog(server.use((core) => core), undefined);
  hold("IoTemperature", 100);
  await acknowledge("IoAlarm");
  await key(3, true);
  simulator.setFault("timeout"), time.pass(300), simulator.setFault("");
  hold("IoTemperature", 30);
  hold("IoTemperature", 100);
  await call("Alarms.IoAlarm.ShelvingState", "OneShotShelve");
  await call("Alarms.IoAlarm", "Acknowledge", stored("Alarms.IoAlarm.EventId"), {});
  await call("Alarms.IoAlarm", "Disable");
  assert.deepEqual((await log.entries()).reverse().map(({ kind, text, comment }) => [kind, text, comment]), [
    ["raised", "The I/O area is too hot", undefined],
    ["acknowledged", "The I/O area is too hot", "seen"],
    ["ended", "The I/O area is no longer too hot", undefined],
    ["raised", "The I/O area is too hot", undefined],
    ["shelved", "The I/O area is too hot", undefined],
    ["acknowledged", "The I/O area is too hot", undefined],
    ["disabled", "IoAlarm", undefined],
  ]);
});
