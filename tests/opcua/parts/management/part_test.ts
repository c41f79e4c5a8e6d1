import assert from "node:assert/strict";
import { pack, unpack } from "../../../../opcua/codec/structure.ts";
import { eventHub } from "../../../../opcua/parts/events/event_hub.ts";
import { nodeManagement } from "../../../../opcua/parts/management/part.ts";
import { auditEvents } from "../../../../opcua/parts/audit/audit_events.ts";
import * as Id from "../../../../opcua/types/generated/ids.ts";
import * as ua from "../../../../opcua/codec/generated/structures.ts";
import { statusName } from "../../../../opcua/types/status.ts";
import { rowsOf, watchEvents } from "../../../support/event_filters.ts";
import { assertNothingDangles, contentsOf } from "../../../support/nodesets.ts";
import { names, wiredServer } from "../../../support/wire.ts";

const double = (value) => ({ type: "Double", value });
const TYPE_DEFINITIONS = { Object: Id.BaseObjectType, Variable: Id.BaseDataVariableType };

/** An AddNodesItem for `ns=1;s=NAME`. */
function item(className, name, { attributes = {}, ...more } = {}) {
  return {
    parentNodeId: Id.ObjectsFolder,
    referenceTypeId: className.endsWith("Type") ? Id.HasSubtype : Id.HasComponent,
    requestedNewNodeId: `ns=1;s=${name}`,
    browseName: { namespace: 1, name },
    nodeClass: ua.NodeClass[className],
    nodeAttributes: pack(ua[`${className}Attributes`], { valueRank: -1, accessLevel: 1, ...attributes }),
    typeDefinition: TYPE_DEFINITIONS[className],
    ...more,
  };
}

function managed(options = {}, role = "admin") {
  const rig = wiredServer({ anonymousRoles: [role] });
  rig.nodes.addNamespace("urn:reserved");
  rig.server.use(nodeManagement({ reservedNamespaces: ["urn:reserved"], ...options }));
  const client = rig.connect(), { store } = rig.core;
  const ends = (sourceNodeId, referenceTypeId, targetNodeId, more) => {
    const targetNodeClass = store.nodeClass[store.find(targetNodeId.replace("svr=1;", ""))];
    return [{ sourceNodeId, referenceTypeId, targetNodeId, targetNodeClass, isForward: true, ...more }];
  };
  return {
    ...rig,
    client,
    add: (...nodesToAdd) =>
      client.request("AddNodes", { nodesToAdd }).results.map(({ statusCode }) => statusName(statusCode)).join(),
    remove: (nodeId) => names(client.request("DeleteNodes", { nodesToDelete: [{ nodeId }] }).results)[0],
    link: (...args) => names(client.request("AddReferences", { referencesToAdd: ends(...args) }).results)[0],
    unlink: (...args) => names(client.request("DeleteReferences", { referencesToDelete: ends(...args) }).results)[0],
  };
}

Deno.test("the services are off unless used, and then for admin alone", () => {
  const off = wiredServer({ anonymousRoles: ["admin"] }).connect();
  assert.equal(off.request("AddNodes", { nodesToAdd: [item("Object", "A")] }).status, "BadServiceUnsupported");
  const { add, remove, link, unlink, nodes, logged } = managed({}, "operator");
  const reference = [Id.ObjectsFolder, Id.Organizes, Id.Server];
  const results = [add(item("Object", "A")), remove(Id.Server), link(...reference), unlink(...reference)];
  assert.deepEqual(results, Array(4).fill("BadUserAccessDenied"));
  assert.ok(!nodes.has("ns=1;s=A"));
  assert.match(logged.join("\n"), /warn: Refused AddNodes to .* from 127.0.0.1/);
});

