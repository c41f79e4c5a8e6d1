import assert from "node:assert/strict";
import { afterFirstAnswer } from "../../../mtc/server/after_first_answer.ts";
import * as Id from "../../../opcua/types/generated/ids.ts";
import { securedServer } from "../../support/secured_wire.ts";
import { wiredServer } from "../../support/wire.ts";

function lateOn({ server }) {
  const seen = { builds: 0 };
  server.use(afterFirstAnswer(() => void seen.builds++));
  return seen;
}

Deno.test("a part is built after the first answer, for an encrypted channel, or soon after the start", async () => {
  const plain = wiredServer(), seen = lateOn(plain), client = plain.connect();
  assert.equal(seen.builds, 0);
  for (let reads = 0; reads < 2; reads++) client.read(Id.Server_ServerStatus_State);
  assert.equal(seen.builds, 1);

  const secured = await securedServer(), forAdmin = lateOn(secured);
  await secured.open();
  assert.equal(forAdmin.builds, 1);

  const idle = wiredServer(), unasked = lateOn(idle);
  idle.core.started.emit();
  idle.advance(100);
  assert.equal(unasked.builds, 1);
});
