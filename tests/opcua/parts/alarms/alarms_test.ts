import assert from "node:assert/strict";
import { alarms } from "../../../../opcua/parts/alarms/alarms.ts";
import { events } from "../../../../opcua/parts/events/events.ts";
import { auditEvents } from "../../../../opcua/parts/audit/audit_events.ts";
import * as Id from "../../../../opcua/types/generated/ids.ts";
import * as Status from "../../../../opcua/types/generated/status.ts";
import { rowsOf, watchEvents } from "../../../support/event_filters.ts";
import { statusOf, throwsStatus, wiredServer } from "../../../support/wire.ts";

const FIELDS = [
  "EventId",
  "EventType",
  "Severity",
  "Message",
  "Retain",
  "ActiveState/Id",
  "AckedState/Id",
  "EnabledState/Id",
  "Comment",
  "SuppressedOrShelved",
  "ShelvingState/CurrentState",
  "LimitState/CurrentState",
  "Quality",
];
const CONDITION_ID = { typeDefinitionId: Id.ConditionType, attributeId: 1 };
const ACKNOWLEDGE = Id.AcknowledgeableConditionType_Acknowledge;

function setUp(more, role = "admin") {
  const rig = wiredServer({ anonymousRoles: [role] });
  const part = rig.server.use(alarms());
  const common = { source: rig.nodes.addObject({ name: "Oven" }), severity: 700, message: "Door open", ...more };
  const alarm = more?.limits ? part.addLimit({ name: "Heat", ...common }) : part.add({ name: "Door", ...common });
  const client = rig.connect();
  const { subscriptionId } = client.subscribe({ requestedMaxKeepAliveCount: 1 });
  const item = watchEvents(client, subscriptionId, [...FIELDS, CONDITION_ID]);
  const heard = () =>
    rowsOf(client.publish()).map((row) =>
      Object.fromEntries([...FIELDS, "ConditionId"].map((name, at) => [name, row[at]?.text ?? row[at]]))
    );
  const answer = (method, eventId, text) =>
    client.call(alarm.id, method, { type: "ByteString", value: eventId }, { type: "LocalizedText", value: { text } })
      .status;
  return { ...rig, part, common, alarm, client, subscriptionId, item, heard, answer };
}

const pick = (events, ...names) => events.map((event) => names.map((name) => event[name]));
const uint32 = (value) => ({ type: "UInt32", value });

Deno.test("an alarm is retained until it has both cleared and been acknowledged", () => {
  const { alarm, heard, answer } = setUp();
  for (const input of [true, true, false]) alarm.set(input);
  const events = heard();
  assert.equal(answer(ACKNOWLEDGE, events[0].EventId, "Seen"), "Good");
  events.push(...heard());
  assert.deepEqual(pick(events, "ActiveState/Id", "AckedState/Id", "Retain", "Comment", "Message"), [
    [true, false, true, "", "Door open"],
    [false, false, true, "", "Back to normal: Door open"],
    [false, true, false, "Seen", "Back to normal: Door open"],
  ]);
  assert.deepEqual(pick([events[0]], "ConditionId", "EventType", "Severity"), [[alarm.id, Id.OffNormalAlarmType, 700]]);
});

Deno.test("an acknowledgement needs an event of this activation that is still open", () => {
  const { alarm, heard, answer, client } = setUp();
  for (const input of [true, false, true]) alarm.set(input);
  const [old, , current] = heard();
  assert.deepEqual([old.EventId, null, current.EventId, current.EventId].map((id) => answer(ACKNOWLEDGE, id, "")), [
    "BadEventIdUnknown",
    "BadEventIdUnknown",
    "Good",
    "BadConditionBranchAlreadyAcked",
  ]);
  assert.equal(answer(Id.ConditionType_AddComment, current.EventId, "x".repeat(2000)), "BadInvalidArgument");
  assert.equal(answer(Id.ConditionType_AddComment, current.EventId, "Later"), "Good");
  assert.equal(client.read(`${alarm.id}.Comment`).value.value.text, "Later");
  assert.equal(client.call(Id.ConditionType, Id.ConditionType_Enable).status, "BadNodeIdInvalid");
});

