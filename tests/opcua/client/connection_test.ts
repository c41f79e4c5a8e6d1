import assert from "node:assert/strict";
import { ErrorMessage, ReverseHello } from "../../../opcua/channel/handshake.ts";
import { POLICY_NONE } from "../../../opcua/channel/protection.ts";
import { ERR, RHE } from "../../../opcua/channel/transport.ts";
import { Client } from "../../../opcua/client/client.ts";
import { findServersOnNetwork, getEndpoints } from "../../../opcua/client/discovery.ts";
import * as Id from "../../../opcua/types/generated/ids.ts";
import * as Status from "../../../opcua/types/generated/status.ts";
import { SCRIPTED_URL, ScriptedServer } from "../../support/scripted_server.ts";

const seven = { type: "Int32", value: 7 } as const;

Deno.test("a closed client leaves no job and no socket, and has closed its session", async () => {
  const server = new ScriptedServer();
  const client = await server.connect();
  await server.finish(client.close());
  assert.deepEqual([server.loop.pendingJobs, server.network.sockets.length], [0, 0]);
  assert.equal(server.requests("CloseSession").length, 1);
  assert.deepEqual(server.states, ["connected", "closed"]);
});

Deno.test("a first attempt that fails says why, and leaves nothing running", async () => {
  const cases: [(server: ScriptedServer) => void, RegExp][] = [
    [(server) => server.listener.close(), /Cannot connect to opc.tcp:\/\/127.0.0.1:4840: connection refused/],
    [({ on }) => on.GetEndpoints = () => {}, /Waited 10 s for an answer to GetEndpoints \(BadTimeout\)/],
    [({ on }) => on.GetEndpoints = () => ({}), /The server offers no opc.tcp endpoint/],
    [({ on }) => on.CreateSession = () => Status.BadTooManySessions, /refused CreateSession \(BadTooManySessions\)/],
    [({ on }) => on.ActivateSession = () => Status.BadUserAccessDenied, /refused the login of an anonymous user/],
    [
      (server) => server.serve = (socket) => socket.want(false, false) as never,
      /Waited 10 s for opc.tcp:\/\/127.0.0.1:4840 to answer/,
    ],
  ];
  for (const [spoil, message] of cases) {
    const server = new ScriptedServer();
    spoil(server);
    await assert.rejects(server.connect(), message);
    assert.equal(server.loop.pendingJobs, 0);
    assert.equal(server.requests("CloseSession").length, server.requests("ActivateSession").length);
  }
});

Deno.test("a peer that speaks another protocol, or refuses ours, is named", async () => {
  const server = new ScriptedServer();
  const serve = server.serve.bind(server);
  server.serve = (socket) => (socket.write(new TextEncoder().encode("HTTP/1.1 400 Bad"), 0, 16), serve(socket));
  await assert.rejects(server.connect(), /This is not OPC UA over TCP/);
  server.serve = (socket) => {
    const channel = serve(socket);
    channel.sendHandshake(ERR, ErrorMessage, { error: Status.BadTcpServerTooBusy, reason: "full" });
    return channel;
  };
  await assert.rejects(server.connect(), /refused: full \(BadTcpServerTooBusy\)/);
});

Deno.test("options that make no sense are refused before anything is sent", () => {
  const { loop } = new ScriptedServer();
  assert.throws(() => new Client(SCRIPTED_URL, { loop, timeoutMs: 0 }), /timeoutMs must be above 0, not 0/);
  assert.throws(() => new Client("http://panel", { loop }), /does not start with opc.tcp/);
});

Deno.test("a password is not sent in the clear unless that is allowed", async () => {
  const server = new ScriptedServer();
  const userIdentityTokens = [{ tokenType: 1 }];
  server.on.GetEndpoints = () => ({
    endpoints: [{ securityMode: 1, securityPolicyUri: POLICY_NONE, userIdentityTokens }],
  });
  const user = { name: "anna", password: "secret" };
  await assert.rejects(server.connect({ user }), { status: Status.BadSecurityModeInsufficient });
  assert.deepEqual(server.requests("CreateSession"), []);
  await server.connect({ user, allowPlainPassword: true });
  assert.match(new TextDecoder().decode(server.requests("ActivateSession")[0].userIdentityToken.body), /secret/);
});

