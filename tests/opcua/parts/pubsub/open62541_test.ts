import assert from "node:assert/strict";
import { ENCODINGS } from "../../../../opcua/parts/pubsub/messages/encodings.ts";
import { FRAME_KINDS } from "../../../../opcua/parts/pubsub/messages/message.ts";
import { openPubSub, ScriptedTransport } from "../../../support/pubsub_rig.ts";
import exchanged from "./fixtures/open62541.json" with { type: "json" };

const { theirs, ours } = exchanged;
const TYPES = { Count: "Int32", Speed: "Double", Running: "Boolean", Label: "String", Fans: "UInt16[]" };
const PUBLISHED = [-7, 12.5, true, "Größe", [4200, 2600]];

function openReader(encoding, publisherId, writerId, more = {}) {
  const rig = openPubSub(new ScriptedTransport(encoding, false));
  const variables = Object.entries(TYPES).map(([name, type]) => rig.nodes.addVariable({ name, type, writable: true }));
  const keys = encoding === "json" ? Object.keys(TYPES) : [0, 1, 2, 3, 4];
  const targets = Object.fromEntries(variables.map(({ id }, index) => [keys[index], id]));
  rig.connection.addReader({ publisherId, writerId, targets, ...more });
  return async (payload) => {
    rig.transport.deliver(payload);
    await rig.time.pass();
    assert.deepEqual(rig.time.logged, []);
    return variables.map(({ value }) => value);
  };
}

Deno.test("a reader takes the second writer of open62541's message, with Variant fields, in UADP and JSON", async () => {
  assert.deepEqual(await openReader("uadp", 2234, 2)(Uint8Array.fromHex(theirs.twoWritersAsVariants)), PUBLISHED);
  assert.deepEqual(await openReader("json", 2234, 2)(theirs.json), PUBLISHED);
});

Deno.test("a reader takes open62541's key and delta frames, with every header and DataValue fields", async () => {
  const read = openReader("uadp", "plc-1", 1);
  const [key, unchanged, changed] = theirs.allHeadersAsDataValues.map((hex) => Uint8Array.fromHex(hex));
  assert.deepEqual(await read(key), PUBLISHED);
  assert.deepEqual(await read(unchanged), PUBLISHED);
  assert.deepEqual(await read(changed), PUBLISHED.with(0, 8));
});

Deno.test("a reader takes open62541's fixed layout, with RawData fields, whose bytes we can write again", async () => {
  const bytes = Uint8Array.fromHex(theirs.fixedLayoutAsRawData);
  const layout = ["Int32", "Double", "Boolean", "String(12)", "UInt16[2]"];
  assert.deepEqual(await openReader("uadp", 2234, 0, { groupId: 100, layout })(bytes), PUBLISHED);
  const { decode, encode } = ENCODINGS.uadp, message = decode(bytes);
  assert.deepEqual(decode(encode(message)), message);
  assert.throws(() => ENCODINGS.json.encode(message), /RawData, which names no types/);
});

function assertAgrees(message, read) {
  const [{ kind, writerId, sequenceNumber, fields }] = message.frames;
  assert.deepEqual(
    [message.publisherId, writerId, FRAME_KINDS.indexOf(kind), sequenceNumber],
    [read.publisher.Value, read.writer, read.kind, read.sequence],
  );
  assert.deepEqual(
    fields.map(({ value }) => [value.value.value, value.status ?? 0, value.sourceTimestamp.getTime()]),
    Object.values(read.fields).map((
      field,
    ) => [field.Value, field.Status?.Code ?? 0, Date.parse(field.SourceTimestamp)]),
  );
}

Deno.test("we still write the key frame, delta frame and keep-alive that open62541 read, and mean the same", () => {
  assert.deepEqual(ours.uadp.map(({ read }) => FRAME_KINDS[read.kind]), ["keyframe", "deltaframe", "keepalive"]);
  for (const { uadp, read } of ours.uadp) {
    const message = ENCODINGS.uadp.decode(Uint8Array.fromHex(uadp));
    assertAgrees(message, read);
    assert.equal(ENCODINGS.uadp.encode(message).toHex(), uadp);
  }
});

Deno.test("we still write the JSON that open62541 read, and mean the same", () => {
  const message = ENCODINGS.json.decode(new TextEncoder().encode(ours.json.json));
  assertAgrees(message, ours.json.read);
  const withoutId = (text) => text.replace(/"MessageId":"[^"]+"/, "");
  assert.equal(withoutId(new TextDecoder().decode(ENCODINGS.json.encode(message))), withoutId(ours.json.json));
});