Deno.test("a cause that does not outlast the on-delay raises nothing", () => {
  const { alarm, advance } = setUp({ onDelayMs: 1000 });
  for (const [input, ms] of [[true, 999], [false, 1], [true, 500], [true, 499]]) alarm.set(input), advance(ms);
  assert.deepEqual([alarm.state.level, alarm.state.isAcknowledged], [undefined, true]);
  advance(1);
  assert.equal(alarm.state.level, "Active");
});

Deno.test("a limit alarm holds its level within the hysteresis, and wants acknowledging again when it turns worse", () => {
  const limits = { HighHigh: 90, High: 80, Low: 10 };
  const { alarm, heard, part, common } = setUp({
    limits,
    hysteresis: 2,
    severity: (level) => level === "HighHigh" ? 900 : 500,
  });
  const levels = [80, 81, 78, NaN, 77.9, 9, 12, 12.1].map((value) => (alarm.set(value), alarm.state.level));
  assert.deepEqual(levels, [undefined, "High", "High", "High", undefined, "Low", "Low", undefined]);
  heard();
  alarm.set(85);
  alarm.acknowledge();
  alarm.set(91);
  alarm.acknowledge();
  for (const value of [88, 87]) alarm.set(value);
  assert.deepEqual(pick(heard(), "LimitState/CurrentState", "Severity", "AckedState/Id"), [
    ["High", 500, false],
    ["High", 500, true],
    ["HighHigh", 900, false],
    ["HighHigh", 900, true],
    ["High", 500, true],
  ]);
  for (const limits of [{}, { High: 1, Low: 2 }]) {
    throwsStatus(() => part.addLimit({ ...common, name: "Wrong", limits }), "BadOutOfRange");
  }
});

Deno.test("a disabled alarm is silent, hides its state, and catches up when enabled", () => {
  const { alarm, heard, client, answer } = setUp();
  const call = (method) => client.call(alarm.id, method).status;
  assert.deepEqual([Id.ConditionType_Enable, Id.ConditionType_Disable, Id.ConditionType_Disable].map(call), [
    "BadConditionAlreadyEnabled",
    "Good",
    "BadConditionAlreadyDisabled",
  ]);
  alarm.set(true);
  const events = heard();
  assert.deepEqual(pick(events, "EnabledState/Id", "Retain", "ActiveState/Id"), [[false, false, null]]);
  assert.equal(statusOf(client.read(`${alarm.id}.ActiveState.Id`)), "BadConditionDisabled");
  assert.equal(answer(ACKNOWLEDGE, events[0].EventId, ""), "BadConditionDisabled");
  call(Id.ConditionType_Enable);
  assert.deepEqual(pick(heard(), "EnabledState/Id", "ActiveState/Id").at(-1), [true, true]);
  assert.equal(statusOf(client.read(`${alarm.id}.InputNode`)), "Good");
});

Deno.test("shelving ends by its time, by the alarm clearing, or by hand", () => {
  const { alarm, heard, client, advance } = setUp();
  const state = `${alarm.id}.ShelvingState`;
  const timed = (ms) => client.call(state, `${state}.TimedShelve`, { type: "Double", value: ms }).status;
  const call = (method) => client.call(alarm.id, Id[`ShelvedStateMachineType_${method}`]).status;
  alarm.set(true);
  assert.deepEqual([call("Unshelve"), timed(0), timed(1e12), timed(5000), timed(1)], [
    "BadConditionNotShelved",
    "BadShelvingTimeOutOfRange",
    "BadShelvingTimeOutOfRange",
    "Good",
    "BadConditionAlreadyShelved",
  ]);
  advance(2000);
  assert.equal(client.read(`${state}.UnshelveTime`).value.value, 3000);
  advance(3000);
  call("OneShotShelve");
  alarm.set(false);
  call("OneShotShelve");
  call("Unshelve");
  assert.deepEqual(
    pick(heard(), "ShelvingState/CurrentState", "SuppressedOrShelved").join(" "),
    "Unshelved,false TimedShelved,true Unshelved,false OneShotShelved,true Unshelved,false OneShotShelved,true Unshelved,false",
  );
});

