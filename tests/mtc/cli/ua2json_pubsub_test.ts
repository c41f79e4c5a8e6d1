import assert from "node:assert/strict";
import exchanged from "../../opcua/parts/pubsub/fixtures/open62541.json" with { type: "json" };
import { runCommand } from "../../support/host.ts";

const convert = (words: string, input: string) =>
  runCommand(["ua2json", ...words.split(" "), "--hex", "-t", "PubSub"], { input });

Deno.test("ua2json turns a network message into JSON and back, with fields named by index", async () => {
  const { stdout } = await convert("encode --form compact", exchanged.theirs.twoWritersAsVariants);
  const { Messages, ...header } = JSON.parse(stdout);
  assert.partialDeepStrictEqual(header, { MessageType: "ua-data", PublisherId: "2234" });
  assert.deepEqual(Messages[1].Payload[3], { UaType: 12, Value: "Größe" });
  for (const form of ["reversible", "compact", "verbose"]) {
    for (const hex of [exchanged.theirs.twoWritersAsVariants, ...exchanged.ours.uadp.map(({ uadp }) => uadp)]) {
      const first = (await convert(`encode --form ${form}`, hex)).stdout;
      const second = (await convert(`encode --form ${form}`, (await convert("decode", first)).stdout)).stdout;
      assert.deepEqual(JSON.parse(second).Messages, JSON.parse(first).Messages);
    }
  }
});

Deno.test("ua2json says what is wrong with a network message", async () => {
  assert.match((await convert("encode", "f1")).stderr, /At byte 1: the data ends too soon/);
  const delta = '{"MessageType":"ua-deltaframe","Payload":{"Speed":1}}';
  assert.match((await convert("decode", delta)).stderr, /needs each field's index in place of its name, "Speed"/);
});