Deno.test("each request has one line in the log and one audit event, with its outcome, and a repeated refusal none", () => {
  const { server, core, client, connect, add, logged } = managed();
  server.use(auditEvents());
  core.anonymousRoles = ["operator"];
  const operator = connect();
  watchEvents(client, client.subscribe().subscriptionId, ["SourceName", "Status"]);
  for (const name of ["A", "B", "B"]) add(item("Object", name));
  for (const nodeId of ["ns=1;s=A", "ns=1;s=B"]) operator.request("DeleteNodes", { nodesToDelete: [{ nodeId }] });
  assert.deepEqual(rowsOf(client.publish()).filter(([source]) => source !== "Server"), [
    ["NodeManagement/AddNodes", true],
    ["NodeManagement/AddNodes", true],
    ["NodeManagement/AddNodes", false],
    ["NodeManagement/DeleteNodes", false],
  ]);
  assert.equal(logged.filter((line) => /(Add|Delete)Nodes/.test(line)).length, 4);
});

Deno.test("each service has its own type of audit event, which holds the request's items", () => {
  const { server, client, add, remove, link, unlink } = managed();
  server.use(auditEvents());
  const fields = ["NodesToAdd", "ReferencesToAdd", "ReferencesToDelete", "NodesToDelete"];
  watchEvents(client, client.subscribe().subscriptionId, ["EventType", ...fields]);
  const reference = [Id.ViewsFolder, Id.Organizes, "ns=1;s=A"];
  assert.deepEqual(
    [add(item("Object", "A")), link(...reference), unlink(...reference), remove("ns=1;s=A")],
    Array(4).fill("Good"),
  );
  const rows = rowsOf(client.publish()).filter(([type]) => type !== Id.GeneralModelChangeEventType);
  assert.deepEqual(rows.map(([type, ...lists], at) => [type, lists[at][0].typeId]), [
    [Id.AuditAddNodesEventType, ua.AddNodesItem.binaryEncodingId],
    [Id.AuditAddReferencesEventType, ua.AddReferencesItem.binaryEncodingId],
    [Id.AuditDeleteReferencesEventType, ua.DeleteReferencesItem.binaryEncodingId],
    [Id.AuditDeleteNodesEventType, ua.DeleteNodesItem.binaryEncodingId],
  ]);
});

Deno.test("a request may name a new reference from both ends and with no node class, but not twice", () => {
  const { client, add } = managed();
  add(item("Object", "A"));
  const forward = {
    sourceNodeId: Id.ViewsFolder,
    referenceTypeId: Id.Organizes,
    targetNodeId: "ns=1;s=A",
    isForward: true,
  };
  const inverse = { ...forward, sourceNodeId: "ns=1;s=A", targetNodeId: Id.ViewsFolder, isForward: false };
  const send = (...referencesToAdd) => names(client.request("AddReferences", { referencesToAdd }).results);
  assert.deepEqual(send(forward, forward, inverse), ["Good", "BadDuplicateReferenceNotAllowed", "Good"]);
  assert.deepEqual(send(inverse), ["BadDuplicateReferenceNotAllowed"]);
});

Deno.test("nodes of all eight classes are added with their attributes, and deleted without a trace", () => {
  const { add, remove, nodes, core, client } = managed();
  const before = contentsOf(core.store);
  const items = [
    item("ObjectType", "T", { parentNodeId: Id.BaseObjectType, attributes: { isAbstract: true } }),
    item("VariableType", "VT", { parentNodeId: Id.BaseDataVariableType, attributes: { dataType: Id.Number } }),
    item("ReferenceType", "R", { parentNodeId: Id.Organizes, attributes: { inverseName: { text: "Back" } } }),
    item("DataType", "D", { parentNodeId: Id.Double }),
    item("View", "W", { parentNodeId: Id.ViewsFolder, referenceTypeId: Id.Organizes }),
    item("Object", "O", { attributes: { displayName: { locale: "de", text: "Pumpe" } } }),
    item("Variable", "V", {
      typeDefinition: "ns=1;s=VT",
      attributes: { value: double(1), dataType: "ns=1;s=D", accessLevel: 3 },
    }),
    item("Method", "M", { parentNodeId: `nsu=${core.application.uri};s=O` }),
  ];
  assert.equal(add(...items), Array(8).fill("Good").join());
  assertNothingDangles(core.store);
  const read = (name, attribute) => nodes.read(`ns=1;s=${name}`, attribute).value.value;
  assert.deepEqual(
    [read("T", "IsAbstract"), read("R", "InverseName"), read("O", "DisplayName"), read("V", "DisplayName"), read("V")],
    [true, { text: "Back" }, { locale: "de", text: "Pumpe" }, { text: "V" }, 1],
  );
  assert.equal(client.write("ns=1;s=V", double(2)), "Good");
  assert.deepEqual(["VT", "D"].map((name) => remove(`ns=1;s=${name}`)), ["BadInvalidState", "BadInvalidState"]);
  for (const name of ["V", "O", "W", "D", "R", "VT", "T"]) assert.equal(remove(`ns=1;s=${name}`), "Good", name);
  assert.deepEqual(contentsOf(core.store), before);
});

