import assert from "node:assert/strict";
import { pack, unpack } from "../../../../opcua/codec/structure.ts";
import type { Init } from "../../../../opcua/codec/type.ts";
import { events } from "../../../../opcua/parts/events/events.ts";
import { eventOf } from "../../../../opcua/parts/history/events/stored_event.ts";
import { NULL_VARIANT, type Variant } from "../../../../opcua/types/builtin.ts";
import * as Id from "../../../../opcua/types/generated/ids.ts";
import * as Status from "../../../../opcua/types/generated/status.ts";
import {
  DeleteAtTimeDetails,
  DeleteEventDetails,
  DeleteRawModifiedDetails,
  type EventFilter,
  FilterOperator,
  HistoryEvent,
  LiteralOperand,
  PerformUpdateType,
  ReadEventDetails,
  ReadEventDetails2,
  SimpleAttributeOperand,
  UpdateDataDetails,
  UpdateEventDetails,
} from "../../../../opcua/codec/generated/structures.ts";
import { statusName } from "../../../../opcua/types/status.ts";
import { at, LEVEL, names, type Rig, startRig } from "./rig.ts";

const { Insert, Replace, Update } = PerformUpdateType;
const PRESS = "ns=1;s=Press";
const SINCE_THEN = { startTime: new Date("2025-01-01"), endTime: new Date("2100-01-01") };
const operand = (path: string) => ({
  typeDefinitionId: Id.BaseEventType,
  browsePath: [{ namespace: 0, name: path }],
  attributeId: 13,
});
const selecting = (...paths: string[]): Init<EventFilter> => ({ selectClauses: paths.map(operand) });
const nodeId = (value: string): Variant => ({ type: "NodeId", value });
const text = (text: string): Variant => ({ type: "LocalizedText", value: { text } });
const time = (seconds: number): Variant => ({ type: "DateTime", value: at(seconds) });
const eventId = (value: number | Uint8Array): Variant => ({
  type: "ByteString",
  value: typeof value === "number" ? Uint8Array.of(value) : value,
});

async function startWithEvents(options = {}) {
  const rig = await startRig(options);
  const hub = rig.server.use(events());
  hub.addNotifier(rig.server.nodes.addObject({ name: "Press" }));
  hub.addSource(LEVEL, PRESS);
  const jam = hub.addType({ name: "JamEventType", fields: { Station: "UInt16" } });
  rig.past.recordEvents((isOfType) => !isOfType(Id.SystemEventType));
  return { ...rig, hub, jam };
}

/** The events as rows of plain values, following continuation points; or the status that refuses them. */
async function read(user: Pick<Rig, "readAll">, details: Init<ReadEventDetails> = {}, nodeId = Id.Server) {
  const packed = pack(ReadEventDetails, {
    startTime: at(0),
    endTime: at(1e6),
    filter: selecting("Message"),
    ...details,
  });
  const rows: unknown[] = [];
  let continuationPoint: Uint8Array | null = null;
  do {
    const [result] = await user.readAll(packed, [{ nodeId, continuationPoint }]);
    if (result.statusCode >>> 31) return [statusName(result.statusCode)];
    const { events } = unpack(HistoryEvent, result.historyData)!;
    assert.ok(events.length <= (details.numValuesPerNode ?? Infinity));
    rows.push(
      ...events.flatMap((it) => it.eventFields.map(({ value }) => (value as { text?: string })?.text ?? value)),
    );
    continuationPoint = result.continuationPoint;
  } while (continuationPoint);
  return rows;
}

function put(
  user: Pick<Rig, "update">,
  mode: number,
  rows: Record<string, Variant>[],
  more: Init<UpdateEventDetails> = {},
) {
  const eventData = rows.map((row) => ({ eventFields: Object.values(row) }));
  const filter = selecting(...Object.keys(rows[0]));
  return user.update(UpdateEventDetails, { nodeId: Id.Server, performInsertReplace: mode, filter, eventData, ...more });
}

