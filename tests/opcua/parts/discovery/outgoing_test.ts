import assert from "node:assert/strict";
import { ErrorMessage, Hello, ReverseHello } from "../../../../opcua/channel/handshake.ts";
import { ERR, HEL, RHE } from "../../../../opcua/channel/transport.ts";
import { registration } from "../../../../opcua/parts/discovery/registration.ts";
import { reverseConnect } from "../../../../opcua/parts/discovery/reverse_connect.ts";
import { Server } from "../../../../opcua/server/server.ts";
import { service } from "../../../../opcua/server/service.ts";
import * as Id from "../../../../opcua/types/generated/ids.ts";
import * as Status from "../../../../opcua/types/generated/status.ts";
import { RegisterServerRequest, RegisterServerResponse } from "../../../../opcua/codec/generated/structures.ts";
import { WireClient, wiredServer } from "../../../support/wire.ts";

/** A second server on the loop of a rig, started with a part. */
function startWith(rig, part) {
  const server = new Server({ loop: rig.loop, port: 4850, application: { uri: "urn:panel" } });
  const api = server.use(part);
  server.runStartup();
  return { server, api };
}

/** Listens as a client would, and returns the calls as they come. */
function answerCalls(rig) {
  const calls = [];
  rig.network.listen({ host: "127.0.0.1", port: 4843 }, (socket) => {
    const client = new WireClient(rig), onHandshake = client.onHandshake.bind(client);
    client.onHandshake = (type, body) =>
      type === RHE ? client.greeting = ReverseHello.decode(body) : onHandshake(type, body);
    client.attach(socket);
    calls.push(client);
  });
  return calls;
}

Deno.test("the server calls a client with a ReverseHello, serves it, and keeps one more call in reserve", () => {
  const rig = wiredServer(), calls = answerCalls(rig);
  const { server } = startWith(rig, reverseConnect({ urls: ["opc.tcp://127.0.0.1:4843"] }));
  rig.advance(60_000);
  const [client] = calls;
  assert.deepEqual([calls.length, client.greeting], [1, {
    serverUri: "urn:panel",
    endpointUrl: "opc.tcp://127.0.0.1:4850",
  }]);
  client.sendHandshake(HEL, Hello, { receiveBufferSize: 8192, sendBufferSize: 8192 });
  rig.settle();
  client.renew(0);
  assert.equal(client.login().read(Id.Server_ServerArray).value.value[0], "urn:panel");
  rig.advance(200_000);
  assert.deepEqual(calls.map(({ transport }) => transport.isOpen), [true, false, true]);
  server.runShutdown();
  rig.advance(200_000);
  assert.deepEqual([calls.length, rig.logged.filter((line) => !line.startsWith("info"))], [3, []]);
});

Deno.test("calls to a client that is away, or declines, back off to one a minute, with one warning", () => {
  const rig = wiredServer(), { network, clock } = rig, connect = network.connect.bind(network), times = [];
  network.connect = (address) => (times.push(clock.monotonicMs()), connect(address));
  startWith(rig, reverseConnect({ urls: ["opc.tcp://127.0.0.1:4843"] }));
  rig.advance(250_000);
  [1, 2, 4, 8, 16, 32, 60, 60].forEach((seconds, i) => {
    const waitedMs = times[i + 1] - times[i];
    assert.ok(waitedMs >= 800 * seconds && waitedMs <= 1000 * seconds, `${waitedMs} ms for ${seconds} s`);
  });
  assert.deepEqual(rig.logged, [
    "warn: Cannot reach the client opc.tcp://127.0.0.1:4843: connection refused; trying on",
  ]);
  const calls = answerCalls(rig);
  while (calls.length === 0) rig.advance(1000);
  calls[0].sendHandshake(ERR, ErrorMessage, { error: Status.BadTcpServerTooBusy });
  rig.advance(40_000);
  assert.equal(calls.length, 1);
});

Deno.test("a registration waits for its discovery server, falls back to RegisterServer, is renewed and withdrawn", async () => {
  const rig = wiredServer(), seen = [];
  const pass = async (seconds) => {
    for (let second = 0; second < seconds; second++) {
      for (let round = 0; round < 5; round++) await rig.flush();
      rig.advance(1000);
    }
  };
  const { api } = startWith(rig, registration({ url: rig.server.url, periodMs: 20_000 }));
  await pass(2);
  assert.match(
    rig.logged.join("\n"),
    /^warn: Cannot register with opc.tcp:\S+, and trying on: .*BadServiceUnsupported[^\n]*$/,
  );
  rig.core.dispatcher.add(
    service([RegisterServerRequest, RegisterServerResponse], ({ server }) => (seen.push(server), {}), "none"),
  );
  await pass(30);
  await Promise.all([api.withdraw(), pass(25)]);
  assert.deepEqual(seen.map(({ isOnline }) => isOnline), [true, true, false]);
  assert.deepEqual([seen[0].serverUri, seen[0].discoveryUrls], ["urn:panel", ["opc.tcp://127.0.0.1:4850"]]);
});