Deno.test("the mask chooses the attributes, generic ones are taken, and the server picks an id when asked", () => {
  const { add, nodes, client } = managed();
  const attributes = {
    specifiedAttributes: ua.NodeAttributesMask.Value,
    value: double(1),
    accessLevel: 3,
    valueRank: -2,
  };
  const generic = pack(ua.GenericAttributes, {
    attributeValues: [{ attributeId: 13, value: double(5) }, { attributeId: 17, value: { type: "Byte", value: 3 } }],
  });
  assert.equal(
    add(item("Variable", "A", { attributes }), item("Variable", "B", { nodeAttributes: generic })),
    "Good,Good",
  );
  assert.deepEqual([client.write("ns=1;s=A", double(2)), client.read("ns=1;s=B").value.value], ["BadNotWritable", 5]);
  assert.equal(client.write("ns=1;s=B", double(2)), "Good");

  nodes.addObject({ name: "Taken", id: "ns=1;i=1" });
  const nodesToAdd = ["C", "D"].map((name) => item("Object", name, { requestedNewNodeId: "i=0" }));
  assert.deepEqual(client.request("AddNodes", { nodesToAdd }).results.map((result) => result.addedNodeId), [
    "ns=1;i=2",
    "ns=1;i=3",
  ]);
});

Deno.test("an instance gets its type's children and constructor, and its destructor runs at the end", () => {
  const { add, remove, nodes } = managed();
  const calls = [];
  const typeDefinition = nodes.addObjectType({
    name: "PumpType",
    construct: (id) => calls.push(id),
    destruct: () => calls.push("gone"),
  });
  nodes.addVariable({ name: "Speed", parent: typeDefinition, type: "Double" });
  assert.equal(add(item("Object", "P", { typeDefinition })), "Good");
  const speed = nodes.child("ns=1;s=P", "Speed");
  assert.equal(remove("ns=1;s=P"), "Good");
  assert.deepEqual([calls, nodes.has(speed)], [["ns=1;s=P", "gone"], false]);
});

