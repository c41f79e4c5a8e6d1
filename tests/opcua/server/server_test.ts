import assert from "node:assert/strict";
import { silentLogger } from "../../../hal/loop/logger.ts";
import { unpack } from "../../../opcua/codec/structure.ts";
import { Server } from "../../../opcua/server/server.ts";
import * as Id from "../../../opcua/types/generated/ids.ts";
import { ServerStatusDataType } from "../../../opcua/codec/generated/structures.ts";
import { valuesOf, wiredServer } from "../../support/wire.ts";

Deno.test("ServerStatus tells the time, and announces a shutdown to those connected", () => {
  const { server, connect, advance, clock } = wiredServer({ application: { name: "Oven", version: "2.1" } });
  const client = connect();
  client.monitor(client.subscribe().subscriptionId, Id.Server_ServerStatus_State);
  advance(1000);
  assert.equal(client.read(Id.Server_ServerStatus_CurrentTime).value.value.getTime(), clock.wallMs());
  assert.equal(server.announceShutdown("Update"), 3000);
  assert.deepEqual(valuesOf(client.publish(1000)), [0, 4]);
  const status = unpack(ServerStatusDataType, client.read(Id.Server_ServerStatus).value.value);
  assert.deepEqual([
    status.state,
    status.secondsTillShutdown,
    status.shutdownReason.text,
    status.buildInfo.softwareVersion,
  ], [4, 2, "Update", "2.1"]);
  assert.equal(wiredServer().server.announceShutdown(), 0);
});

Deno.test("a shutdown leaves no job, connection or pool entry behind", () => {
  const { server, connect, loop, settle, network } = wiredServer();
  const before = server.pools();
  const client = connect();
  client.monitor(client.subscribe().subscriptionId, Id.Server_ServerStatus_CurrentTime);
  server.monitor(Id.Server_ServerStatus_CurrentTime, () => {});
  client.publish();
  client.post("Publish");
  settle();
  server.runShutdown();
  settle();
  assert.deepEqual([server.pools(), loop.pendingJobs, network.sockets], [before, 0, []]);
  assert.throws(() => server.runStartup(), /stopped/);
});

Deno.test("a wrong limit is named", () => {
  assert.throws(() => new Server({ limits: { maxNode: 5 } }), /no limit maxNode/);
  assert.throws(() => new Server({ limits: { maxSessions: 0 } }), /maxSessions must be a whole number from 1 to/);
});

Deno.test("an access control plug-in decides, and one that throws grants nothing", () => {
  const accessControl = (_user, { read }) => ({ read: read.length > 0, write: false, call: false, manage: false });
  const { connect, logged } = wiredServer({ accessControl });
  assert.equal(
    connect().request("Read", { nodesToRead: [{ nodeId: Id.Server, attributeId: 1 }] }).status,
    "BadUserAccessDenied",
  );
  assert.match(logged.join(), /Access control failed/);
});

Deno.test("run serves on the real network and runs jobs until its signal aborts", async () => {
  const server = new Server({ port: 0, log: silentLogger }), stop = new AbortController();
  let ticks = 0;
  server.after(1, () => server.every(1, () => ++ticks === 3 && stop.abort()));
  const port = Number(new URL(server.runStartup()).port);
  const running = server.run(stop.signal);
  const rival = new Server({ port, log: silentLogger });
  await assert.rejects(rival.run(), /in use/);
  await running;
  assert(ticks >= 3);
  await assert.rejects(Deno.connect({ hostname: "127.0.0.1", port }));
});
