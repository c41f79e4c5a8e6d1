import { ENCODINGS } from "../../../opcua/parts/pubsub/messages/encodings.ts";
import exchanged from "../../opcua/parts/pubsub/fixtures/open62541.json" with { type: "json" };
import { openPubSub, ScriptedTransport } from "../../support/pubsub_rig.ts";
import { unlessRefused } from "./binary.ts";

/** All that a publisher sends: metadata, connection, status and frames. */
export async function publishedIn(encoding: "uadp" | "json") {
  const { time, nodes, connection, transport } = openPubSub(new ScriptedTransport(encoding));
  const variables = ["Double", "String[]"].map((type, at) => nodes.addVariable({ name: `${at}`, type }));
  const fields = variables.map(({ id }, at) => ({ name: `${at}`, id }));
  connection.addWriterGroup({ name: "G", keepAliveMs: 1500, writers: [{ name: "W", fields }] });
  await time.pass(100);
  variables[1].value = ["a", "b"];
  await time.pass(3000);
  return transport.sent.map(({ payload }) => payload);
}

/** Takes bytes all the way into a reader's variables. Nothing may throw, and what is read can be written in both forms. */
export function receiverOf(encoding: "uadp" | "json") {
  const { time, nodes, connection, transport } = openPubSub(new ScriptedTransport(encoding));
  const types = ["Double", "String[]", "Variant"], layout = ["Int32", "Double", "Boolean", "String(12)", "UInt16[]"];
  const targets = { ...types.map((type, at) => nodes.addVariable({ name: `${at}`, type, writable: true }).id) };
  for (const publisherId of ["p1", "plc-1", 2234]) {
    for (const writerId of [0, 1]) connection.addReader({ publisherId, writerId, targets, layout, timeoutMs: 1 });
  }
  time.loop.log.error = (line) => faults.push(line);
  const faults: string[] = [];
  return (input: Uint8Array) => {
    transport.deliver(input);
    time.clock.advance(1);
    time.loop.iterate(0);
    time.logged.length = 0;
    if (faults.length > 0) throw new Error(faults.splice(0).join("\n"));
    const message = unlessRefused(() => ENCODINGS[encoding].decode(input))?.value;
    if (message) { for (const { encode } of Object.values(ENCODINGS)) unlessRefused(() => encode(message)); }
  };
}

const { twoWritersAsVariants, allHeadersAsDataValues, fixedLayoutAsRawData } = exchanged.theirs;

export const target = {
  name: "pubsub_uadp",
  seeds: async () => [
    ...await publishedIn("uadp"),
    ...[twoWritersAsVariants, fixedLayoutAsRawData, ...allHeadersAsDataValues].map((hex) => Uint8Array.fromHex(hex)),
  ],
  run: receiverOf("uadp"),
};