Deno.test("events are read in order, either way, and a notifier has those of its sources alone", async () => {
  await using rig = await startWithEvents();
  rig.hub.raise({ message: "b", time: at(2), source: LEVEL });
  rig.hub.raise({ message: "c", time: at(2) });
  rig.hub.raise({ message: "not chosen", time: at(2), type: Id.SystemEventType });
  rig.jam.raise({ message: "a", time: at(1), source: PRESS, fields: { Station: 3 } });
  assert.deepEqual(await read(rig, { filter: selecting("Message", "Station") }), ["a", 3, "b", null, "c", null]);
  assert.deepEqual(await read(rig, { startTime: undefined, numValuesPerNode: 2 }), ["c", "b"]);
  assert.deepEqual(await read(rig, {}, PRESS), ["a", "b"]);
  assert.equal(rig.server.nodes.read(PRESS, "EventNotifier").value?.value, 13);
  assert.equal(await rig.client.readValue(Id.HistoryServerCapabilities_AccessHistoryEventsCapability), true);
  assert.throws(() => rig.past.recordEvents(), /already/);
});

Deno.test("a where clause finds the few among many, however they are paged", async () => {
  await using rig = await startWithEvents();
  for (let n = 0; n < 400; n++) rig.hub.raise({ message: `${n}`, time: at(n), severity: n % 130 < 2 ? 900 : 1 });
  const filterOperands = [
    pack(SimpleAttributeOperand, operand("Severity")),
    pack(LiteralOperand, { value: { type: "UInt16", value: 500 } }),
  ];
  const whereClause = { elements: [{ filterOperator: FilterOperator.GreaterThan, filterOperands }] };
  for (const numValuesPerNode of [undefined, 1, 3]) {
    const found = await read(rig, { numValuesPerNode, filter: { ...selecting("Message"), whereClause } });
    assert.equal(found.join(), "0,1,130,131,260,261,390,391");
  }
});

Deno.test("a read of events that cannot be served says why", async () => {
  await using rig = await startWithEvents();
  assert.deepEqual(await read(rig, { filter: {} }), ["BadEventFilterInvalid"]);
  assert.deepEqual(await read(rig, {}, Id.ObjectsFolder), ["BadHistoryOperationUnsupported"]);
  await assert.rejects(rig.read(ReadEventDetails2, { readModified: true }), {
    status: Status.BadHistoryOperationUnsupported,
  });
});

Deno.test("events about a node are read only by those who may read it", async () => {
  await using rig = await startWithEvents();
  rig.server.nodes.setAccess(LEVEL, { read: ["operator"] });
  rig.hub.raise({ message: "secret", time: at(1), source: LEVEL });
  assert.deepEqual(await read(await rig.connect("observer")), []);
  assert.deepEqual(await read(await rig.connect("operator")), ["secret"]);
});

Deno.test("events can be inserted, replaced field by field, updated whole, and deleted", async () => {
  await using rig = await startWithEvents();
  const jam = (id: number, message: string) => ({
    EventId: eventId(id),
    EventType: nodeId(rig.jam.id),
    Time: time(id),
    Message: text(message),
  });
  const all = () => read(rig, { filter: selecting("Message", "Station") });
  assert.deepEqual(
    await put(rig, Insert, [jam(1, "one"), jam(1, "again"), { ...jam(2, "two"), EventId: NULL_VARIANT }]),
    [
      "Good",
      "GoodEntryInserted",
      "BadEntryExists",
      "GoodEntryInserted",
    ],
  );
  const station = (id: number) => ({ EventId: eventId(id), Station: { type: "UInt16", value: 7 } as const });
  assert.deepEqual(await put(rig, Replace, [station(1), station(9)]), [
    "Good",
    "GoodEntryReplaced",
    "BadNoEntryExists",
  ]);
  assert.deepEqual(await all(), ["one", 7, "two", null]);
  assert.deepEqual(await put(rig, Update, [jam(1, "uno"), jam(3, "three")]), [
    "Good",
    "GoodEntryReplaced",
    "GoodEntryInserted",
  ]);
  assert.deepEqual(await all(), ["uno", null, "two", null, "three", null]);
  const remove = (nodeId: string, ...ids: number[]) =>
    rig.update(DeleteEventDetails, { nodeId, eventIds: ids.map((id) => Uint8Array.of(id)) });
  assert.deepEqual(await remove(PRESS, 1), ["BadNoData", "BadNoEntryExists"]);
  assert.deepEqual(await remove(Id.Server, 1, 9, 3), ["Good", "Good", "BadNoEntryExists", "Good"]);
  assert.deepEqual(await all(), ["two", null]);
});

