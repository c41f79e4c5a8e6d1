import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Variant } from "../../../opcua/codec/builtin.ts";
import { Reader } from "../../../opcua/codec/reader.ts";
import { decode, encode } from "../../../opcua/codec/type.ts";
import { Writer } from "../../../opcua/codec/writer.ts";
import { writeEncodedRange } from "../../../opcua/nodes/encoded_range.ts";
import { parseIndexRange, readRange } from "../../../opcua/types/index_range.ts";
import { writeRange } from "../../support/ranges.ts";
import { throwsStatus } from "../../support/wire.ts";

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

Deno.test("an index range writes exactly what fits it", () => {
  const write = (whole, range, part) => writeRange(whole, parseIndexRange(range), part).value;
  const matrix = { type: "Byte", value: [1, 2, 3, 4], dimensions: [2, 2] };
  assert.deepEqual(write(matrix, "0:1,1", { type: "Byte", value: [8, 9], dimensions: [2, 1] }), [1, 8, 3, 9]);
  assert.deepEqual(
    write({ type: "Byte", value: [1, 2, 3] }, "1:2", { type: "ByteString", value: Uint8Array.of(8, 9) }),
    [1, 8, 9],
  );
  assert.equal(write({ type: "String", value: "hello" }, "1:2", { type: "String", value: "üü" }), "hüülo");
  assert.deepEqual(write({ type: "String", value: ["ab", "cd"] }, "1,0", { type: "String", value: ["x"] }), [
    "ab",
    "xd",
  ]);
  throwsStatus(
    () => write(matrix, "0:1,1", { type: "Byte", value: [8, 9], dimensions: [1, 2] }),
    "BadIndexRangeDataMismatch",
  );
  throwsStatus(
    () => write({ type: "String", value: "ab" }, "1:2", { type: "String", value: "xy" }),
    "BadIndexRangeNoData",
  );
});

Deno.test("a range that is written reads back, and nothing else changes", () => {
  let written = 0;
  fc.assert(
    fc.property(variants, ranges, fc.array(ELEMENTS.LocalizedText, { minLength: 1 }), (variant, range, texts) => {
      const whole = decode(Variant, encode(Variant, variant));
      const other = (old: unknown, index: number): unknown =>
        typeof old === "number"
          ? old + 1
          : typeof old === "string"
          ? "€".repeat([...old].length)
          : old instanceof Uint8Array
          ? old.map((byte) => byte + 1)
          : old && texts[index % texts.length];
      let old, part, merged;
      try {
        old = readRange(whole, range);
        part = { ...old, value: Array.isArray(old.value) ? old.value.map(other) : other(old.value, 0) };
        merged = writeRange(whole, range, part);
      } catch (error) {
        return assert.match(String(error), /BadIndexRange(NoData|DataMismatch)/);
      }
      assert.deepEqual(encode(Variant, readRange(merged, range)), encode(Variant, part));
      assert.deepEqual(writeRange(merged, range, old), whole);
      written++;
    }),
    { seed: 1, numRuns: 5000 },
  );
  assert(written > 50, `${written}`);
});
