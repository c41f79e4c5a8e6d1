import assert from "node:assert/strict";
import { matrixOf } from "../../../../opcua/codec/arrays.ts";
import * as builtin from "../../../../opcua/codec/builtin.ts";
import { Decimal } from "../../../../opcua/codec/decimal.ts";
import { decodeJson, encodeJson, parseJson } from "../../../../opcua/codec/json/json.ts";
import { JSON_FORMS } from "../../../../opcua/codec/json/options.ts";
import { defineStructure, fieldsOf, pack } from "../../../../opcua/codec/structure.ts";
import { decode, encode, type Type } from "../../../../opcua/codec/type.ts";
import { PreciseDate } from "../../../../opcua/types/date_time.ts";
import * as Status from "../../../../opcua/types/generated/status.ts";
import {
  KeyValuePair,
  NodeClass,
  Range,
  ReadRequest,
  ReadValueId,
} from "../../../../opcua/codec/generated/structures.ts";

const { Variant, DataValue, ExtensionObject, Int32, Double } = builtin;
const namespaces = ["http://opcfoundation.org/UA/", "urn:server", "urn:plant"];
const own = (name: string, isUnion: boolean, table: Record<string, Type>) =>
  defineStructure({
    name,
    isUnion,
    dataTypeId: "ns=2;i=1",
    binaryEncodingId: "ns=2;i=2",
    fields: () => fieldsOf(table),
  });
const Choice = own("Choice", true, { A: Int32, B: Double });
const Options = own("Options", false, { X: Int32, "O1?": Int32, Y: builtin.SByte, "O2?": Int32 });

/** The four forms, in the order of JSON_FORMS. One text stands for all that are left. */
function assertForms(type: Type, value: unknown, ...expected: string[]) {
  const texts = JSON_FORMS.map((form) => encodeJson(type, value, { form, namespaces }));
  assert.deepEqual(texts, JSON_FORMS.map((_, index) => expected[index] ?? expected.at(-1)));
}

Deno.test("numbers and times are written alike in every form", () => {
  assertForms(builtin.Int64, -(2n ** 63n), '"-9223372036854775808"');
  assertForms(builtin.Float, Math.fround(0.1), "0.1");
  assertForms(Double, -Infinity, '"-Infinity"');
  assertForms(Double, -0, "-0");
  assertForms(
    builtin.DateTime,
    new PreciseDate(Date.UTC(2026, 0, 31, 8, 30, 0, 120), 3400),
    '"2026-01-31T08:30:00.12034Z"',
  );
  assertForms(builtin.DateTime, new Date("2026-01-31T08:30:00Z"), '"2026-01-31T08:30:00Z"');
  assertForms(builtin.DateTime, new Date("1500-01-01Z"), '"0001-01-01T00:00:00Z"');
  assertForms(builtin.DateTime, new Date(8e15), '"9999-12-31T23:59:59Z"');
});

Deno.test("ids and names give their namespace as each form has it", () => {
  assertForms(
    builtin.NodeId,
    "ns=2;s=A",
    '{"IdType":1,"Id":"A","Namespace":2}',
    '{"IdType":1,"Id":"A","Namespace":"urn:plant"}',
    '"nsu=urn:plant;s=A"',
  );
  assertForms(builtin.NodeId, "ns=1;i=5", '{"Id":5,"Namespace":1}', '{"Id":5,"Namespace":1}', '"nsu=urn:server;i=5"');
  assertForms(
    builtin.QualifiedName,
    { namespace: 2, name: "A" },
    '{"Name":"A","Uri":2}',
    '{"Name":"A","Uri":"urn:plant"}',
    '"nsu=urn:plant;A"',
  );
  assert.equal(encodeJson(builtin.QualifiedName, { namespace: 3, name: "A" }, { form: "compact" }), '"3:A"');
});

Deno.test("statuses, texts and enumerations are spelled out in the two wordy forms", () => {
  const named = '{"Code":2158690304,"Symbol":"BadInvalidArgument"}';
  assertForms(builtin.StatusCode, Status.BadInvalidArgument, "2158690304", named, '{"Code":2158690304}', named);
  assertForms(
    builtin.LocalizedText,
    { locale: "de", text: "Tür" },
    '{"Locale":"de","Text":"Tür"}',
    '"Tür"',
    '{"Locale":"de","Text":"Tür"}',
  );
  assertForms(NodeClass, 2, "2", '"Variable_2"', "2", '"Variable_2"');
  assertForms(NodeClass, 3, "3", '"3"', "3", '"3"');
});

Deno.test("Variants, DataValues and matrices take each form's shape", () => {
  const matrix = { type: "Byte", value: [1, 2, 3, 4, 5, 6], dimensions: [2, 3] };
  const flat = '[1,2,3,4,5,6],"Dimensions":[2,3]}';
  assertForms(Variant, matrix, `{"Type":3,"Body":${flat}`, "[[1,2,3],[4,5,6]]", `{"UaType":3,"Value":${flat}`);
  assertForms(
    matrixOf(Int32),
    { values: matrix.value, dimensions: [2, 3] },
    "[[1,2,3],[4,5,6]]",
    "[[1,2,3],[4,5,6]]",
    `{"Array":${flat}`,
  );
  assertForms(
    DataValue,
    { value: { type: "Int32", value: 0 }, status: 0 },
    '{"Value":{"Type":6,"Body":0}}',
    '{"Value":0}',
    '{"UaType":6,"Value":0}',
  );
});

