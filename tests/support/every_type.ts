import assert from "node:assert/strict";
import { type Client, Status } from "../../mod.ts";

/** Python that defines `add_every_type(server)`. */
export const EVERY_TYPE_SCRIPT = Deno.readTextFileSync(new URL("./asyncua_model.py", import.meta.url));

export const TIME = new Date("2026-03-04T05:06:07.250Z");

/** The values that asyncua_model.py and peer_export.ts both have, by the names of their variables. */
export const COMMON_VALUES = {
  Boolean: true,
  SByte: -5,
  Byte: 200,
  Int16: -300,
  UInt16: 60000,
  Int32: -70000,
  UInt32: 4000000000,
  Int64: -(2n ** 62n),
  UInt64: 2n ** 63n + 1n,
  Float: 1.5,
  Double: 1e-7,
  String: "a <b> & °C",
  DateTime: TIME,
  Guid: "72962b91-fa75-4ae6-8d28-b404dc7daf63",
  ByteString: Uint8Array.of(0, 255),
  XmlElement: "<a>1</a>",
  NodeId: "ns=2;s=Values",
  StatusCode: Status.BadOutOfRange,
  LocalizedText: { locale: "de", text: "Pumpe" },
  Infinity: -Infinity,
  NaN,
  Duration: 2.5,
  UtcTime: TIME,
  Mode: 2,
  Range: { low: 1, high: 2 },
};

/** Checks each value as a scalar, in a list of 2, and in a matrix of 2 by 3. */
export async function assertEveryRank(client: Client, uri: string, values: Record<string, unknown>) {
  for (const [name, value] of Object.entries(values)) {
    const readings = await client.read(["", "List", "Matrix"].map((rank) => `nsu=${uri};s=${name}${rank}`));
    assert.deepEqual(
      { [name]: [...readings.map((reading) => reading.value), readings[2].variant.dimensions] },
      { [name]: [value, Array(2).fill(value), Array(6).fill(value), [2, 3]] },
    );
  }
}
