// The most expensive legal requests that we could construct: for every service, and every kind of node and filter.
import assert from "node:assert/strict";
import * as ua from "../../../opcua/codec/generated/structures.ts";
import { pack } from "../../../opcua/codec/structure.ts";
import * as Id from "../../../opcua/types/generated/ids.ts";
import { clause } from "../../support/event_filters.ts";
import { HISTORY_START_MS, id, MANY, manyId, times } from "./rig.ts";

const TOO_LARGE = "BadResponseTooLarge";
const fill = (count, value) => new Array(count).fill(value);
const valueOf = (nodeId, more) => ({ nodeId, attributeId: 13, ...more });
const uint32 = (value) => ({ type: "UInt32", value });
/** The most values that one message can hold. */
const crowd = { type: "Variant", value: fill(3, { type: "DataValue", value: fill(131_072, {}) }) };
const longTexts = (count) => fill(count, "");
/** Values whose elements differ in size or need a check: each with its variable, and with one element to write. */
const LARGE_VALUES = {
  "50,000 texts": [id("Strings"), { type: "String", value: times(50_000, String) }, ["x"]],
  "a long text": [id("Text"), { type: "String", value: "é".repeat(100_000) }, "x"],
  "120,000 members": [id("States"), { type: "Int32", value: fill(120_000, 0) }, [1]],
  "20,000 structures": [id("Ranges"), { type: "ExtensionObject", value: fill(20_000, pack(ua.Range, {})) }, [null]],
  "130,000 NodeIds": [id("Any"), { type: "NodeId", value: fill(130_000, "i=1") }, ["i=2"]],
  "400,000 values": [id("Any"), crowd, [uint32(1)]],
  "a callback's array": [id("Taken"), { type: "Double", value: times(60_000, Number) }, [1]],
};

const eventFilter = (selectClauses, elements = []) => ({ selectClauses, whereClause: { elements } });
const literal = (value) => pack(ua.LiteralOperand, { value });
const text = (value) => literal({ type: "String", value });
const field = (path) => pack(ua.SimpleAttributeOperand, clause(path));
const operation = (name, ...filterOperands) => ({ filterOperator: ua.FilterOperator[name], filterOperands });
const FILTERS = {
  "512 ranges that select nothing": eventFilter(fill(512, { ...clause("Message"), indexRange: "9" })),
  "512 clauses of other types": eventFilter(times(512, (n) => clause(n ? `Nothing${n}` : "Retain", Id.ConditionType))),
  "a list of 255 fields": eventFilter([clause("Message")], [
    operation("InList", text("9".repeat(50_000)), ...fill(255, field("Severity"))),
  ]),
  "128 casts that fail": eventFilter(
    [clause("Message")],
    fill(128, operation("Cast", text("x".repeat(400)), literal({ type: "NodeId", value: Id.DateTime }))),
  ),
  "128 Likes on a field": eventFilter(
    [clause("Message")],
    fill(128, operation("Like", field("Message"), text("%[a-z]".repeat(42)))),
  ),
  "512 select clauses": eventFilter(fill(512, clause("ActiveState/Id"))),
  "a long Like": eventFilter([clause("Message")], [
    {
      filterOperator: ua.FilterOperator.Like,
      filterOperands: [text("a".repeat(60_000)), text(`%${"a".repeat(254)}b`)],
    },
  ]),
  "a literal of 60,000 values": eventFilter([clause("Message")], [
    {
      filterOperator: ua.FilterOperator.IsNull,
      filterOperands: [literal({ type: "DataValue", value: fill(60_000, {}) })],
    },
  ]),
};
const item = (itemToMonitor, filter, queueSize = 10) => ({
  itemToMonitor,
  monitoringMode: 2,
  requestedParameters: { samplingInterval: 0, queueSize, filter },
});
const eventItem = (filter) => item({ nodeId: Id.Server, attributeId: 12 }, pack(ua.EventFilter, filter));
const deadband = pack(ua.DataChangeFilter, { trigger: 1, deadbandType: 1, deadbandValue: 1 });
const plainItems = times(5000, (n) => item(valueOf(manyId(n % (MANY / 2)))));