Deno.test("a refresh repeats the retained alarms, under their own event ids, between two markers", () => {
  const { alarm, heard, client, subscriptionId, item, part, common, connect } = setUp({}, "observer");
  part.add({ ...common, name: "Quiet" });
  alarm.set(true);
  const [raised] = heard();
  const refresh = (by, ...ids) =>
    by.call(
      Id.ConditionType,
      ids.length === 1 ? Id.ConditionType_ConditionRefresh : Id.ConditionType_ConditionRefresh2,
      ...ids.map(uint32),
    ).status;
  for (const ids of [[subscriptionId], [subscriptionId, item.monitoredItemId]]) {
    assert.equal(refresh(client, ...ids), "Good");
    const events = heard();
    assert.deepEqual(events.map((event) => event.EventType), [
      Id.RefreshStartEventType,
      Id.OffNormalAlarmType,
      Id.RefreshEndEventType,
    ]);
    assert.deepEqual(events[1], raised);
  }
  assert.deepEqual([refresh(client, 1), refresh(client, subscriptionId, 1), refresh(connect(), subscriptionId)], [
    "BadSubscriptionIdInvalid",
    "BadMonitoredItemIdInvalid",
    "BadUserAccessDenied",
  ]);
  assert.equal(refresh(client, client.subscribe().subscriptionId), "BadNothingToDo");
});

Deno.test("an observer may not acknowledge, and an operator may not disable", () => {
  for (const [role, expected] of [["observer", "BadUserAccessDenied"], ["operator", "Good"]]) {
    const { alarm, heard, answer, client } = setUp({}, role);
    alarm.set(true);
    assert.equal(answer(ACKNOWLEDGE, heard()[0].EventId, ""), expected);
    assert.equal(client.call(alarm.id, Id.ConditionType_Disable).status, "BadUserAccessDenied");
  }
});

Deno.test("an alarm made from its saved state is acknowledged by the event id from before", () => {
  let saved;
  const first = setUp({ onChange: (state) => saved = JSON.stringify(state) });
  first.alarm.set(true);
  const [{ EventId }] = first.heard();
  const { alarm, answer, heard } = setUp({ saved: JSON.parse(saved) });
  alarm.set(true);
  assert.deepEqual(heard(), []);
  assert.equal(answer(ACKNOWLEDGE, EventId, ""), "Good");
});

Deno.test("a retained alarm reports its input's quality, and a deleted one is withdrawn", () => {
  const { alarm, heard, nodes } = setUp();
  alarm.set(true);
  alarm.setQuality(Status.BadCommunicationError);
  alarm.delete();
  assert.deepEqual(pick(heard(), "Quality", "Retain"), [[0, true], [Status.BadCommunicationError, true], [
    null,
    false,
  ]]);
  assert(!nodes.has(alarm.id));
});

Deno.test("a queue that overflowed with an alarm in it asks for a refresh once it has room, and no other does", () => {
  const { server, alarm, connect, advance } = setUp();
  const client = connect(), { subscriptionId } = client.subscribe({ requestedMaxKeepAliveCount: 1 });
  watchEvents(client, subscriptionId, ["EventType"], { queueSize: 2 });
  const flood = () => [1, 2, 3].forEach(() => server.use(events()).raise({ message: "Noise" }));
  const types = () => [1, 2, 3].flatMap(() => rowsOf(client.publish()).flat());
  const afterFlood = [Id.EventQueueOverflowEventType, Id.BaseEventType, Id.BaseEventType];
  alarm.set(true);
  flood();
  advance(1000);
  assert.deepEqual(types(), [...afterFlood, Id.RefreshRequiredEventType]);
  flood();
  assert.deepEqual(types(), afterFlood);
});

Deno.test("no comment leaves the last one but names who acknowledged, and a locale alone clears it", () => {
  const { alarm, heard, answer, client } = setUp();
  alarm.set(true);
  alarm.acknowledge("anna", "Hinge is loose");
  for (const input of [false, true]) alarm.set(input);
  const { EventId } = heard().at(-1), note = () => [alarm.state.comment, alarm.state.user];
  assert.equal(answer(ACKNOWLEDGE, EventId, ""), "Good");
  assert.deepEqual(note(), ["Hinge is loose", ""]);
  const blank = { type: "LocalizedText", value: { locale: "en" } };
  client.call(alarm.id, Id.ConditionType_AddComment, { type: "ByteString", value: EventId }, blank);
  assert.deepEqual(note(), ["", ""]);
});

