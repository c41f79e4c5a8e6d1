import assert from "node:assert/strict";
import { pack, unpack } from "../../../../opcua/codec/structure.ts";
import { eventHub } from "../../../../opcua/parts/events/event_hub.ts";
import { events } from "../../../../opcua/parts/events/events.ts";
import { finishNow } from "../../../../hal/loop/work_queue.ts";
import { compileFilter } from "../../../../opcua/parts/events/filter/filter.ts";
import { isLike } from "../../../../opcua/parts/events/filter/like.ts";
import * as Id from "../../../../opcua/types/generated/ids.ts";
import {
  AttributeOperand,
  DataChangeFilter,
  ElementOperand,
  EventFilter,
  EventFilterResult,
  FilterOperator,
  LiteralOperand,
  SimpleAttributeOperand,
} from "../../../../opcua/codec/generated/structures.ts";
import { clause, rowsOf, watchEvents } from "../../../support/event_filters.ts";
import { names, throwsStatus, wiredServer } from "../../../support/wire.ts";

function setUp(options) {
  const rig = wiredServer(options);
  const hub = rig.server.use(events());
  const jam = hub.addType({ name: "JamEventType", fields: { Station: "UInt16", Parts: "String[]" } });
  const client = rig.connect();
  const { subscriptionId } = client.subscribe({ requestedMaxKeepAliveCount: 1 });
  return {
    ...rig,
    hub,
    jam,
    client,
    subscriptionId,
    watch: (select, more) => watchEvents(client, subscriptionId, select, more),
  };
}

const literal = (type, value) => pack(LiteralOperand, { value: { type, value } });
const field = (path) => pack(SimpleAttributeOperand, clause(path));
const element = (index) => pack(ElementOperand, { index });
const operation = (name, ...filterOperands) => ({ filterOperator: FilterOperator[name] ?? name, filterOperands });

Deno.test("an event of the program's own type reaches a client with the fields that it selects", () => {
  const { watch, jam, hub, client, clock } = setUp();
  watch([
    "EventType",
    "SourceName",
    "Time",
    "Severity",
    "Station",
    { ...clause("Parts"), indexRange: "1" },
    clause("Message", jam.id),
    "Unknown",
  ]);
  jam.raise({ message: "Jammed", severity: 700, fields: { Station: 3, Parts: ["a", "b"] } });
  hub.raise({ message: "Plain", time: new Date(5) });
  const now = new Date(clock.wallMs());
  assert.deepEqual(rowsOf(client.publish()), [
    [jam.id, "Server", now, 700, 3, ["b"], { text: "Jammed" }, null],
    [Id.BaseEventType, "Server", new Date(5), 100, null, null, null, null],
  ]);
});

Deno.test("a wrong event is refused where it is raised", () => {
  const { jam, hub } = setUp();
  throwsStatus(() => jam.raise({ message: "", fields: { Station: -1, Parts: [] } }), "BadTypeMismatch");
  throwsStatus(() => hub.raise({ message: "", severity: 0 }), "BadOutOfRange");
  throwsStatus(() => hub.raise({ message: "", type: Id.FolderType }), "BadTypeDefinitionInvalid");
});

Deno.test("a notifier reports the sources below it, and the Server reports all", () => {
  const { watch, hub, client, nodes } = setUp();
  const [line, oven, belt, other] = ["Line", "Oven", "Belt", "Other"].map((name) => nodes.addObject({ name }));
  hub.addNotifier(line);
  hub.addNotifier(oven, line);
  hub.addSource(belt, line);
  [Id.Server, line, oven].forEach((notifier, clientHandle) => watch(["SourceName"], { notifier, clientHandle }));
  assert.equal(watch(["SourceName"], { notifier: belt }).status, "BadNotReadable");
  for (const source of [oven, belt, other]) hub.raise({ source, message: "" });
  const heard = client.publish().events.map(({ clientHandle, eventFields }) =>
    `${clientHandle} ${eventFields[0].value}`
  );
  assert.deepEqual(heard, ["0 Oven", "0 Belt", "0 Other", "1 Oven", "1 Belt", "2 Oven"]);
});

Deno.test("an event that tells of the loss stands where events were lost", () => {
  for (const [discardOldest, expected] of [[true, ["lost", "4", "5"]], [false, ["1", "lost", "5"]]]) {
    const { watch, hub, client } = setUp();
    watch(["EventType", "Message"], {
      queueSize: 2,
      discardOldest,
      where: [operation("OfType", literal("NodeId", Id.SystemEventType))],
    });
    for (const message of "12345") hub.raise({ type: Id.SystemEventType, message });
    assert.deepEqual(
      rowsOf(client.publish()).map(([type, { text }]) => type === Id.EventQueueOverflowEventType ? "lost" : text),
      expected,
    );
  }
});

