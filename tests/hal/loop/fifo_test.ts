import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Fifo } from "../../../hal/loop/fifo.ts";

Deno.test("a fifo behaves as an array does, however it grows and wraps", () => {
  const steps = fc.array(fc.constantFrom("push", "unshift", "shift"), { minLength: 40, maxLength: 120 });
  const property = fc.property(steps, (steps) => {
    const [fifo, array] = [new Fifo<number>(), [] as number[]];
    steps.forEach((step, i) => {
      if (step === "shift") assert.equal(fifo.shift(), array.shift());
      else for (const each of [fifo, array]) each[step](i);
      assert.equal(fifo.size, array.length);
    });
    assert.deepEqual(fifo.drain(), array);
  });
  fc.assert(property, { seed: 1, numRuns: 50 });
});
