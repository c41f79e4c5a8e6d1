import assert from "node:assert/strict";
import { SLICE_UNITS } from "../../../hal/loop/work_budget.ts";
import { CASES } from "./cases.ts";
import { openWorstRig } from "./rig.ts";

Deno.test("every service has a worst request, and none holds the loop or the watchdog's writer", async (test) => {
  await using rig = await openWorstRig();
  const services = rig.core.dispatcher.services.map(({ name }) => name);
  assert.deepEqual(services.filter((name) => !CASES.some(({ service }) => service === name)), []);
  for (const each of CASES) {
    await test.step(`${each.service}: ${each.name}`, async () => {
      const { statuses, iteration, feed } = await rig.run(each);
      assert.deepEqual(statuses, [each.expected ?? "Good"]);
      assert(iteration <= 5 * SLICE_UNITS, `an iteration took ${iteration} units`);
      assert(feed <= 10 * SLICE_UNITS, `a feed waited for ${feed} units`);
    });
  }
});