const subscribe = (client) => client.subscribe().subscriptionId;
/** Makes a subscription with these items, `rounds` times over. */
const withItems = (itemsToCreate, rounds = 1) => (client) => {
  const subscriptionId = subscribe(client);
  const results = times(
    rounds,
    () => client.request("CreateMonitoredItems", { subscriptionId, itemsToCreate }).results,
  );
  return { subscriptionId, monitoredItemIds: results[0].map((result) => result.monitoredItemId) };
};
const withAllItems = withItems(plainItems, 2);
const withManySubscriptions = (client) => times(50, () => withItems(plainItems.slice(0, 190))(client).subscriptionId);
const raiseEvent = ({ events }) => events.raise({ message: "An event" });

const read = (name, nodesToRead, more) => ({ service: "Read", name, body: () => ({ nodesToRead }), ...more });
const write = (name, nodesToWrite, more) => ({
  service: "Write",
  role: "operator",
  name,
  body: () => ({ nodesToWrite }),
  ...more,
});
const writing = (nodeId, value, more) => valueOf(nodeId, { value: { value }, ...more });
const create = (name, itemsToCreate, more) => ({
  service: "CreateMonitoredItems",
  name,
  prepare: subscribe,
  body: (subscriptionId) => ({ subscriptionId, itemsToCreate }),
  ...more,
});
const call = (name, count, objectId, methodId, prepare, more) => ({
  service: "Call",
  name,
  prepare,
  body: ({ subscriptionId }) => ({
    methodsToCall: fill(count, { objectId, methodId, inputArguments: [uint32(subscriptionId)] }),
  }),
  ...more,
});
const browsing = (more) => ({ nodeId: id("Many"), browseDirection: 2, resultMask: 63, ...more });
const span = { startTime: new Date(HISTORY_START_MS), endTime: new Date(Date.UTC(2030, 0, 1)) };
const historyRead = (name, type, details, nodeId = id("Recorded"), count = 20) => ({
  service: "HistoryRead",
  name,
  body: () => ({ historyReadDetails: pack(type, details), nodesToRead: fill(count, { nodeId }) }),
});
const newNodes = times(1000, (n) => ({
  parentNodeId: id("Many"),
  referenceTypeId: Id.Organizes,
  requestedNewNodeId: id(`New${n}`),
  browseName: { namespace: 1, name: `New${n}` },
  nodeClass: ua.NodeClass.Object,
  nodeAttributes: pack(ua.ObjectAttributes, {}),
  typeDefinition: Id.BaseObjectType,
}));
const references = times(1000, (n) => ({
  sourceNodeId: id("New0"),
  referenceTypeId: Id.Organizes,
  isForward: true,
  targetNodeId: manyId(n),
  targetNodeClass: ua.NodeClass.Variable,
}));
const managing = (service, body) => ({
  service,
  name: "1,000 in a large folder",
  role: "admin",
  connections: 1,
  body: () => body,
});
const plain = (service, name, body, more) => ({ service, name, body: () => body, ...more });