Deno.test("the channel is renewed for days, and a step of the wall clock changes nothing", async () => {
  const server = new ScriptedServer();
  server.on.CreateSession = () => ({ revisedSessionTimeout: 3_600_000 });
  const client = await server.connect({ keepAliveMs: 3_600_000 });
  server.clock.setWall(0);
  await server.pass(48 * 3_600_000);
  assert.equal(server.requests("OpenSecureChannel").length, 1 + 64);
  assert.equal(server.requests("Read").length, 1 + 3 * 48);
  assert.deepEqual([client.state, server.states], ["connected", ["connected"]]);
});

Deno.test("a silent server is noticed, and the session goes on over a new channel", async () => {
  const server = new ScriptedServer();
  await server.connect();
  server.network.sockets[0].stall();
  await server.pass(14_999);
  assert.deepEqual(server.states, ["connected"]);
  await server.pass(251);
  assert.deepEqual(server.states.slice(1), [
    `reconnecting: ${SCRIPTED_URL} has fallen silent (BadTimeout)`,
    "connected",
  ]);
  assert.equal(server.requests("CreateSession").length, 1);
});

Deno.test("attempts to reconnect slow down, and calls wait for them until their own timeouts", async () => {
  const server = new ScriptedServer();
  server.values.set("i=1", seven);
  const client = await server.connect();
  const { GetEndpoints } = server.on;
  const attemptsMs: number[] = [];
  server.on.GetEndpoints = () => (attemptsMs.push(server.loop.nowMs), Status.BadServerHalted);
  server.network.sockets[0].cut();
  await server.pass();
  const patient = client.readValue("i=1", { timeoutMs: 60_000 });
  await assert.rejects(server.finish(client.read("i=1")), /Waited 10 s for a connection/);
  await server.pass(10_000);
  assert.deepEqual(attemptsMs.slice(1).map((ms, index) => ms - attemptsMs[index]), [
    500,
    1000,
    2000,
    4000,
    5000,
    5000,
  ]);
  server.on.GetEndpoints = GetEndpoints;
  assert.equal(await server.finish(patient), 7);
});

Deno.test("a session that the server has dropped is made anew, and a write is never sent twice", async () => {
  const server = new ScriptedServer();
  const client = await server.connect();
  server.on.Write = () => Status.BadSessionIdInvalid;
  server.on.ActivateSession = ({ requestHeader }) =>
    requestHeader.authenticationToken === "i=1" ? Status.BadSessionIdInvalid : {};
  await assert.rejects(server.finish(client.write("i=1", seven)), { status: Status.BadSessionIdInvalid });
  await server.pass(1000);
  assert.deepEqual([client.state, server.requests("CreateSession").length, server.requests("Write").length], [
    "connected",
    2,
    1,
  ]);
});

Deno.test("without reconnect, a lost connection closes the client", async () => {
  const server = new ScriptedServer();
  await server.connect({ reconnect: false });
  server.network.sockets[0].cut();
  await server.pass();
  assert.match(server.states[1], /^closed: .* closed the connection: connection reset by peer/);
  assert.equal(server.loop.pendingJobs, 0);
});

Deno.test("the client's signal gives up connecting, and later closes it", async () => {
  const server = new ScriptedServer();
  const [early, late] = [new AbortController(), new AbortController()];
  const client = await server.connect({ signal: late.signal });
  server.on.CreateSession = () => early.abort(new Error("enough"));
  await assert.rejects(server.connect({ signal: early.signal }), /enough/);
  late.abort();
  await server.pass();
  assert.deepEqual([client.state, server.loop.pendingJobs, server.network.sockets.length], ["closed", 0, 0]);
});

Deno.test("an aborted call is cancelled at the server, and its late answer is dropped", async () => {
  const server = new ScriptedServer();
  const client = await server.connect();
  const abort = new AbortController();
  let answerLate = () => {};
  server.on.Call = (_, answer) => {
    answerLate = () => answer({});
    abort.abort(new Error("never mind"));
  };
  await assert.rejects(server.finish(client.call("i=1", "i=2", [], { signal: abort.signal })), /never mind/);
  assert.equal(server.requests("Cancel")[0].requestHandle, server.requests("Call")[0].requestHeader.requestHandle);
  answerLate();
  await server.pass();
  assert.equal(client.state, "connected");
});

