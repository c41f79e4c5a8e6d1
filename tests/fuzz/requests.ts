// A sound request to every service, for the fuzzer to start from.
import * as ua from "../../opcua/codec/generated/structures.ts";
import { pack } from "../../opcua/codec/structure.ts";
import * as Id from "../../opcua/types/generated/ids.ts";
import { clause } from "../support/event_filters.ts";

export const LEVEL = "ns=1;s=Level", LEVELS = "ns=1;s=Levels";
/** These stand for the ids of the subscription and the item that each session is given. */
export const SUBSCRIPTION_ID = 0x7a7b7c7d, ITEM_ID = 0x6a6b6c6d;

const subscriptionId = SUBSCRIPTION_ID, subscriptionIds = [subscriptionId], monitoredItemIds = [ITEM_ID];
const whole = { nodeId: LEVEL, attributeId: 13 }, part = { nodeId: LEVELS, attributeId: 13, indexRange: "0:1" };
const literal = (value) => pack(ua.LiteralOperand, { value: { type: "String", value } });
const like = {
  filterOperator: ua.FilterOperator.Like,
  filterOperands: [pack(ua.SimpleAttributeOperand, clause("Message")), literal("%[Oo]p_n%")],
};
const eventFilter = { selectClauses: [clause("Message"), clause("ActiveState/Id")], whereClause: { elements: [like] } };
const deadband = pack(ua.DataChangeFilter, { trigger: 1, deadbandType: 1, deadbandValue: 1 });
const monitoring = (itemToMonitor, filter) => ({
  itemToMonitor,
  monitoringMode: 2,
  requestedParameters: { queueSize: 2, filter },
});
const calling = (objectId, methodId) => ({
  objectId,
  methodId,
  inputArguments: [{ type: "UInt32", value: subscriptionId }],
});
const span = { startTime: new Date(1), endTime: new Date(5000) };
const past = (
  type,
  details,
  nodeId = LEVEL,
) => ["HistoryRead", { historyReadDetails: pack(type, details), nodesToRead: [{ nodeId }] }];
const reference = { sourceNodeId: "ns=1;s=New", referenceTypeId: Id.Organizes, isForward: true, targetNodeId: LEVEL };
const nested = { type: "Variant", value: [{ type: "DataValue", value: new Array(1100).fill({}) }] };

export const REQUESTS = [
  ["GetEndpoints", { endpointUrl: "opc.tcp://panel:4840", profileUris: ["a"] }],
  ["FindServers", { serverUris: ["a"] }],
  ["CreateSession", { sessionName: "Another", requestedSessionTimeout: 1000 }],
  ["ActivateSession", {
    localeIds: ["de"],
    userIdentityToken: pack(ua.AnonymousIdentityToken, { policyId: "anonymous" }),
  }],
  ["CloseSession", {}],
  ["Cancel", {}],
  ["Read", {
    nodesToRead: [part, { nodeId: Id.Server_ServerDiagnostics_SubscriptionDiagnosticsArray, attributeId: 13 }],
  }],
  ["Read", { timestampsToReturn: 2, nodesToRead: new Array(9).fill(whole) }],
  ["Write", { nodesToWrite: [{ ...part, value: { value: { type: "Int32", value: [4, 5] } } }] }],
  ["Write", {
    nodesToWrite: new Array(2).fill({
      ...whole,
      value: { value: { type: "Double", value: 1 }, status: 0, sourceTimestamp: span.endTime },
    }),
  }],
  ["Write", { nodesToWrite: [{ ...whole, value: { value: nested } }] }],
  ["Browse", {
    requestedMaxReferencesPerNode: 2,
    nodesToBrowse: [{ nodeId: Id.Server, browseDirection: 2, resultMask: 63 }],
  }],
  ["BrowseNext", { continuationPoints: [new Uint8Array(8)] }],
  ["TranslateBrowsePathsToNodeIds", {
    browsePaths: [{
      startingNode: Id.ObjectsFolder,
      relativePath: { elements: [{ targetName: { namespace: 0, name: "Server" } }] },
    }],
  }],
  ["RegisterNodes", { nodesToRegister: [LEVEL] }],
  ["UnregisterNodes", { nodesToUnregister: [LEVEL] }],
  ["Call", {
    methodsToCall: [
      calling(Id.Server, Id.Server_ResendData),
      calling(Id.Server, Id.Server_GetMonitoredItems),
      calling(Id.ConditionType, Id.ConditionType_ConditionRefresh),
    ],
  }],
  ["CreateSubscription", { requestedPublishingInterval: 50, publishingEnabled: true }],
  ["ModifySubscription", { subscriptionId, requestedPublishingInterval: 50, maxNotificationsPerPublish: 1 }],
  ["SetPublishingMode", { subscriptionIds, publishingEnabled: true }],
  ["Publish", { subscriptionAcknowledgements: [{ subscriptionId, sequenceNumber: 1 }] }],
  ["Republish", { subscriptionId, retransmitSequenceNumber: 1 }],
  ["TransferSubscriptions", { subscriptionIds, sendInitialValues: true }],
  ["DeleteSubscriptions", { subscriptionIds }],
  ["CreateMonitoredItems", { subscriptionId, itemsToCreate: [monitoring(part, deadband)] }],
  ["CreateMonitoredItems", {
    subscriptionId,
    itemsToCreate: [monitoring({ nodeId: Id.Server, attributeId: 12 }, pack(ua.EventFilter, eventFilter))],
  }],
  ["ModifyMonitoredItems", {
    subscriptionId,
    itemsToModify: [{ monitoredItemId: ITEM_ID, requestedParameters: { queueSize: 3, filter: deadband } }],
  }],
  ["SetMonitoringMode", { subscriptionId, monitoringMode: 1, monitoredItemIds }],
  ["SetTriggering", {
    subscriptionId,
    triggeringItemId: ITEM_ID,
    linksToAdd: monitoredItemIds,
    linksToRemove: monitoredItemIds,
  }],
  ["DeleteMonitoredItems", { subscriptionId, monitoredItemIds }],
  past(ua.ReadRawModifiedDetails, { ...span, numValuesPerNode: 2, returnBounds: true }),
  past(ua.ReadAtTimeDetails, { reqTimes: [new Date(1500)] }),
  past(ua.ReadEventDetails, { ...span, filter: eventFilter }, Id.Server),
  ["HistoryUpdate", {
    historyUpdateDetails: [pack(ua.UpdateDataDetails, {
      nodeId: LEVEL,
      performInsertReplace: ua.PerformUpdateType.Update,
      updateValues: [{ value: { type: "Double", value: 1 }, sourceTimestamp: new Date(2000) }],
    })],
  }],
  ["AddNodes", {
    nodesToAdd: [{
      parentNodeId: Id.ObjectsFolder,
      referenceTypeId: Id.Organizes,
      requestedNewNodeId: "ns=1;s=New",
      browseName: { namespace: 1, name: "New" },
      nodeClass: ua.NodeClass.Object,
      nodeAttributes: pack(ua.ObjectAttributes, {}),
      typeDefinition: Id.FolderType,
    }],
  }],
  ["AddReferences", { referencesToAdd: [{ ...reference, targetNodeClass: ua.NodeClass.Variable }] }],
  ["DeleteReferences", { referencesToDelete: [reference] }],
  ["DeleteNodes", { nodesToDelete: [{ nodeId: "ns=1;s=New", deleteTargetReferences: true }] }],
];