/** `body` is given what `prepare` returns. The answer has the status `expected`, by default Good. */
export const CASES = [
  plain("GetEndpoints", "120,000 profiles", { profileUris: longTexts(120_000) }),
  plain("FindServers", "120,000 servers", { serverUris: longTexts(120_000) }),
  plain("CreateSession", "120,000 URLs", { clientDescription: { discoveryUrls: longTexts(120_000) } }),
  plain("ActivateSession", "60,000 certificates", { clientSoftwareCertificates: fill(60_000, {}) }),
  plain("CloseSession", "with 10,000 items", { deleteSubscriptions: true }, { prepare: withAllItems }),
  plain("Cancel", "after 16 Publish requests", { requestHandle: 1 }, {
    prepare: (client) => (subscribe(client), times(16, () => client.post("Publish", {}, { requestHandle: 1 }))),
  }),

  read("5,000 stored values", times(5000, (n) => valueOf(manyId(n % (MANY / 2))))),
  read("2,500 callbacks", times(2500, (n) => valueOf(manyId(MANY / 2 + n)))),
  read("5,000 values of the device", times(5000, (n) => valueOf(`ns=2;s=Mkeys[${n % 128}]`))),
  read("5,000 other attributes", times(5000, (n) => valueOf(Id.ServerStatusDataType, { attributeId: 1 + n % 27 }))),
  read("5,000 wrong ranges", fill(5000, valueOf(id("Doubles"), { indexRange: "2:1" }))),
  read("ranges of a large array of numbers", fill(100, valueOf(id("Doubles"), { indexRange: "7" }))),
  read("ranges of a large array of texts", fill(20, valueOf(id("Strings"), { indexRange: "0:49999,9" }))),
  read("ranges of a long text", fill(20, valueOf(id("Text"), { indexRange: "99998:99999" }))),
  read("too much", fill(5000, valueOf(id("Doubles"))), { expected: TOO_LARGE }),
  read("the diagnostics", fill(5, valueOf(Id.Server_ServerDiagnostics_SubscriptionDiagnosticsArray)), {
    prepare: withManySubscriptions,
  }),

  write("5,000 stored values", times(5000, (n) => writing(manyId(n % (MANY / 2)), { type: "Double", value: n }))),
  write("2,500 callbacks", times(2500, (n) => writing(manyId(MANY / 2 + n), { type: "Double", value: n }))),
  write(
    "5,000 values of the device",
    times(5000, (n) => writing(`ns=2;s=MkeyLeds[${n % 100}]`, { type: "Byte", value: n % 3 })),
  ),
  write("5,000 that are denied", times(5000, (n) => writing(manyId(n), { type: "Double", value: n })), {
    role: "observer",
  }),
  write("400,000 values, denied", [writing(id("Any"), crowd)], { role: "observer" }),
  write("400,000 values", [writing(id("Any"), crowd)]),
  write("a large array to a callback", [writing(id("Taken"), { type: "Double", value: times(60_000, Number) })]),
  write("20,000 structures", [
    writing(id("Ranges"), { type: "ExtensionObject", value: fill(20_000, pack(ua.Range, {})) }),
  ]),
  write("20,000 structures to a callback", [writing(id("TakenRanges"), LARGE_VALUES["20,000 structures"][1])]),
  write("a structure of 25,000 others", [
    writing(id("Path"), { type: "ExtensionObject", value: pack(ua.RelativePath, { elements: fill(25_000, {}) }) }),
  ]),
  write("120,000 members of an enumeration", [writing(id("States"), { type: "Int32", value: fill(120_000, 0) })]),
  write(
    "ranges of a large array",
    fill(20, writing(id("Doubles"), { type: "Double", value: [1] }, { indexRange: "7" })),
  ),
  ...Object.entries(LARGE_VALUES).flatMap(([name, [nodeId, whole, part]]) => {
    const prepare = (client) => assert.equal(client.write(nodeId, whole), "Good"), range = { indexRange: "2" };
    const last = { indexRange: `${whole.value.length - 1}` };
    return [
      read(`the end of ${name}`, fill(3, valueOf(nodeId, last)), { role: "operator", prepare }),
      write(`ranges of ${name}`, [range, last].map((more) => writing(nodeId, { ...whole, value: part }, more)), {
        prepare,
      }),
    ];
  }),
  write("a value that 10,000 items watch", times(10, (value) => writing(manyId(0), { type: "Double", value })), {
    prepare: withItems(fill(5000, item(valueOf(manyId(0))))),
  }),
  write(
    "a large array that 500 items watch",
    times(2, (n) => writing(id("Doubles"), { type: "Double", value: [n] }, { indexRange: "7" })),
    {
      prepare: withItems(
        times(250, (n) => item(valueOf(id("Doubles"), n % 5 ? {} : { indexRange: "7" }), undefined, 1)),
      ),
    },
  ),
  write("a value that 100 subscriptions watch", times(200, (value) => writing(manyId(0), { type: "Double", value })), {
    prepare: (client) => times(50, () => withItems(fill(20, item(valueOf(manyId(0)), undefined, 10_000)))(client)),
  }),
  write("a value that sets off 2,000 links", times(100, (value) => writing(manyId(0), { type: "Double", value })), {
    prepare(client) {
      const { subscriptionId, monitoredItemIds: [triggeringItemId, ...linksToAdd] } = withItems(
        plainItems.slice(0, 1001).map((each) => ({ ...each, monitoringMode: 1 })),
      )(client);
      client.request("SetTriggering", { subscriptionId, triggeringItemId, linksToAdd });
    },
  }),

  plain("Browse", "a folder of 5,000, 1,000 times", { nodesToBrowse: fill(1000, browsing()) }),
  plain("Browse", "1,000 searches that find nothing", { nodesToBrowse: fill(1000, browsing({ nodeClassMask: 128 })) }),
  plain("Browse", "in a view", { view: { viewId: id("View") }, nodesToBrowse: fill(100, browsing()) }),
  {
    service: "BrowseNext",
    name: "32 large pages",
    prepare: (client) =>
      client.request("Browse", { requestedMaxReferencesPerNode: 2500, nodesToBrowse: fill(32, browsing()) }),
    body: ({ results }) => ({ continuationPoints: results.map((result) => result.continuationPoint) }),
  },
  plain("TranslateBrowsePathsToNodeIds", "32 steps through 5,000 namesakes", {
    browsePaths: fill(20, {
      startingNode: id("Many"),
      relativePath: {
        elements: times(
          32,
          (n) => ({ isInverse: n % 2 === 1, targetName: { namespace: 1, name: n % 2 ? "Many" : "Same" } }),
        ),
      },
    }),
  }),
  plain("RegisterNodes", "5,000 Guids", { nodesToRegister: fill(5000, "g=72962b91-fa75-4ae6-8d28-b404dc7daf63") }),
  plain("UnregisterNodes", "130,000 ids", { nodesToUnregister: fill(130_000, "i=1") }, {
    expected: "BadTooManyOperations",
  }),

  plain("Call", "400,000 values of the wrong type", {
    methodsToCall: [{ objectId: Id.Server, methodId: Id.Server_ResendData, inputArguments: [crowd] }],
  }),
  plain("Call", "a large array", {
    methodsToCall: [{
      objectId: id("Many"),
      methodId: id("Sum"),
      inputArguments: [{ type: "Double", value: times(60_000, Number) }],
    }],
  }),
  ...[
    ["120,000 whole numbers", "Count", "120,000 members"],
    ["120,000 members", "Choose", "120,000 members"],
    ["20,000 structures", "Join", "20,000 structures"],
  ].map(([name, method, value]) =>
    plain("Call", name, {
      methodsToCall: [{ objectId: id("Many"), methodId: id(method), inputArguments: [LARGE_VALUES[value][1]] }],
    })
  ),
  plain("Call", "1,000 on an object with 5,000 children", {
    methodsToCall: fill(1000, {
      objectId: id("Many"),
      methodId: id("Sum"),
      inputArguments: [{ type: "Double", value: [] }],
    }),
  }),
  call("GetMonitoredItems of 10,000", 1000, Id.Server, Id.Server_GetMonitoredItems, withAllItems, {
    expected: TOO_LARGE,
  }),
  call("ResendData of 10,000", 20, Id.Server, Id.Server_ResendData, withAllItems),
  call(
    "ConditionRefresh of 500 items",
    20,
    Id.ConditionType,
    Id.ConditionType_ConditionRefresh,
    withItems(fill(500, eventItem(eventFilter([clause("Message")])))),
  ),

  plain("CreateSubscription", "the fastest", { requestedPublishingInterval: 0, publishingEnabled: true }),
  { service: "ModifySubscription", name: "with 10,000 items", prepare: withAllItems, body: (made) => made },
  ...["SetPublishingMode", "TransferSubscriptions", "DeleteSubscriptions"].map((service) => ({
    service,
    name: "50 subscriptions with 9,500 items",
    prepare: withManySubscriptions,
    body: (ids) => ({ subscriptionIds: times(200, (n) => ids[n % ids.length]), sendInitialValues: true }),
  })),
  {
    service: "Publish",
    name: "10,000 values and 1,000 acknowledgements",
    prepare: withAllItems,
    body: ({ subscriptionId }) => ({ subscriptionAcknowledgements: fill(1000, { subscriptionId, sequenceNumber: 9 }) }),
  },
  {
    service: "Publish",
    name: "500 event queues that have overflowed",
    prepare(client, rig) {
      withItems(
        fill(
          500,
          item(
            { nodeId: Id.Server, attributeId: 12 },
            pack(ua.EventFilter, eventFilter(fill(20, clause("Message")))),
            2,
          ),
        ),
      )(client);
      times(3, () => raiseEvent(rig));
    },
    body: () => ({}),
  },
  {
    service: "Republish",
    name: "the largest message",
    prepare(client, { loop }) {
      const { subscriptionId } = withItems([item(valueOf(id("Doubles")))])(client);
      loop.clock.advance(100);
      client.request("Publish");
      return subscriptionId;
    },
    body: (subscriptionId) => ({ subscriptionId, retransmitSequenceNumber: 1 }),
  },

  create("5,000 with a deadband", times(5000, (n) => item(valueOf(manyId(n % (MANY / 2))), deadband))),
  create(
    "2,500 callbacks",
    times(
      2500,
      (n) => ({ ...item(valueOf(manyId(MANY / 2 + n))), requestedParameters: { samplingInterval: 1000 + n } }),
    ),
  ),
  create("a large array, 100 times", fill(100, item(valueOf(id("Doubles")), deadband))),
  create("ranges of a large array", fill(100, item(valueOf(id("Doubles"), { indexRange: "7" })))),
  create("10,000 for the keys", fill(5000, item(valueOf("ns=2;s=Mkeys"), undefined, 10_000)), {
    then: ({ simulator }) => times(20, (key) => simulator.setKey(key, true)),
  }),
  create("500 for events", fill(500, eventItem(eventFilter([clause("Message")]))), { then: raiseEvent }),
  ...Object.entries(FILTERS).map(([name, filter]) =>
    create(`events with ${name}`, fill(8, eventItem(filter)), { then: raiseEvent })
  ),
  {
    service: "ModifyMonitoredItems",
    name: "5,000 to other intervals",
    prepare: withAllItems,
    body: ({ subscriptionId, monitoredItemIds }) => ({
      subscriptionId,
      itemsToModify: monitoredItemIds.map((monitoredItemId, n) => ({
        monitoredItemId,
        requestedParameters: { samplingInterval: n, filter: deadband },
      })),
    }),
  },
  { service: "SetMonitoringMode", name: "5,000 items", prepare: withAllItems, body: (made) => made },
  {
    service: "SetTriggering",
    name: "5,000 links",
    prepare: withAllItems,
    body: ({ subscriptionId, monitoredItemIds: ids }) => ({
      subscriptionId,
      triggeringItemId: ids[0],
      linksToAdd: ids,
    }),
  },
  { service: "DeleteMonitoredItems", name: "5,000 items", prepare: withAllItems, body: (made) => made },

  historyRead("20,000 raw values", ua.ReadRawModifiedDetails, span),
  historyRead("averages of the whole span", ua.ReadProcessedDetails, {
    ...span,
    aggregateType: fill(20, Id.AggregateFunction_Average),
    aggregateConfiguration: { useServerCapabilitiesDefaults: true },
  }),
  historyRead(
    "10,000 instants",
    ua.ReadAtTimeDetails,
    { reqTimes: times(10_000, (n) => new Date(HISTORY_START_MS + 377 * n)) },
    undefined,
    1,
  ),
  ...Object.entries(FILTERS).map(([name, filter]) =>
    historyRead(`events with ${name}`, ua.ReadEventDetails, { ...span, filter }, Id.Server, 2)
  ),
  ...["observer", "admin"].map((role) =>
    plain("HistoryUpdate", `many values by an ${role}`, {
      historyUpdateDetails: [pack(ua.UpdateDataDetails, {
        nodeId: id("Recorded"),
        performInsertReplace: ua.PerformUpdateType.Update,
        updateValues: times(
          13_000,
          (n) => ({ value: { type: "Double", value: n }, sourceTimestamp: new Date(HISTORY_START_MS + 1000 * n) }),
        ).slice(0, role === "admin" ? 2000 : undefined),
      })],
    }, { role, connections: 1 })
  ),
  plain("HistoryUpdate", "130,000 values of the wrong type", {
    historyUpdateDetails: [pack(ua.UpdateDataDetails, {
      nodeId: id("Recorded"),
      performInsertReplace: ua.PerformUpdateType.Update,
      updateValues: [{ value: crowd.value[0], sourceTimestamp: new Date(HISTORY_START_MS) }],
    })],
  }, { role: "admin", connections: 1 }),

  managing("AddNodes", { nodesToAdd: newNodes }),
  managing("AddReferences", { referencesToAdd: references }),
  managing("DeleteReferences", { referencesToDelete: references }),
  managing("DeleteNodes", {
    nodesToDelete: newNodes.map((node) => ({ nodeId: node.requestedNewNodeId, deleteTargetReferences: true })),
  }),
];
