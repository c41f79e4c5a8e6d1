// What is typed on the command line: values, times, durations and URLs.
import assert from "node:assert/strict";
import { parseTime } from "../../../mtc/cli/client/time.ts";
import { parseValue } from "../../../mtc/cli/client/typed_value.ts";
import { formatEndpointUrl, parseEndpointUrl } from "../../../opcua/channel/url.ts";
import * as builtin from "../../../opcua/codec/builtin.ts";
import { encode, type Type } from "../../../opcua/codec/type.ts";
import { NodeClass, Range } from "../../../opcua/codec/generated/structures.ts";
import { unlessRefused } from "./binary.ts";

const TYPES = [...Object.values(builtin), NodeClass, Range] as Type[];
const TEXTS = [
  "-0x1f",
  "1.5e3",
  "on",
  "1, 2",
  "[[1],[2]]",
  '{"Low":1}',
  "2026-01-31 08:30",
  "2h",
  "ns=2;s=A",
  "opc.tcp://[::1]:1/a",
];

export const target = {
  name: "typed_text",
  seeds: () => TEXTS.map((text) => new TextEncoder().encode(text)),
  run(input: Uint8Array) {
    const text = new TextDecoder().decode(input);
    for (const [index, type] of TYPES.entries()) {
      const metadata = {
        type,
        dataTypeId: type.dataTypeId,
        valueRank: [-2, -1, 1][(index + input.length) % 3],
        states: new Map(),
      };
      const parsed = unlessRefused(() => parseValue({}, "X", text, metadata));
      if (parsed) encode(builtin.Variant, parsed.value);
    }
    const url = unlessRefused(() => parseEndpointUrl(text));
    if (url) assert.deepEqual(parseEndpointUrl(formatEndpointUrl(url.value)), url.value);
    try {
      assert.ok(parseTime(text).getTime() > -Infinity);
    } catch (error) {
      assert.match(`${error}`, /is not a (time|duration) such as/);
    }
  },
};