Deno.test("each wrong node gets its own code, and changes nothing", () => {
  const { add, core, client } = managed();
  add(item("Object", "There"));
  const before = contentsOf(core.store);
  const generic = (attributeId, value) => pack(ua.GenericAttributes, { attributeValues: [{ attributeId, value }] });
  const cases = [
    ["BadParentNodeIdInvalid", "Object", { parentNodeId: "i=999999" }],
    ["BadParentNodeIdInvalid", "Object", { parentNodeId: "svr=1;i=85" }],
    ["BadParentNodeIdInvalid", "DataType", { parentNodeId: Id.BaseObjectType }],
    ["BadReferenceTypeIdInvalid", "Object", { referenceTypeId: Id.Server }],
    ["BadReferenceNotAllowed", "Object", { referenceTypeId: Id.GeneratesEvent }],
    ["BadReferenceNotAllowed", "Object", { parentNodeId: "ns=1;s=There", referenceTypeId: Id.HasChild }],
    ["BadReferenceNotAllowed", "Object", { parentNodeId: "ns=1;s=There", referenceTypeId: Id.HasProperty }],
    ["BadReferenceNotAllowed", "ObjectType", { referenceTypeId: Id.Organizes }],
    ["BadReferenceNotAllowed", "Variable", { parentNodeId: Id.BaseObjectType }],
    ["BadReferenceNotAllowed", "Variable", { parentNodeId: Id.Server_ServerStatus }],
    ["BadReferenceNotAllowed", "Variable", { parentNodeId: Id.Server, referenceTypeId: Id.HasProperty }],
    ["BadNodeIdRejected", "Object", { requestedNewNodeId: "i=999999" }],
    ["BadNodeIdRejected", "Object", { requestedNewNodeId: "ns=2;i=1" }],
    ["BadNodeIdRejected", "Object", { requestedNewNodeId: "ns=9;i=1" }],
    ["BadNodeIdRejected", "Object", { requestedNewNodeId: "nsu=urn:none;i=1" }],
    ["BadNodeIdExists", "Object", { requestedNewNodeId: "ns=1;s=There" }],
    ["BadNodeClassInvalid", "Object", { nodeClass: 3 }],
    ["BadBrowseNameInvalid", "Object", { browseName: { namespace: 1, name: "" } }],
    ["BadBrowseNameInvalid", "Object", { browseName: { namespace: 9, name: "A" } }],
    ["BadBrowseNameDuplicated", "Object", { browseName: { namespace: 1, name: "There" } }],
    ["BadNodeAttributesInvalid", "Object", { nodeAttributes: null }],
    ["BadNodeAttributesInvalid", "Object", { nodeAttributes: pack(ua.ViewAttributes, {}) }],
    ["BadNodeAttributesInvalid", "Object", {
      nodeAttributes: { ...pack(ua.ObjectAttributes, {}), body: Uint8Array.of(1) },
    }],
    ["BadNodeAttributesInvalid", "Object", { nodeAttributes: generic(13, double(1)) }],
    ["BadNodeAttributesInvalid", "Object", { nodeAttributes: generic(4, double(1)) }],
    ["BadNodeAttributesInvalid", "Variable", { attributes: { dataType: Id.Server } }],
    ["BadNodeAttributesInvalid", "Variable", { attributes: { valueRank: 1, arrayDimensions: [1, 1] } }],
    ["BadTypeMismatch", "Variable", { attributes: { dataType: Id.String, value: double(1) } }],
    ["BadTypeMismatch", "Variable", { typeDefinition: Id.BuildInfoType, attributes: { dataType: Id.Double } }],
    ["BadTypeMismatch", "Variable", { typeDefinition: Id.BuildInfoType, attributes: { valueRank: 1 } }],
    ["BadTypeDefinitionInvalid", "Object", { typeDefinition: "i=0" }],
    ["BadTypeDefinitionInvalid", "Object", { typeDefinition: Id.PropertyType }],
    ["BadTypeDefinitionInvalid", "Object", { typeDefinition: Id.BaseEventType }],
    ["BadTypeDefinitionInvalid", "Variable", { parentNodeId: "ns=1;s=There", referenceTypeId: Id.HasProperty }],
    ["BadTypeDefinitionInvalid", "Method", { typeDefinition: Id.BaseObjectType }],
  ];
  for (const [index, [status, className, more]] of cases.entries()) {
    assert.equal(add(item(className, "A", more)), status, `case ${index}`);
  }
  assert.deepEqual(contentsOf(core.store), before);
  assert.equal(client.request("AddNodes", { nodesToAdd: [] }).status, "BadNothingToDo");
});

