import assert from "node:assert/strict";
import type { PartContext, Product } from "../../../../mtc/server/part.ts";
import { createPart } from "../../../../mtc/server/parts/certificate_expiry.ts";
import { openModel } from "../../../support/model_rig.ts";

Deno.test("an alarm is raised in the last month of the certificate or its issuer, and ends on renewal", async () => {
  const { time, line, model, stored, events } = await openModel({ config: { events: true } });
  const inDays = (days: number) => ({ notAfterMs: time.clock.wallMs() + days * 86_400_000 });
  let chain = [inDays(31)];
  const product = { line, secured: { identity: () => ({ chain }) } } as unknown as Product;
  await createPart({ loop: time.loop } as PartContext).start(product);
  const after = (...days: number[]) => {
    chain = days.map(inDays);
    time.pass(2000);
    return [stored("Host.Certificate.TimeLeft"), model.alarms.health];
  };
  assert.deepEqual(after(31), [30.9, "NORMAL"]);
  assert.deepEqual(after(300, 20), [19.9, "MAINTENANCE_REQUIRED"]);
  assert.match(JSON.stringify(events.at(-1)!.Message), /certificate is about to expire/);
  assert.deepEqual(after(-1), [-1.1, "MAINTENANCE_REQUIRED"]);
  assert.deepEqual(after(365), [364.9, "NORMAL"]);
});