Deno.test("structures leave out what each form lets them", () => {
  assertForms(
    ExtensionObject,
    pack(Range, { high: 9 }),
    '{"TypeId":{"Id":884},"Body":{"Low":0,"High":9}}',
    '{"Low":0,"High":9}',
    '{"UaTypeId":"i=884","High":9}',
    '{"UaTypeId":"i=884","Low":0,"High":9}',
  );
  const wordy = '{"NodeId":null,"AttributeId":0,"IndexRange":null,"DataEncoding":null}';
  assertForms(ReadValueId, {}, '{"AttributeId":0}', wordy, "{}", wordy);
  assertForms(Choice, { b: 3.5 }, '{"SwitchField":2,"Value":3.5}', "3.5", '{"SwitchField":2,"B":3.5}', '{"B":3.5}');
  const all = '{"X":1,"Y":2,"O2":0}';
  assertForms(
    Options,
    { x: 1, y: 2, o2: 0 },
    '{"EncodingMask":2,"X":1,"Y":2,"O2":0}',
    all,
    '{"EncodingMask":2,"X":1,"Y":2}',
    all,
  );
});

Deno.test("a Decimal of up to 1,024 bytes is written and read alike, and a longer one is refused", () => {
  for (const value of [`${2n ** 8191n - 1n}`, `${-(2n ** 8191n)}`]) {
    assert.equal(decode(Decimal, encode(Decimal, { scale: 0, value })).value, value);
  }
  assert.throws(() => encode(Decimal, { scale: 0, value: `${2n ** 8191n}` }), /a Decimal of 1024 bytes/);
});

Deno.test("a Decimal is digits in JSON and two's complement in binary", () => {
  const packed = { typeId: "i=50", body: Uint8Array.of(2, 0, 0x7f, 0xff) };
  assert.deepEqual(pack(Decimal, { scale: 2, value: "-129" }), packed);
  assert.equal(
    encodeJson(ExtensionObject, packed, { form: "compact" }),
    '{"UaTypeId":"i=50","Scale":2,"Value":"-129"}',
  );
  assert.throws(() => decodeJson(ExtensionObject, '{"UaTypeId":"i=50","Value":"1.5"}'), /At \$: "1.5" is not/);
});

Deno.test("a server's own structure is opened when it can be found, and otherwise kept as bytes", () => {
  const packed = pack(Choice, { a: 7 });
  const options = { form: "verbose", findStructure: () => Choice } as const;
  assert.equal(encodeJson(ExtensionObject, packed, options), '{"UaTypeId":"ns=2;i=1","A":7}');
  assert.deepEqual(decodeJson(ExtensionObject, '{"A":7,"UaTypeId":"ns=2;i=1"}', options), packed);
  assert.equal(
    encodeJson(ExtensionObject, packed),
    '{"TypeId":{"Id":2,"Namespace":2},"Encoding":1,"Body":"AQAAAAcAAAA="}',
  );
});

Deno.test("a known structure's body is refused when it is short, and kept whole when it is long", () => {
  const bodyOf = (length: number) => ({ typeId: Range.binaryEncodingId, body: new Uint8Array(length) });
  assert.throws(() => encodeJson(ExtensionObject, bodyOf(9)), /The body of a Range is bad. At byte 8/);
  assert.deepEqual(decodeJson(ExtensionObject, encodeJson(ExtensionObject, bodyOf(17))), bodyOf(17));
});

Deno.test("other writers' spellings are read", () => {
  const cases: [Type, string, unknown][] = [
    [Variant, '{"Type":3,"Body":[1,2],"Dimension":[2,1]}', { type: "Byte", value: [1, 2], dimensions: [2, 1] }],
    [Variant, '{"Type":3,"Body":[[1],[2]]}', { type: "Byte", value: [1, 2], dimensions: [2, 1] }],
    [Variant, "/* note */ {body: 9007199254740993, type: 8,} // end", { type: "Int64", value: 9007199254740993n }],
    [DataValue, '{"SourcePicoSeconds":5,"Status":{"Symbol":"Bad_Timeout"}}', {
      sourcePicoseconds: 5,
      status: Status.BadTimeout,
    }],
    [ExtensionObject, '{"TypeId":{"Id":15375},"Body":{"High":9}}', pack(Range, { high: 9 })],
    [ExtensionObject, '{"TypeId":"i=886","Body":{"High":9}}', pack(Range, { high: 9 })],
    [ExtensionObject, '{"UaTypeId":"i=884","UaBody":{"High":9}}', pack(Range, { high: 9 })],
    [builtin.DateTime, '"2026-01-31T10:00:00+01:30"', new Date("2026-01-31T08:30:00Z")],
    [builtin.NodeId, '{"Id":5,"Namespace":"urn:plant"}', "ns=2;i=5"],
    [builtin.NodeId, '"nsu=http://opcfoundation.org/UA/;i=85"', "i=85"],
    [builtin.QualifiedName, '{"Name":"A","Uri":"urn:plant"}', { namespace: 2, name: "A" }],
    [builtin.LocalizedText, '"Tür"', { text: "Tür" }],
    [NodeClass, '"method"', 4],
  ];
  for (const [type, text, value] of cases) assert.deepEqual(decodeJson(type, text, { namespaces }), value, text);
});