Deno.test("references are added and deleted in either direction, and wrong ones get their codes", () => {
  const { add, link, unlink, nodes } = managed();
  const [a, b] = ["ns=1;s=A", "ns=1;s=B"];
  add(item("Object", "A"), item("Object", "B", { parentNodeId: a }));
  assert.equal(link(Id.Server, Id.Organizes, a, { isForward: false }), "Good");
  assert.deepEqual(nodes.browse(a).map(({ id }) => id), [b, Id.Server]);
  assert.deepEqual([
    link(a, Id.Organizes, Id.Server),
    link("ns=1;s=None", Id.Organizes, b),
    link(a, Id.Server, b),
    link(a, Id.Organizes, "ns=1;s=None"),
    link(a, Id.Organizes, b, { targetServerUri: "urn:far" }),
    link(a, Id.Organizes, "svr=1;i=85"),
    link(a, Id.Organizes, b, { targetNodeClass: 2 }),
    link(a, Id.Organizes, a),
    link(b, Id.HasComponent, a),
    link(a, Id.HasTypeDefinition, Id.FolderType),
  ], [
    "BadDuplicateReferenceNotAllowed",
    "BadSourceNodeIdInvalid",
    "BadReferenceTypeIdInvalid",
    "BadTargetNodeIdInvalid",
    "BadServerUriInvalid",
    "BadServerIndexInvalid",
    "BadNodeClassInvalid",
    "BadInvalidSelfReference",
    "BadReferenceNotAllowed",
    "BadReferenceNotAllowed",
  ]);
  assert.deepEqual([unlink(a, Id.Organizes, Id.Server), unlink(a, Id.Organizes, Id.Server)], ["Good", "BadNotFound"]);
  assert.equal(unlink(b, Id.HasComponent, a, { isForward: false }), "Good");
  assert.deepEqual(nodes.browse(a), []);
});

Deno.test("the program's own nodes and references cannot be deleted, directly or by way of a client's node", () => {
  const { add, remove, link, unlink, nodes, core } = managed();
  const own = nodes.addObject({ name: "Own" }), orphan = nodes.addObject({ name: "Orphan" });
  nodes.deleteReference(Id.ObjectsFolder, Id.Organizes, orphan);
  const before = contentsOf(core.store);
  const folder = "ns=1;s=F";
  add(item("Object", "F"));
  assert.deepEqual([remove(Id.Server), remove(own), remove("ns=1;s=None"), remove("i=0")], [
    "BadNoDeleteRights",
    "BadNoDeleteRights",
    "BadNodeIdUnknown",
    "BadNodeIdInvalid",
  ]);
  assert.equal(unlink(Id.ObjectsFolder, Id.Organizes, own), "BadNoDeleteRights");
  assert.equal(unlink(folder, Id.HasTypeDefinition, Id.BaseObjectType), "BadNoDeleteRights");
  assert.equal(link(folder, Id.HasComponent, own), "BadReferenceNotAllowed");
  assert.equal(link(folder, Id.Organizes, orphan), "BadReferenceNotAllowed");
  assert.equal(link(own, Id.HasModellingRule, Id.ModellingRule_Mandatory), "BadReferenceNotAllowed");
  assert.deepEqual([link(folder, Id.Organizes, own), remove(folder)], ["Good", "Good"]);
  assert.deepEqual(contentsOf(core.store), before);

  // The slot of a client's node may go to one of the program's.
  assert.equal(remove(nodes.addObject({ name: "F" })), "BadNoDeleteRights");
});

Deno.test("clients have a budget of nodes, which deleting gives back", () => {
  const { add, remove } = managed({ maxNodes: 2 });
  assert.equal(add(...["A", "B", "C"].map((name) => item("Object", name))), "Good,Good,BadOutOfMemory");
  assert.deepEqual([remove("ns=1;s=A"), add(item("Object", "C"))], ["Good", "Good"]);
});

Deno.test("a request that changes something raises one model-change event, and one that fails none", () => {
  const { add, remove, server } = managed();
  const events = [];
  server.use(eventHub).raised.listen((event) => {
    if (event.get("EventType").value !== Id.GeneralModelChangeEventType) return;
    events.push(
      event.get("Changes").value.map((packed) =>
        Object.values(unpack(ua.ModelChangeStructureDataType, packed)).join(" ")
      ),
    );
  });
  add(item("Object", "A"), item("Variable", "B", { parentNodeId: "ns=1;s=A" }));
  remove(Id.Server);
  remove("ns=1;s=A");
  assert.deepEqual(events, [
    ["ns=1;s=A i=58 5", "i=85 i=61 4", "ns=1;s=B i=63 1"],
    ["ns=1;s=A i=58 2", "ns=1;s=B i=63 2", "i=85 i=61 8"],
  ]);
});
