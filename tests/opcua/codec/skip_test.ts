import assert from "node:assert/strict";
import * as fc from "fast-check";
import { builtinNamed } from "../../../opcua/codec/composites.ts";
import { Reader } from "../../../opcua/codec/reader.ts";
import { skipValues } from "../../../opcua/codec/skip.ts";
import { encode } from "../../../opcua/codec/type.ts";
import { Writer } from "../../../opcua/codec/writer.ts";
import { BUILTIN_NAMES, type BuiltinName } from "../../../opcua/types/builtin.ts";
import { StatusError } from "../../../opcua/types/status.ts";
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

Deno.test("skipping damaged bytes fails just when decoding them does", () => {
  const Variant = builtinNamed("Variant"), damage = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1 });
  const endOf = (bytes: Uint8Array, step: (reader: Reader) => unknown): number | undefined => {
    const reader = new Reader(bytes);
    try {
      step(reader);
      return reader.at;
    } catch (error) {
      if (!(error instanceof StatusError)) throw error;
    }
  };
  fc.assert(
    fc.property(arbitraries()(Variant), damage, (value, changes) => {
      const bytes = encode(Variant, value as never);
      for (const [at, byte] of changes.slice(0, 2)) bytes[at % bytes.length] = byte;
      const skip = (reader: Reader): void => skipValues(reader, BUILTIN_NAMES.indexOf("Variant"), 1);
      assert.equal(endOf(bytes, skip), endOf(bytes, Variant.decode));
    }),
    { seed: 1, numRuns: 3000 },
  );
});