Deno.test("a bad value is refused with its path and the cause", () => {
  const cases: [Type, string, string][] = [
    [Variant, '{"Type":3,"Body":[1,256]}', "$.Body[1]: expected a whole number from 0 to 255, not 256"],
    [Variant, '{"Type":3,"Bdy":1}', "$.Bdy: a Variant has no such field; it has Type, Body, Dimensions"],
    [Variant, '{"Body":1}', "$.Type: expected the number of the value's type"],
    [Variant, '{"Type":26}', "$.Type: expected a whole number from 0 to 25"],
    [Variant, '{"Type":3,"Body":[1,2,3],"Dimensions":[2,2]}', "$.Dimensions: these make 4 elements, but there are 3"],
    [Variant, '{"Type":3,"Body":1,"Dimensions":[1]}', "$.Body: expected an array"],
    [Variant, '{"Type":3,"Body":[[1,2],[3]]}', "$.Body[1]: expected 2 elements"],
    [Variant, '{"Type":10,"Body":1e39}', "$.Body: expected a number that a Float can hold"],
    [Variant, '{"Type":11,"Body":1e999}', "not a number that is too large"],
    [
      Variant,
      '{"Type":9,"Body":"18446744073709551616"}',
      "$.Body: expected a whole number from 0 to 18446744073709551615",
    ],
    [Variant, '{"Type":13,"Body":"2026-02-30T00:00:00Z"}', "$.Body: expected a time"],
    [Variant, '{"Type":13,"Body":"2026-02-03T00:00:00"}', "$.Body: expected a time"],
    [Variant, '{"Type":15,"Body":"*"}', "$.Body: expected base 64"],
    [Variant, '{"Type":12,"Body":"\\ud800"}', "half of a surrogate pair"],
    [Variant, '{"Type":17,"Body":"nsu=urn:x;i=1"}', "$.Body: the namespace urn:x is not in the table"],
    [Variant, '{"Type":17,"Body":"svr=1;i=1"}', "only an ExpandedNodeId can name a server"],
    [ReadRequest, '{"NodesToRead":[{},{"NodeId":"x"}]}', '$.NodesToRead[1].NodeId: "x" is not a NodeId'],
    [ReadRequest, '{"TimestampsToReturn":"Often"}', "$.TimestampsToReturn: expected one of Source, Server"],
    [ExtensionObject, '{"UaTypeId":"ns=2;i=9","A":1}', "$.UaTypeId: ns=2;i=9 is not a known structure"],
    [ExtensionObject, '{"UaTypeId":"i=884","Hi":1}', "$.Hi: Range has no such field"],
    [Choice, '{"A":1,"B":2}', "$.B: Choice has no such field"],
  ];
  for (const [type, text, message] of cases) {
    assert.throws(
      () => decodeJson(type, text),
      (error: Error) => error.message.includes(message) || assert.fail(error.message),
    );
  }
});

Deno.test("bad JSON text is refused with its offset, line and column", () => {
  const cases = {
    '{"a":1,\n "a":2}': 'At offset 9 (line 2, column 2): the key "a" is repeated',
    '{"a" 1}': `At offset 5 (line 1, column 6): expected ":", but found '1'`,
    "[1,2": 'At offset 4 (line 1, column 5): expected "," or "]", but the text ends',
    "[1] 2": "At offset 4 (line 1, column 5): expected the end",
    "[01]": "At offset 1 (line 1, column 2): 01 is not a JSON value",
    '["a\\"]': "At offset 1 (line 1, column 2): this text has no closing quote",
    '"\\x"': "At offset 0 (line 1, column 1): this text holds a bad escape",
  };
  for (const [text, start] of Object.entries(cases)) {
    assert.throws(
      () => parseJson(text),
      (error: Error) => error.message.startsWith(start) || assert.fail(error.message),
    );
  }
});

Deno.test("a key named __proto__ is only a key", () => {
  assert.deepEqual(Object.keys(parseJson('{"__proto__":{"a":1}}')!), ["__proto__"]);
});

Deno.test("nesting past the limit is refused in both directions, through structures packed in structures too", () => {
  assert.throws(() => parseJson("[".repeat(100_000)), /nesting more than 320 deep/);
  const text = `${'{"Type":24,"Body":['.repeat(101)}${"]}".repeat(101)}`;
  assert.throws(() => decodeJson(Variant, text), /nesting more than 100 deep/);
  let packed = pack(Range, {});
  for (let depth = 0; depth < 60; depth++) {
    packed = pack(KeyValuePair, { value: { type: "ExtensionObject", value: packed } });
  }
  assert.throws(() => encodeJson(ExtensionObject, packed), { status: Status.BadEncodingLimitsExceeded });
});
