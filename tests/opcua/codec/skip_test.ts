import assert from "node:assert/strict";
import * as fc from "fast-check";
import { builtinNamed } from "../../../opcua/codec/composites.ts";
import { Reader } from "../../../opcua/codec/reader.ts";
import { skipValues } from "../../../opcua/codec/skip.ts";
import { Writer } from "../../../opcua/codec/writer.ts";
import { BUILTIN_NAMES, type BuiltinName } from "../../../opcua/types/builtin.ts";
import { arbitraries } from "../../support/arbitraries.ts";

Deno.test("skipping values of any built-in type ends where they do", () => {
  const valuesOf = arbitraries();
  for (let number = 1; number < BUILTIN_NAMES.length; number++) {
    const type = builtinNamed(BUILTIN_NAMES[number] as BuiltinName);
    fc.assert(
      fc.property(fc.array(valuesOf(type), { maxLength: 3 }), (values) => {
        const writer = new Writer();
        for (const value of values) type.encode(writer, value as never);
        const reader = new Reader(writer.toBytes());
        skipValues(reader, number, values.length);
        assert.equal(reader.remaining, 0, type.name);
      }),
      { seed: 1, numRuns: 100 },
    );
  }
});