Deno.test("an event that is wrong is refused with the status for it", async () => {
  await using rig = await startWithEvents();
  const sound = { EventType: nodeId(Id.BaseEventType), Time: time(1) };
  const status = async (fields: Record<string, Variant>, more = {}) =>
    (await put(rig, Insert, [{ ...sound, ...fields }], more)).at(-1);
  assert.equal(await status({ EventType: nodeId(Id.FolderType) }), "BadTypeDefinitionInvalid");
  assert.equal(await status({ EventType: nodeId("ns=1;i=9") }), "BadTypeDefinitionInvalid");
  assert.equal(await status({ SourceNode: nodeId("ns=1;i=9") }), "BadSourceNodeIdInvalid");
  assert.equal(await status({ SourceNode: nodeId(Id.Server) }, { nodeId: PRESS }), "BadSourceNodeIdInvalid");
  assert.equal(await status({ Time: text("noon") }), "BadInvalidArgument");
  assert.equal(await status({ Time: NULL_VARIANT }), "BadInvalidArgument");
  assert.equal(await status({ EventId: eventId(new Uint8Array(129)) }), "BadInvalidArgument");
  assert.equal(await status({ Severity: { type: "UInt16", value: 0 } }), "BadOutOfRange");
  assert.equal(await status({}, { eventData: [{ eventFields: [] }] }), "BadInvalidArgument");
  assert.equal(await status({}, { filter: selecting("EventType", "Message") }), "BadArgumentsMissing");
  assert.equal(
    await status({}, { filter: { selectClauses: [{ ...operand("Time"), indexRange: "1" }] } }),
    "BadIndexRangeInvalid",
  );
  assert.equal(
    await status({}, { filter: { ...selecting(), whereClause: { elements: [{}] } } }),
    "BadEventFilterInvalid",
  );
  assert.equal(await status({}, { nodeId: Id.ObjectsFolder }), "BadHistoryOperationUnsupported");
  assert.deepEqual(await read(rig), []);
  assert.equal(await status({ Colour: text("red"), Message: text("kept") }), "GoodDataIgnored");
  assert.deepEqual(await read(rig, { filter: selecting("Message", "Colour") }), ["kept", null]);
});

Deno.test("edits are audited, and audit events can be read by administrators alone and edited by nobody", async () => {
  await using rig = await startWithEvents();
  const operator = await rig.connect("operator");
  for (const user of [operator, rig]) await user.update(DeleteAtTimeDetails, { reqTimes: [at(1)] });
  const [id, ...rest] = await read(rig, {
    ...SINCE_THEN,
    filter: selecting("EventId", "EventType", "SourceNode", "Status", "Message"),
  });
  assert.deepEqual(rest, [
    Id.AuditHistoryAtTimeDeleteEventType,
    LEVEL,
    false,
    "DeleteAtTime in the history: 0 of 1 done",
  ]);
  assert.deepEqual(await read(operator, SINCE_THEN), []);

  const EventId = eventId(id as Uint8Array), Time = time(1), denied = ["Good", "BadUserAccessDenied"];
  assert.deepEqual(await rig.update(DeleteEventDetails, { nodeId: Id.Server, eventIds: [id as Uint8Array] }), denied);
  assert.deepEqual(await put(rig, Replace, [{ EventId, Time }]), denied);
  assert.deepEqual(await put(rig, Update, [{ EventId, Time, EventType: nodeId(Id.BaseEventType) }]), denied);
  assert.deepEqual(await put(rig, Insert, [{ Time, EventType: nodeId(Id.AuditWriteUpdateEventType) }]), denied);
  await put(rig, Insert, [{ EventId: eventId(1), Time, EventType: nodeId(Id.BaseEventType) }]);
  assert.deepEqual(await put(rig, Replace, [{ EventId: eventId(1), EventType: nodeId(Id.AuditEventType) }]), denied);
  assert.equal((await read(rig, SINCE_THEN)).length, 7);
});