Deno.test("each action of an operator on an alarm is logged, and raises its own kind of audit event", () => {
  const { server, core, alarm, heard, answer, client, connect, logged } = setUp({}, "operator");
  server.use(auditEvents());
  core.anonymousRoles = ["admin"];
  const admin = connect();
  const fields = ["EventType", "SourceName", "Status", "ConditionEventId", "Comment", "ShelvingTime"];
  watchEvents(admin, admin.subscribe().subscriptionId, fields);
  alarm.set(true);
  const [{ EventId }] = heard();
  for (const method of [ACKNOWLEDGE, ACKNOWLEDGE, Id.ConditionType_AddComment, Id.ConditionType_AddComment]) {
    answer(method, EventId, "Seen");
  }
  client.call(`${alarm.id}.ShelvingState`, Id.ShelvedStateMachineType_TimedShelve, { type: "Double", value: 5000 });
  client.call(alarm.id, Id.ConditionType_Disable);
  const remark = [EventId, { text: "Seen" }, null];
  assert.deepEqual(rowsOf(admin.publish()).filter(([type]) => type !== Id.OffNormalAlarmType), [
    [Id.AuditConditionAcknowledgeEventType, "Method/Acknowledge", true, ...remark],
    [Id.AuditConditionAcknowledgeEventType, "Method/Acknowledge", false, ...remark],
    [Id.AuditConditionCommentEventType, "Method/AddComment", true, ...remark],
    [Id.AuditConditionCommentEventType, "Method/AddComment", true, ...remark],
    [Id.AuditConditionShelvingEventType, "Method/TimedShelve", true, null, null, 5000],
    [Id.AuditConditionEnableEventType, "Method/Disable", false, null, null, null],
  ]);
  assert.equal(logged.filter((line) => line.includes("Call of")).length, 6);
});

Deno.test("an alarm that is deleted with its parent falls silent, and touches none of the nodes that follow it", () => {
  const { alarm, common, part, heard, nodes, client, subscriptionId, advance, logged } = setUp();
  alarm.set(true);
  client.call(alarm.id, Id.ShelvedStateMachineType_TimedShelve, { type: "Double", value: 500 });
  heard();
  nodes.delete(common.source);
  const others = Array.from({ length: 80 }, (_, n) => nodes.addVariable({ name: `V${n}`, type: "Int32", value: 7 }));
  const successor = part.add({ ...common, name: "Door", source: nodes.addObject({ name: "Oven" }) });
  advance(500);
  client.call(Id.ConditionType, Id.ConditionType_ConditionRefresh, uint32(subscriptionId));
  alarm.setQuality(Status.BadCommunicationError);
  alarm.set(false);
  alarm.delete();
  assert.deepEqual(heard().map((event) => event.EventType), [Id.RefreshStartEventType, Id.RefreshEndEventType]);
  assert.deepEqual(new Set(others.map(({ value }) => value)), new Set([7]));
  assert.equal(client.call(successor.id, Id.ConditionType_Disable).status, "Good");
  assert.deepEqual(logged.filter((line) => line.startsWith("error")), []);
});

Deno.test("an alarm follows its input's value and status, until the program feeds it", () => {
  const { nodes, part, common, heard, settle } = setUp();
  const heat = nodes.addVariable({ name: "Celsius", type: "Double", value: 20 });
  const alarm = part.addLimit({ ...common, name: "TooHot", input: heat.id, limits: { High: 250 } });
  const unfed = part.add({ ...common, name: "Unfed", input: heat.id, followsInput: false });
  for (const value of [260, 20]) heat.value = value;
  heat.setStatus(Status.BadSensorFailure);
  assert.deepEqual(pick(heard(), "ActiveState/Id", "Quality"), [[true, 0], [false, 0], [
    false,
    Status.BadSensorFailure,
  ]]);
  alarm.set(0);
  heat.value = 300;
  settle();
  assert.deepEqual([alarm.state.level, unfed.state.level], [undefined, undefined]);
});
