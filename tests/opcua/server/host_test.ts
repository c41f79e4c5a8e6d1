import assert from "node:assert/strict";
import { definePart, diagnostics, reverseConnect, standard, Status, StatusError } from "../../../mod.ts";
import * as Id from "../../../opcua/types/generated/ids.ts";
import { WireClient, wiredServer } from "../../support/wire.ts";

const int = (value) => ({ type: "Int32", value });

Deno.test("a part is built once for each name", () => {
  const { server, core, connect } = wiredServer();
  let built = 0;
  const counter = (name) => definePart(name, () => ++built);
  assert.deepEqual(["a", "b", "a"].map((name) => server.use(counter(name))), [1, 2, 1]);
  assert.deepEqual([core.partIfUsed(counter("b")), core.partIfUsed(counter("c"))], [2, undefined]);
  server.use(diagnostics());
  server.use(diagnostics());
  assert.equal(connect().read(Id.Server_ServerDiagnostics_ServerDiagnosticsSummary_CurrentSessionCount).value.value, 1);
});

Deno.test("a part that failed to start is built again", async () => {
  const { server } = wiredServer();
  await assert.rejects(server.use(definePart("late", () => Promise.reject(new Error("not yet")))), /not yet/);
  assert.equal(await server.use(definePart("late", () => Promise.resolve("now"))), "now");
});

Deno.test("two uses of reverseConnect call each client once", () => {
  const { server, core, network, settle } = wiredServer(), called = [];
  for (const port of [1, 2]) {
    network.listen({ host: "127.0.0.1", port }, (socket) => (socket.want(false, false), called.push(port)));
  }
  server.use(reverseConnect({ urls: ["opc.tcp://127.0.0.1:1"] }));
  server.use(reverseConnect({ urls: ["opc.tcp://127.0.0.1:1", "opc.tcp://127.0.0.1:2"] }));
  core.started.emit();
  settle();
  assert.deepEqual(called, [1, 2]);
});

Deno.test("each listener to writes has a filter of its own", () => {
  const { server, nodes, connect } = wiredServer(), heard = [];
  server.use((host) => {
    host.onWrite(({ value }) => heard.push(`all ${value.value}`));
    host.onWrite(
      ({ value }) => heard.push(`refused ${value.value}`),
      (_session, _node, _attribute, status) => status !== 0,
    );
  });
  const { id } = nodes.addVariable({ name: "Number", type: "Int32", writable: true }), client = connect();
  client.write(id, int(1));
  client.write(id, int([2]));
  assert.deepEqual(heard, ["all 1", "all 2", "refused 2"]);
});

Deno.test("the members that the core had before the host interface still work, and so does assigning them", () => {
  const rig = wiredServer(), { server, core, nodes, connect } = rig, seen = [];
  const { id } = nodes.addVariable({ name: "Number", type: "Int32", writable: true });
  core.written.listen(({ value }) => seen.push(value.value));
  core.reportsWrite = (_session, _node, _attribute, status) => status === 0;
  core.pools.set("own", { used: 1, capacity: 2 });
  core.serverObject.claimProfiles("Own");
  core.dispatcher.handled.listen((_request, service) => service.name === "Own" && seen.push("handled"));
  core.dispatcher.add({
    name: "Own",
    requestType: 479,
    responseType: 482,
    needs: "active",
    handle(request) {
      seen.push(
        request.core === core,
        request.session.publisher.subscriptions.size,
        request.decode(standard.CancelRequest).requestHandle,
      );
      request.park().resume((request) => request.respond(standard.CancelResponse, { cancelCount: 7 }));
    },
  });
  const client = connect();
  client.subscribe();
  client.write(id, int(5));
  client.write(id, int([6]));
  assert.equal(client.request("Cancel", { requestHandle: 3 }).cancelCount, 7);
  assert.deepEqual([seen, server.pools().own], [[5, true, 1, 3, "handled"], { used: 1, capacity: 2 }]);

  core.anonymousRoles = ["observer"];
  assert.equal(connect().write(id, int(1)), "BadUserAccessDenied");
  core.accessControl = () => ({ read: true, write: true, call: true, manage: false });
  assert.equal(connect().write(id, int(1)), "Good");
  const { monitoredItemId } = client.monitor(client.subscribe().subscriptionId, id);
  assert.deepEqual(core.items.watchers.toArray(core.store.get(id)).map((item) => core.items.idOf(item)), [
    monitoredItemId,
  ]);
  core.security = {
    ...core.security,
    createSession: () => {
      throw new StatusError(Status.BadLicenseExpired);
    },
  };
  assert.equal(new WireClient(rig).open().request("CreateSession").status, "BadLicenseExpired");
  core.address = { host: "panel", port: 1 };
  assert.equal(server.url, "opc.tcp://panel:1");
  assert.deepEqual([core.channels.ration.hasTime(false), core.scratch.at >= 0, core.responder.writer.at >= 0], [
    true,
    true,
    true,
  ]);
});
