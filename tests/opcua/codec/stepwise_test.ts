import assert from "node:assert/strict";
import { Variant } from "../../../opcua/codec/builtin.ts";
import { CallRequest } from "../../../opcua/codec/generated/structures.ts";
import { Reader } from "../../../opcua/codec/reader.ts";
import { decodeInSteps } from "../../../opcua/codec/stepwise.ts";
import { decode, encode } from "../../../opcua/codec/type.ts";
import { randomBelow } from "../../fuzz/fuzz.ts";

const numbers = { type: "Int32", value: [1, 2, 3, 4], dimensions: [2, 2] };
const stamped = { value: numbers, status: 0x40000000, sourceTimestamp: new Date(0), serverPicoseconds: 7 };
const inputArguments = [
  numbers,
  { type: "DataValue", value: stamped },
  { type: "Variant", value: [{ type: "DataValue", value: [stamped, {}] }, { type: "String", value: ["a", null] }] },
];

/** The value, or the status that decoding ends with. */
function outcomeOf(work) {
  try {
    return work();
  } catch (error) {
    return error.status ?? error;
  }
}

function inSteps(type, bytes) {
  const steps = decodeInSteps(type, new Reader(bytes), () => true);
  for (let pauses = 0;; pauses++) {
    const { done, value } = steps.next();
    if (done) return { value, pauses };
  }
}

Deno.test("decoding in steps gives what decoding in one go gives, for sound bytes and for broken ones", () => {
  const sound = encode(CallRequest, { methodsToCall: [{ inputArguments }, {}] }), below = randomBelow(1);
  assert(inSteps(CallRequest, sound).pauses > 15);
  for (let round = 0; round < 3000; round++) {
    const bytes = sound.slice();
    if (round > 0) bytes[below(bytes.length)] = below(256);
    const before = bytes.slice();
    assert.deepEqual(
      outcomeOf(() => inSteps(CallRequest, bytes).value),
      outcomeOf(() => decode(CallRequest, bytes)),
      bytes.toHex(),
    );
    assert.deepEqual(bytes, before);
  }
});

Deno.test("decoding in steps refuses values that are nested too deep", () => {
  let value = numbers;
  for (let depth = 0; depth < 101; depth++) value = { type: "Variant", value: [value] };
  assert.throws(() => inSteps(Variant, encode(Variant, value)), /nesting/);
});
