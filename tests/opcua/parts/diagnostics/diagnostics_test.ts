import assert from "node:assert/strict";
import { unpack } from "../../../../opcua/codec/structure.ts";
import { diagnostics } from "../../../../opcua/parts/diagnostics/diagnostics.ts";
import * as Id from "../../../../opcua/types/generated/ids.ts";
import * as types from "../../../../opcua/codec/generated/structures.ts";
import { clientParty, securedServer } from "../../../support/secured_wire.ts";
import { statusOf, valuesOf } from "../../../support/wire.ts";

const ROOT = Id.Server_ServerDiagnostics;

async function setUp(options) {
  const rig = await securedServer(options);
  rig.server.use(diagnostics());
  const before = rig.server.pools();
  const anna = await rig.connect({ user: { name: "anna" }, session: { sessionName: "Console" } });
  const at = (...path) => rig.nodes.child(ROOT, ...path);
  const value = (...path) => anna.read(at(...path)).value.value;
  return { ...rig, before, anna, at, value };
}

Deno.test("the summary counts sessions, subscriptions and refusals, as a structure and field by field", async () => {
  const rig = await setUp(), { anna, value } = rig;
  const brief = await rig.connect({ session: { requestedSessionTimeout: 1000 } });
  const guesser = await rig.open();
  await guesser.create();
  await guesser.activate({ name: "anna", password: "wrong" });
  guesser.transport.close();
  for (const requestedPublishingInterval of [100, 100, 200]) anna.subscribe({ requestedPublishingInterval });
  brief.request("Read");
  await rig.pass(1000);
  assert.deepEqual(unpack(types.ServerDiagnosticsSummaryDataType, value("ServerDiagnosticsSummary")), {
    serverViewCount: 0,
    currentSessionCount: 1,
    cumulatedSessionCount: 3,
    securityRejectedSessionCount: 1,
    rejectedSessionCount: 1,
    sessionTimeoutCount: 1,
    sessionAbortCount: 1,
    currentSubscriptionCount: 3,
    cumulatedSubscriptionCount: 3,
    publishingIntervalCount: 2,
    securityRejectedRequestsCount: 1,
    rejectedRequestsCount: 2,
  });
  anna.monitor(anna.subscribe().subscriptionId, rig.at("ServerDiagnosticsSummary", "CurrentSessionCount"));
  await rig.connect();
  await rig.pass(500);
  assert.equal([1, 2, 3, 4].flatMap(() => valuesOf(anna.publish())).at(-1), 2);
});

Deno.test("each session and subscription has its own nodes while it lasts, and leaves none behind", async () => {
  const rig = await setUp(), { anna, value, at } = rig;
  const level = rig.nodes.addVariable({ name: "Level", type: "Int32", value: 0 });
  const { subscriptionId } = anna.subscribe();
  anna.monitor(subscriptionId, level.id, { samplingInterval: 0, queueSize: 2 });
  for (let i = 0; i < 3; i++) level.value++;
  anna.publish();
  anna.request("Browse");
  const own = ["SessionsDiagnosticsSummary", "Console"];
  const session = unpack(types.SessionDiagnosticsDataType, value(...own, "SessionDiagnostics"));
  assert.deepEqual([session.sessionId, session.currentMonitoredItemsCount, session.browseCount], [at(...own), 1, {
    totalCount: 1,
    errorCount: 1,
  }]);
  assert.equal(value(...own, "SessionDiagnostics", "CurrentSubscriptionsCount"), 1);
  const [subscription] = value("SubscriptionDiagnosticsArray").map((each) =>
    unpack(types.SubscriptionDiagnosticsDataType, each)
  );
  const { dataChangeNotificationsCount, monitoringQueueOverflowCount, unacknowledgedMessageCount } = subscription;
  assert.deepEqual([dataChangeNotificationsCount, monitoringQueueOverflowCount, unacknowledgedMessageCount], [2, 1, 1]);
  assert.equal(value(...own, "SubscriptionDiagnosticsArray", `${subscriptionId}`, "PublishingInterval"), 100);
  assert.equal(value(...own, "SubscriptionDiagnosticsArray").length, 1);

  anna.request("CloseSession", { deleteSubscriptions: false });
  const next = await rig.connect({ user: { name: "anna" }, session: { sessionName: "Next" } });
  next.request("TransferSubscriptions", { subscriptionIds: [subscriptionId] });
  const moved = at(
    "SessionsDiagnosticsSummary",
    "Next",
    "SubscriptionDiagnosticsArray",
    `${subscriptionId}`,
    "TransferRequestCount",
  );
  assert.equal(next.read(moved).value.value, 1);
  next.request("CloseSession", { deleteSubscriptions: true });
  rig.nodes.delete(level.id);
  const { nodes, references } = rig.server.pools();
  assert.deepEqual([nodes, references], [rig.before.nodes, rig.before.references]);
});

Deno.test("the details of security are for administrators alone", async () => {
  const rig = await setUp(), { value, at } = rig, olga = await rig.connect({ user: { name: "olga" } });
  await olga.activate({ name: "otto" });
  const path = ["SessionsDiagnosticsSummary", "SessionSecurityDiagnosticsArray"];
  const { clientUserIdHistory, authenticationMechanism, clientCertificate } = unpack(
    types.SessionSecurityDiagnosticsDataType,
    value(...path)[1],
  );
  assert.deepEqual([clientUserIdHistory, authenticationMechanism, clientCertificate], [
    ["olga", "otto"],
    "UserName",
    clientParty.der,
  ]);
  const own = ["SessionsDiagnosticsSummary", "Console", "SessionSecurityDiagnostics"];
  for (const id of [at(...path), at(...own), at(...own, "ClientUserIdOfSession")]) {
    assert.equal(statusOf(olga.read(id)), "BadUserAccessDenied");
  }
  assert.equal(olga.read(at("SessionsDiagnosticsSummary", "SessionDiagnosticsArray")).value.value.length, 2);
});

Deno.test("an administrator switches diagnostics off and on, which starts the counts anew", async () => {
  const rig = await setUp(), { anna, at, value } = rig;
  const set = (client, value) => client.write(at("EnabledFlag"), { type: "Boolean", value });
  assert.equal(set(await rig.connect({ user: { name: "olga" } }), false), "BadUserAccessDenied");
  anna.subscribe();
  assert.equal(set(anna, false), "Good");
  assert.deepEqual([statusOf(anna.read(at("ServerDiagnosticsSummary"))), rig.server.pools().nodes], [
    "BadNotReadable",
    rig.before.nodes,
  ]);
  set(anna, true);
  assert.deepEqual(["Current", "Cumulated"].map((kind) => value("ServerDiagnosticsSummary", `${kind}SessionCount`)), [
    2,
    0,
  ]);
  assert.equal(value("SessionsDiagnosticsSummary", "Console", "SessionDiagnostics", "SessionName"), "Console");
});

Deno.test("diagnostics never take the last quarter of the nodes", async () => {
  const rig = await setUp({ limits: { maxNodes: 1500 } });
  for (let i = 0; i < 40; i++) assert.equal(rig.anna.subscribe().status, "Good");
  assert.ok(rig.server.pools().nodes.used < 0.75 * 1500);
  assert.equal(rig.value("SubscriptionDiagnosticsArray").length, 40);
});
