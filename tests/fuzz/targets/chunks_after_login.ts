import assert from "node:assert/strict";
import { MSG } from "../../../opcua/channel/transport.ts";
import { NodeId } from "../../../opcua/codec/builtin.ts";
import { pack } from "../../../opcua/codec/structure.ts";
import { encode } from "../../../opcua/codec/type.ts";
import { concatBytes } from "../../../opcua/security/bytes.ts";
import { auditEvents } from "../../../opcua/parts/audit/audit_events.ts";
import { diagnostics } from "../../../opcua/parts/diagnostics/diagnostics.ts";
import * as Id from "../../../opcua/types/generated/ids.ts";
import * as types from "../../../opcua/codec/generated/structures.ts";
import { securedServer, userParty } from "../../support/secured_wire.ts";
import { WireClient } from "../../support/wire.ts";

const rig = await securedServer({ anonymousRoles: ["admin"] });
for (const part of [auditEvents(), diagnostics()]) rig.server.use(part);
const { id: nodeId } = rig.nodes.addVariable({
  name: "Levels",
  type: "Int32[]",
  value: [1, 2, 3],
  writable: true,
  access: { write: [] },
});
const model = await rig.connect({ policy: "None", from: "127.0.0.1" });

/** Stands in the seeds for the id of the subscription that each run makes. */
const subscriptionId = 0x7a7b7c7d;
const item = { nodeId, attributeId: 13, indexRange: "0:1" };
const select = { typeDefinitionId: Id.BaseEventType, browsePath: [{ namespace: 0, name: "Message" }], attributeId: 13 };
const monitoring = (itemToMonitor, filter) => ({
  itemToMonitor,
  monitoringMode: 2,
  requestedParameters: { queueSize: 2, filter },
});
const requests = [
  ["Read", {
    nodesToRead: [item, { nodeId: Id.Server_ServerDiagnostics_SubscriptionDiagnosticsArray, attributeId: 13 }],
  }],
  ["Write", { nodesToWrite: [{ ...item, value: { value: { type: "Int32", value: [4, 5] } } }] }],
  ["Browse", { requestedMaxReferencesPerNode: 2, nodesToBrowse: [{ nodeId: Id.Server, resultMask: 63 }] }],
  ["TranslateBrowsePathsToNodeIds", {
    browsePaths: [{
      startingNode: Id.ObjectsFolder,
      relativePath: { elements: [{ targetName: { namespace: 0, name: "Server" } }] },
    }],
  }],
  ["Call", {
    methodsToCall: [{
      objectId: Id.Server,
      methodId: Id.Server_ResendData,
      inputArguments: [{ type: "UInt32", value: subscriptionId }],
    }],
  }],
  ["CreateMonitoredItems", {
    subscriptionId,
    itemsToCreate: [
      monitoring(item, pack(types.DataChangeFilter, { trigger: 1, deadbandType: 1, deadbandValue: 1 })),
      monitoring({ nodeId: Id.Server, attributeId: 12 }, pack(types.EventFilter, { selectClauses: [select] })),
    ],
  }],
  ["CreateSubscription", { requestedPublishingInterval: 50, publishingEnabled: true }],
  ["Publish", { subscriptionAcknowledgements: [{ subscriptionId, sequenceNumber: 1 }] }],
  ["TransferSubscriptions", { subscriptionIds: [subscriptionId], sendInitialValues: true }],
  ["CreateSession", { sessionName: "Another", requestedSessionTimeout: 1000 }],
  ["ActivateSession", model.activation(userParty)],
  ["ActivateSession", { localeIds: ["de"] }],
  ["CloseSession", {}],
];
const seeds = requests.map(([name, body]) => model.intercept(() => model.post(name, body)));
model.transport.close();
rig.core.sessions.closeAll();
// With the clock just before the last look at the folders, the server need not wait for another.
rig.clock.advance(-1);

const HEADERS_SIZE = 24;
const uint32 = (value) => new Uint8Array(Uint32Array.of(value).buffer).toHex();

export const target = {
  name: "chunks after login",
  seeds: () => seeds,
  run(input) {
    const client = new WireClient(rig).open().login();
    const own = input.toHex().replace(encode(NodeId, model.token).toHex(), encode(NodeId, client.token).toHex())
      .replace(uint32(subscriptionId), uint32(client.subscribe().subscriptionId));
    // Once in a sound chunk, to reach the service, and once with its own headers under this channel's id.
    const bytes = Uint8Array.fromHex(own), body = bytes.subarray(HEADERS_SIZE);
    client.send(MSG, 1, body, body.length);
    client.post("Publish");
    const raw = concatBytes(bytes.subarray(0, 8), Uint8Array.fromHex(uint32(client.id)), bytes.subarray(12));
    client.socket.write(raw, 0, raw.length);
    rig.settle();
    client.transport.close();
    rig.core.sessions.closeAll();
    rig.core.subscriptions.deleteAll();
    rig.settle();
    assert.deepEqual(rig.logged.splice(0).filter((line) => /^error|InternalError/.test(line)), []);
    assert.deepEqual([rig.core.channels.used, rig.core.items.slots.used], [0, 0]);
  },
};
