import assert from "node:assert/strict";
import * as fc from "fast-check";
import { arrayOf, matrixOf } from "../../../opcua/codec/arrays.ts";
import * as builtin from "../../../opcua/codec/builtin.ts";
import { decodeJson, encodeJson } from "../../../opcua/codec/json/json.ts";
import { Reader } from "../../../opcua/codec/reader.ts";
import { defineStructure, fieldsOf } from "../../../opcua/codec/structure.ts";
import { encode, type Type } from "../../../opcua/codec/type.ts";
import { NodeClass, Range } from "../../../opcua/codec/generated/structures.ts";
import { StatusError } from "../../../opcua/types/status.ts";
import { ALL_TYPES, arbitraries } from "../../support/arbitraries.ts";

const own = (name: string, isUnion: boolean, table: Record<string, Type>) =>
  defineStructure({
    name,
    isUnion,
    dataTypeId: "ns=1;i=1",
    binaryEncodingId: "ns=1;i=2",
    fields: () => fieldsOf(table),
  });

/** The standard types have no unions, optional fields or matrices. */
const Choice = own("Choice", true, {
  Count: builtin.Int32,
  Text: builtin.String,
  Limits: Range,
  Value: builtin.Variant,
});
const Options = own("Options", false, {
  "First?": builtin.Int32,
  Grid: matrixOf(builtin.Float),
  "Pick?": Choice,
  "Classes?": arrayOf(NodeClass),
});

const valuesOf = arbitraries();

async function forEveryType(check: (type: Type, value: unknown) => void) {
  assert.ok(ALL_TYPES.length > 350);
  for (const type of [...ALL_TYPES, Choice, Options] as Type[]) {
    const numRuns = ALL_TYPES.includes(type) && type.kind !== "builtin" ? 4 : 150;
    await fc.assert(fc.property(valuesOf(type), (value) => check(type, value)), { seed: 6, numRuns });
  }
}

Deno.test("every type comes back from binary, having used all of its bytes", async () => {
  await forEveryType((type, value) => {
    const reader = new Reader(encode(type, value));
    assert.deepEqual(type.decode(reader), value);
    assert.equal(reader.remaining, 0);
  });
});

Deno.test("every type's binary is refused with a status when its last byte is missing", async () => {
  await forEveryType((type, value) => {
    const bytes = encode(type, value);
    if (bytes.length === 0 || type.name === "Decimal") return;
    assert.throws(() => type.decode(new Reader(bytes.subarray(0, -1))), StatusError);
  });
});

Deno.test("every type comes back from each form of JSON that is meant to be read", async () => {
  const namespaces = ["http://opcfoundation.org/UA/", "urn:one;%"];
  await forEveryType((type, value) => {
    for (const form of ["reversible", "compact", "verbose"] as const) {
      const text = encodeJson(type, value, { form, namespaces });
      JSON.parse(text);
      assert.deepEqual(decodeJson(type, text, { namespaces }), value, `${type.name} as ${text}`);
    }
  });
});
