// Variable names in PVI's syntax.
import assert from "node:assert/strict";
import { MtcError } from "../../../mtc/device/errors.ts";
import { formatName, splitName } from "../../../mtc/device/line/names.ts";

export const target = {
  name: "variable_name",
  seeds: () => ["CpuTemperature", "mkeys[127]", 'CD="/RO=MkeyLeds[12]"'].map((text) => new TextEncoder().encode(text)),
  run(input: Uint8Array) {
    let parsed;
    try {
      parsed = splitName(new TextDecoder().decode(input));
    } catch (error) {
      if (error instanceof MtcError) return;
      throw error;
    }
    assert.deepEqual(splitName(formatName(parsed)), parsed);
  },
};