Deno.test("each kind of edit has its own type of audit event, with what was asked", async () => {
  await using rig = await startWithEvents();
  const value = { value: { type: "Double", value: 5 }, sourceTimestamp: at(1) } as const;
  await rig.update(UpdateDataDetails, { performInsertReplace: Insert, updateValues: [value] });
  await rig.update(DeleteRawModifiedDetails, { startTime: at(0), endTime: at(9) });
  await put(rig, Update, [{ Time: time(1), EventType: nodeId(Id.BaseEventType) }]);
  await rig.update(DeleteEventDetails, { nodeId: Id.Server, eventIds: [Uint8Array.of(7)] });
  const filter = selecting("EventType", "UpdatedNode", "PerformInsertReplace", "EndTime", "EventIds");
  assert.deepEqual(
    await read(rig, { ...SINCE_THEN, filter }),
    [
      [Id.AuditHistoryValueUpdateEventType, LEVEL, Insert, null, null],
      [Id.AuditHistoryRawModifyDeleteEventType, LEVEL, null, at(9), null],
      [Id.AuditHistoryEventUpdateEventType, Id.Server, Update, null, null],
      [Id.AuditHistoryEventDeleteEventType, Id.Server, null, null, [Uint8Array.of(7)]],
    ].flat(),
  );
});

Deno.test("a stored event of format 1 is read, and a garbled or newer one is passed over", () => {
  const body = Uint8Array.fromHex("0101" + "080000005365766572697479" + "05f401");
  assert.deepEqual(eventOf(body), { isAudit: true, fields: new Map([["Severity", { type: "UInt16", value: 500 }]]) });
  assert.equal(eventOf(body.subarray(0, -1)), undefined);
  assert.equal(eventOf(body.with(0, 2)), undefined);
});

Deno.test("the filters that continuation points keep count against the session's memory, and the oldest goes", async () => {
  await using rig = await startWithEvents({ limits: { maxParkedBytes: 200_000 } });
  for (const _ of [1, 2]) rig.server.use(events()).raise({ message: "Jam" });
  const details = pack(ReadEventDetails, {
    ...SINCE_THEN,
    numValuesPerNode: 1,
    filter: selecting(...Array(512).fill("Message")),
  });
  const readOn = async (continuationPoint?: Uint8Array | null) =>
    (await rig.readAll(details, [{ nodeId: Id.Server, continuationPoint }]))[0];
  const begun = [await readOn(), await readOn(), await readOn()];
  const statuses = [await readOn(begun[0].continuationPoint), await readOn(begun[2].continuationPoint)];
  assert.deepEqual(names(statuses.map(({ statusCode }) => statusCode)), ["BadContinuationPointInvalid", "Good"]);
});

Deno.test("a program gets past events newest first, and audit events only if it asks", async () => {
  await using rig = await startWithEvents();
  for (const message of ["a", "b", "c"]) rig.server.use(events()).raise({ message, time: at(message.charCodeAt(0)) });
  await rig.update(DeleteAtTimeDetails, { reqTimes: [at(1)] });
  const messages = async (query) => (await rig.past.pastEvents(query)).map((event) => event.get("Message")!.value.text);
  assert.deepEqual(await messages({ limit: 2 }), ["c", "b"]);
  assert.deepEqual(
    await messages({ limit: 9, endMs: at(98).getTime(), wanted: (it) => it.get("Message").value.text !== "b" }),
    ["a"],
  );
  assert.match((await messages({ limit: 1, audit: true }))[0], /^DeleteAtTime/);
});
