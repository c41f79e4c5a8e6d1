import { parseIndexRange, readRange } from "../../../opcua/types/index_range.ts";
import { formatNodeId, parseExpandedNodeId } from "../../../opcua/types/node_id.ts";
import { StatusError } from "../../../opcua/types/status.ts";
import { writeRange } from "../../support/ranges.ts";

const VALUES = [
  { type: "Byte", value: [1, 2, 3, 4, 5, 6], dimensions: [2, 3] },
  { type: "String", value: ["ab", null] },
  { type: "ByteString", value: Uint8Array.of(1, 2) },
];

export const target = {
  name: "index ranges and NodeIds",
  seeds: () =>
    ["1", "0:1,1:2", "0,0:1", "4294967295", "ns=2;s=A", "svr=1;nsu=a%3B;b=AAE="].map((text) =>
      new TextEncoder().encode(text)
    ),
  run(input) {
    const text = new TextDecoder().decode(input), value = VALUES[input.length % VALUES.length];
    try {
      if (text.includes("=")) return void formatNodeId(parseExpandedNodeId(text));
      const range = parseIndexRange(text);
      writeRange(value, range, readRange(value, range));
    } catch (error) {
      if (!(error instanceof StatusError)) throw error;
    }
  },
};