Deno.test("requests wait for a full socket in order, and one that timed out waiting is never sent", async () => {
  const server = new ScriptedServer();
  const client = await server.connect();
  server.on.Write = () => ({ results: [0] });
  const write = (id: string, timeoutMs = 4000) =>
    client.write(id, { type: "String", value: "x".repeat(40_000) }, { timeoutMs });
  const [socket] = server.network.sockets;
  socket.stall();
  const writes = Promise.allSettled([write("i=1"), write("i=2"), write("i=3", 100), write("i=4")]);
  await server.pass(200);
  socket.stall(false);
  assert.deepEqual((await server.finish(writes)).map(({ status }) => status), [
    "fulfilled",
    "fulfilled",
    "rejected",
    "fulfilled",
  ]);
  assert.deepEqual(server.requests("Write").map(({ nodesToWrite }) => nodesToWrite[0].nodeId), ["i=1", "i=2", "i=4"]);
});

Deno.test("a namespace that the server gains later is found", async () => {
  const server = new ScriptedServer();
  const client = await server.connect();
  server.values.set(Id.Server_NamespaceArray, { type: "String", value: ["", "", "urn:new"] });
  assert.equal(await server.finish(client.resolve("nsu=urn:new;i=5")), "ns=2;i=5");
  await assert.rejects(client.resolve("svr=1;i=5"), /is on another server/);
});

Deno.test("a server that calls is answered, again after a lost connection, and no other is", async () => {
  const server = new ScriptedServer();
  const call = (serverUri: string) => {
    const channel = server.serve(server.network.connect({ host: "127.0.0.1", port: Number(client.url.split(":")[2]) }));
    channel.sendHandshake(RHE, ReverseHello, { serverUri, endpointUrl: "opc.tcp://panel:4840" });
    return channel;
  };
  const client = new Client("opc.tcp://127.0.0.1:0", { loop: server.loop, reverse: { serverUri: "urn:ours" } });
  const connected = client.connect();
  await server.pass(60_000);
  const [stranger, ours] = [call("urn:theirs"), call("urn:ours")];
  await server.finish(connected);
  assert.equal(stranger.transport.isOpen, false);
  assert.match(server.logged[0], /urn:theirs is not the server that this client waits for/);
  assert.equal(server.requests("CreateSession")[0].endpointUrl, "opc.tcp://panel:4840");
  ours.transport.close();
  await server.pass(1000);
  assert.equal(client.state, "reconnecting");
  for (let count = 0; count < 20; count++) call("urn:ours");
  await server.pass();
  assert.equal(client.state, "connected");
  await server.finish(client.close());
  assert.deepEqual([server.loop.pendingJobs, server.network.sockets.length], [0, 0]);
});

Deno.test("servers on the network are gathered page by page, whether or not a page repeats its start", async () => {
  for (const skip of [0, 1]) {
    const server = new ScriptedServer();
    const all = Array.from({ length: 250 }, (_, index) => ({ recordId: index + 1, serverName: `s${index}` }));
    server.on.FindServersOnNetwork = ({ startingRecordId, maxRecordsToReturn }) => ({
      servers: all.filter(({ recordId }) => recordId >= startingRecordId + skip).slice(0, maxRecordsToReturn),
    });
    const found = await server.finish(findServersOnNetwork(SCRIPTED_URL, { loop: server.loop, capabilities: ["DA"] }));
    assert.deepEqual(found.map(({ serverName }) => serverName), all.map(({ serverName }) => serverName));
    assert.deepEqual(server.requests("FindServersOnNetwork")[0].serverCapabilityFilter, ["DA"]);
    assert.deepEqual([server.requests("CreateSession"), server.network.sockets], [[], []]);
  }
});

Deno.test("discovery can be aborted", async () => {
  const server = new ScriptedServer();
  const abort = new AbortController();
  server.on.GetEndpoints = () => abort.abort(new Error("enough"));
  await assert.rejects(
    server.finish(getEndpoints(SCRIPTED_URL, { loop: server.loop, signal: abort.signal })),
    /enough/,
  );
});
