import type { AddressSpace } from "../../../../opcua/nodes/address_space.ts";
import type { PubSubConnection } from "../../../../opcua/parts/pubsub/pubsub.ts";
import type { NodeId } from "../../../../opcua/types/builtin.ts";

const COUNTERS = [
  ["Sent", "sent", "Messages that were sent"],
  ["Dropped", "dropped", "Messages that were never sent: the queue was full, or they were refused"],
  ["Received", "received", "Messages that came"],
  ["Rejected", "rejected", "Messages that came and were thrown away as malformed, unsupported, too large or too many"],
] as const;

/** Shows a connection's state and counters in an object. */
export function addStateNodes(nodes: AddressSpace, parent: NodeId, connection: PubSubConnection): void {
  const texts: [name: string, read: () => string, description: string][] = [
    ["State", () => connection.state, "PreOperational, Operational or Error"],
    ["Failure", () => connection.failure ?? "", "Why the state is Error"],
  ];
  for (const [name, read, description] of texts) nodes.addVariable({ name, parent, type: "String", description, read });
  for (const [name, key, description] of COUNTERS) {
    nodes.addVariable({ name, parent, type: "UInt32", description, read: () => connection.counters[key] >>> 0 });
  }
}
