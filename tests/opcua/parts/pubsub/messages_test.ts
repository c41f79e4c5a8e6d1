import assert from "node:assert/strict";
import * as fc from "fast-check";
import * as builtin from "../../../../opcua/codec/builtin.ts";
import { decodeJson, encodeJson } from "../../../../opcua/codec/json/json.ts";
import { decode, encode } from "../../../../opcua/codec/type.ts";
import { describeDataSet } from "../../../../opcua/parts/pubsub/data_set.ts";
import { ENCODINGS } from "../../../../opcua/parts/pubsub/messages/encodings.ts";
import * as Status from "../../../../opcua/types/generated/status.ts";
import { arbitraries } from "../../../support/arbitraries.ts";

const { uadp, json } = ENCODINGS;
const fromHex = (hex: string) => uadp.decode(Uint8Array.fromHex(hex.replaceAll(" ", "")));
const fromText = (text: string) => json.decode(new TextEncoder().encode(text));
const valuesOf = (message) => message.frames[0].fields.map(({ value }) => value);

Deno.test("any value comes through a frame as it comes through the plain codec", async () => {
  const variants = await arbitraries()(builtin.Variant, 1);
  // In JSON a field that is a Bad StatusCode or a DataValue cannot be told from one that has that status.
  const plain = variants.filter(({ type }) => type !== "StatusCode" && type !== "DataValue" && type !== "Null");
  fc.assert(
    fc.property(fc.array(plain, { minLength: 1, maxLength: 4 }), (values) => {
      const fields = values.map((value, index) => ({ index, name: `f${index}`, value: { value, status: 0 } }));
      const message = { type: "data", frames: [{ kind: "deltaframe", writerId: 9, fields }] };
      const through = ({ encode, decode }) => valuesOf(decode(encode(message))).map(({ value }) => value);
      assert.deepEqual(through(uadp), values.map((value) => decode(builtin.Variant, encode(builtin.Variant, value))));
      assert.deepEqual(
        through(json),
        values.map((value) => decodeJson(builtin.Variant, encodeJson(builtin.Variant, value, { form: "compact" }))),
      );
    }),
    { seed: 14 },
  );
});

Deno.test("a publisher's id travels as the smallest of the types that Part 14 recommends", () => {
  const frames = [{ kind: "keepalive", fields: [] }];
  const starts = [7, 70_000, 7n, "p"].map((publisherId) => {
    const bytes = uadp.encode({ type: "data", publisherId, frames });
    assert.equal(uadp.decode(bytes).publisherId, publisherId);
    return bytes.slice(0, -2).toHex();
  });
  assert.deepEqual(starts, ["91010700", "910270110100", "91030700000000000000", "91040100000070"]);
});

Deno.test("status and metadata are discovery announcements in UADP", () => {
  const status = { type: "status", publisherId: "p", sequenceNumber: 1, state: 3 };
  const layout = "91 94 08 0100000070 000000000000 05 0100 0200 00 03000000";
  assert.equal(uadp.encode(status).toHex(), layout.replaceAll(" ", ""));
  assert.partialDeepStrictEqual(fromHex(layout), status);
  const metaData = describeDataSet("Set", [{ name: "Speed", builtInType: 11 }]);
  for (const { encode, decode } of [uadp, json]) {
    assert.deepEqual(decode(encode({ type: "metadata", publisherId: "p", writerId: 4, metaData })).metaData, metaData);
  }
});

Deno.test("in a Variant field a Bad status stands for the value, and a frame that is not valid is left out", () => {
  assert.deepEqual(valuesOf(fromHex("01 01 0100 13 00003180")), [{ status: Status.BadNoCommunication }]);
  assert.deepEqual(fromHex("01 00 ffff").frames, []);
});

Deno.test("UADP that cannot be read is refused with its reason", () => {
  const cases = {
    "02": /not UADP of version 1/,
    "81 10 01": /signed or encrypted message is not supported/,
    "81 80 01": /chunks is not supported/,
    "81 80 04": /type 1 is not supported/,
    "01 83 01 00": /RawData in other than a key frame is not supported/,
    "21 04 0200 03 00": /second network message with no writer ids is not supported/,
    "91 07": /not a type of publisher id/,
    "41 00": /no data set message/,
    "41 ff 00": /255 elements runs past the end/,
    "41 02 0100 0200 ffff ffff": /ends too soon/,
    "01 01 ffff": /65535 fields are over the limit of 1000/,
    "01 01 0100 8c ffffff7f": /over the limit/,
    [`01 01 0100 ${"98 01000000".repeat(200)}`]: /nesting more than 100 deep/,
  };
  for (const [hex, reason] of Object.entries(cases)) assert.throws(() => fromHex(hex), reason);
  for (const { decode } of [uadp, json]) assert.throws(() => decode(new Uint8Array(262_145)), /over the limit/);
});

Deno.test("JSON fields are read in the forms of 1.04 and 1.05, with or without their types", () => {
  const message = fromText(`{"MessageType":"ua-data","Novel":1,"Messages":[{"DataSetWriterId":"3","Payload":{
    "a":{"Type":6,"Body":1},"b":{"Value":{"Type":6,"Body":2},"Status":1073741824},"c":{"UaType":6,"Value":3},
    "d":4,"e":{"Value":["x"]},"f":{"Status":{"Code":2147483648}},"g":{"X":1}}}]}`);
  const int = (value) => ({ type: "Int32", value });
  assert.equal(message.frames[0].writerId, 3);
  assert.deepEqual(valuesOf(message).map(({ value, status }) => [value, status]), [
    [int(1), undefined],
    [int(2), Status.Uncertain],
    [int(3), undefined],
    [{ type: "Double", value: 4 }, undefined],
    [{ type: "String", value: ["x"] }, undefined],
    [undefined, Status.Bad],
    [undefined, Status.BadTypeMismatch],
  ]);
});

Deno.test("JSON may leave out the network header", () => {
  const frame = '{"PublisherId":"p","DataSetWriterId":2,"Payload":{"a":true}}';
  for (const text of [frame, `[${frame}]`]) {
    assert.partialDeepStrictEqual(fromText(text), { publisherId: "p", frames: [{ kind: "keyframe", writerId: 2 }] });
  }
});

Deno.test("JSON that cannot be read is refused with its place", () => {
  const cases = {
    '{"MessageType":"ua-other"}': /At \$.MessageType: expected one of ua-data/,
    '{"MessageType":"ua-metadata","DataSetWriterId":1}': /MetaData is missing/,
    '{"MessageType":"ua-data","Messages":[{"SequenceNumber":-1}]}': /At \$.Messages\[0\].SequenceNumber/,
    '{"Payload":{"a":{"UaType":3,"Value":300}}}': /At \$.Payload.a.Value/,
    [`{"Payload":{${Array.from({ length: 1001 }, (_, at) => `"${at}":0`)}}}`]: /1001 fields are over the limit/,
    [`[${new Array(256).fill("{}")}]`]: /more than 255 messages/,
  };
  for (const [text, reason] of Object.entries(cases)) assert.throws(() => fromText(text), reason);
});
