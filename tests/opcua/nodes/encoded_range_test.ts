import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Variant } from "../../../opcua/codec/builtin.ts";
import { Reader } from "../../../opcua/codec/reader.ts";
import { decode, encode } from "../../../opcua/codec/type.ts";
import { Writer } from "../../../opcua/codec/writer.ts";
import { writeEncodedRange } from "../../../opcua/nodes/encoded_range.ts";
import { readRange } from "../../../opcua/types/index_range.ts";

const ELEMENTS = {
  Int16: fc.nat(999),
  String: fc.option(fc.string({ unit: fc.constantFrom("a", "é", "€", "😀"), maxLength: 5 })),
  ByteString: fc.option(fc.uint8Array({ maxLength: 5 })),
  LocalizedText: fc.record({ text: fc.string() }),
};
const variants = fc.tuple(fc.constantFrom(...Object.keys(ELEMENTS)), fc.array(fc.nat(4), { maxLength: 3 }))
  .chain(([type, shape]) => {
    const length = shape.reduce((product, size) => product * size, 1);
    const values = shape.length ? fc.array(ELEMENTS[type], { minLength: length, maxLength: length }) : ELEMENTS[type];
    return values.map((value) => ({ type, value, dimensions: shape.length > 1 ? shape : undefined }));
  });
const ranges = fc.array(fc.tuple(fc.nat(2), fc.nat(3)).map(([first, more]) => [first, first + more]), {
  minLength: 1,
  maxLength: 4,
});

Deno.test("a range of an encoded value is the range of the decoded one", () => {
  let found = 0;
  fc.assert(
    fc.property(variants, ranges, (variant, range) => {
      const writer = new Writer(), bytes = encode(Variant, variant);
      if (!writeEncodedRange(new Reader(bytes), range, writer)) {
        return assert.throws(() => readRange(variant, range), /NoData/);
      }
      assert.deepEqual(writer.toBytes(), encode(Variant, readRange(decode(Variant, bytes), range)));
      found++;
    }),
    { seed: 1, numRuns: 2000 },
  );
  assert(found > 100);
});