Deno.test("a modified item keeps its queued events unless it selects other fields, even with every event item taken", () => {
  const { watch, hub, client, subscriptionId } = setUp();
  const { monitoredItemId } = watch(["SourceName"]);
  for (let count = 1; count < 1000; count++) watch(["Time"], { monitoringMode: 0 });
  assert.equal(watch(["Time"]).status, "BadTooManyMonitoredItems");
  const modifyBetweenEvents = (path) => {
    const filter = pack(EventFilter, { selectClauses: [clause(path)] });
    const itemsToModify = [{ monitoredItemId, requestedParameters: { queueSize: 5, filter } }];
    hub.raise({ message: "", sourceName: "Before" });
    client.request("ModifyMonitoredItems", { subscriptionId, itemsToModify });
    hub.raise({ message: "", sourceName: "After" });
    return rowsOf(client.publish()).flat();
  };
  assert.deepEqual(modifyBetweenEvents("SourceName"), ["Before", "After"]);
  assert.deepEqual(modifyBetweenEvents("EventType"), [Id.EventQueueOverflowEventType, Id.BaseEventType]);
});

Deno.test("an event item gets a large queue by default, and at most the server's", () => {
  const { watch } = setUp();
  assert.deepEqual([0, 1, 0xffffffff].map((queueSize) => watch(["Message"], { queueSize }).revisedQueueSize), [
    5000,
    1000,
    10_000,
  ]);
});

Deno.test("an event too large for the client is told as a loss, and data changes travel beside events", () => {
  const { hub, connect, nodes } = setUp();
  const client = connect({ session: { maxResponseMessageSize: 2000 } });
  const { subscriptionId } = client.subscribe();
  watchEvents(client, subscriptionId, ["Message"]);
  client.monitor(subscriptionId, nodes.addVariable({ name: "V", type: "Byte" }).id);
  for (const message of ["x".repeat(3000), "after"]) hub.raise({ message });
  const responses = [client.publish(), client.publish(0)];
  assert.equal(responses[0].changes.length, 1);
  assert.deepEqual(responses.flatMap(rowsOf).map(([{ text }]) => text), ["Events were lost", "after"]);
});

Deno.test("audit events are for administrators, and no event shows a source that the user may not read", () => {
  for (const [role, expected] of [["operator", ["open"]], ["admin", ["audit", "secret", "open"]]]) {
    const { watch, hub, client, nodes } = setUp({ anonymousRoles: [role] });
    watch(["Message"]);
    hub.raise({ type: Id.AuditWriteUpdateEventType, message: "audit" });
    hub.raise({ source: nodes.addObject({ name: "Safe", access: { read: [] } }), message: "secret" });
    hub.raise({ message: "open" });
    assert.deepEqual(rowsOf(client.publish()).map(([{ text }]) => text), expected);
  }
});

Deno.test("each wrong select clause has its own result, and the rest still work", () => {
  const { watch, jam } = setUp();
  const wrong = [
    clause("Message", "i=999999"),
    clause("Message", Id.FolderType),
    clause("Nothing", jam.id),
    { ...clause("Message"), attributeId: 99 },
    { ...clause("Message"), indexRange: "x" },
    clause("Message/"),
  ];
  const made = watch(["Message", ...wrong]);
  assert.equal(made.status, "Good");
  assert.deepEqual(names(unpack(EventFilterResult, made.filterResult).selectClauseResults), [
    "Good",
    "BadNodeIdUnknown",
    "BadTypeDefinitionInvalid",
    "BadNodeIdUnknown",
    "BadAttributeIdInvalid",
    "BadIndexRangeInvalid",
    "BadBrowseNameInvalid",
  ]);
  for (const select of [wrong, [], new Array(513).fill("Message")]) {
    assert.equal(watch(select).status, "BadEventFilterInvalid");
  }
});

Deno.test("each wrong element of a where clause has its own result", () => {
  const { watch, client, subscriptionId } = setUp();
  const one = literal("Byte", 1);
  const where = [
    operation("And", element(1), element(2)),
    operation("Equals", one),
    operation("RelatedTo"),
    operation(99),
    operation("Not", element(4)),
    operation("Not", element(99)),
    operation("Not", pack(AttributeOperand, {})),
    operation("OfType", one),
  ];
  const made = watch(["Message"], { where });
  assert.equal(made.status, "BadEventFilterInvalid");
  const results = unpack(EventFilterResult, made.filterResult).whereClauseResult.elementResults;
  assert.deepEqual(
    results.map(({ statusCode, operandStatusCodes }) => names([statusCode, ...operandStatusCodes]).join(" ")),
    [
      "Good",
      "BadFilterOperandCountMismatch",
      "BadFilterOperatorUnsupported",
      "BadFilterOperatorInvalid",
      "BadFilterOperandInvalid BadFilterElementInvalid",
      "BadFilterOperandInvalid BadFilterElementInvalid",
      "BadFilterOperandInvalid BadFilterOperandInvalid",
      "BadFilterOperandInvalid BadFilterLiteralInvalid",
    ],
  );
  const status = (filter) => client.monitor(subscriptionId, Id.Server, { item: { attributeId: 12 }, filter }).status;
  assert.deepEqual([null, pack(DataChangeFilter, {})].map(status), [
    "BadMonitoredItemFilterInvalid",
    "BadFilterNotAllowed",
  ]);
});

Deno.test("where clauses compare, convert and combine as Part 4 says", () => {
  const { core, jam } = setUp();
  const event = core.use(eventHub).create({
    type: jam.id,
    message: "Belt 2 jammed",
    severity: 700,
    time: new Date(1000),
    fields: { Ratio: { type: "Float", value: Math.fround(0.1) } },
  });
  const severity = field("Severity"),
    missing = field("Missing"),
    yes = literal("Boolean", true),
    no = literal("Boolean", false);
  const int = (value) => literal("Int32", value),
    text = (value) => literal("String", value),
    id = (value) => literal("NodeId", value);
  const castIs = (
    operand,
    type,
    expected,
  ) => [operation("Equals", element(1), expected), operation("Cast", operand, id(type))];
  const castFails = (operand, type) => [operation("IsNull", element(1)), operation("Cast", operand, id(type))];
  const matching = [
    [operation("Equals", severity, literal("Int64", 700n))],
    [operation("Equals", severity, text("700"))],
    [operation("Equals", severity, literal("Double", [700]))],
    [operation("Equals", field("Ratio"), text("0.1"))],
    [operation("Equals", field("EventType"), text(jam.id))],
    [operation("Equals", field("Message"), text("Belt 2 jammed"))],
    [operation("Equals", field("EventId"), field("EventId"))],
    [operation("GreaterThan", field("Time"), literal("DateTime", new Date(999)))],
    [operation("GreaterThanOrEqual", severity, int(700))],
    [operation("LessThan", literal("UInt64", 2n ** 63n), literal("UInt64", 2n ** 63n + 1n))],
    [operation("LessThanOrEqual", yes, int(1))],
    [operation("Between", severity, int(700), int(701))],
    [operation("InList", severity, int(1), missing, int(700))],
    [operation("Like", field("Message"), text("Belt [1-3]%"))],
    [operation("IsNull", missing)],
    [operation("OfType", id(Id.BaseEventType))],
    [operation("Or", missing, yes)],
    [operation("Not", element(1)), operation("And", missing, no)],
    [operation("Equals", element(1), int(4)), operation("BitwiseAnd", severity, int(7))],
    [operation("Equals", element(1), int(703)), operation("BitwiseOr", severity, literal("Byte", 3))],
    castIs(literal("Double", 2.5), Id.Byte, int(3)),
    castIs(severity, Id.String, text("700")),
    castIs(text("1970-01-01T00:00:01Z"), Id.UtcTime, field("Time")),
    castIs(text("ns=0;i=85"), Id.NodeId, id(Id.ObjectsFolder)),
    castFails(severity, Id.Byte),
    castFails(text("soon"), Id.DateTime),
    castFails(literal("Double", NaN), Id.Int32),
  ];
  const failing = [
    [operation("Equals", severity, text("many"))],
    [operation("Equals", missing, missing)],
    [operation("Not", element(1)), operation("Equals", missing, int(1))],
    [operation("GreaterThan", severity, int(700))],
    [operation("LessThan", field("Time"), int(1))],
    [operation("Between", severity, int(1), int(699))],
    [operation("Like", severity, text("%"))],
    [operation("OfType", id(Id.SystemEventType))],
    [operation("And", missing, yes)],
    [operation("Or", no, no)],
  ];
  const matches = (elements) =>
    finishNow(
      finishNow(compileFilter(core.store, { selectClauses: [clause("Message")], whereClause: { elements } })).matches(
        event,
      ),
    );
  assert.deepEqual(matching.flatMap((where, index) => matches(where) ? [] : [index]), []);
  assert.deepEqual(failing.flatMap((where, index) => matches(where) ? [index] : []), []);
});

Deno.test("Like knows each wildcard, and takes no time over a pattern built to be slow", () => {
  const { budget } = wiredServer().loop;
  const cases = [
    ["_b", "😀b", true],
    ["main%", "mainly", true],
    ["%en%", "entail", true],
    ["_ould", "would", true],
    ["_ould", "ould", false],
    ["5[%]", "5%", true],
    ["5\\%", "55", false],
    ["abc[13-68]", "abc4", true],
    ["abc[13-68]", "abc7", false],
    ["ABC[^13-5]", "ABC2", true],
    ["ABC[^13-5]", "ABC4", false],
    ["a.c", "abc", false],
    ["[", "[", true],
    ["", "", true],
    ["%a".repeat(100) + "b", "a".repeat(500), false],
  ];
  assert.deepEqual(
    cases.filter(([pattern, text, expected]) => finishNow(isLike(text, pattern, budget)) !== expected),
    [],
  );
});
