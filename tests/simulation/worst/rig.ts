// The product's model with every part and with large nodes of every kind, and a PLC that feeds the watchdog throughout.
import assert from "node:assert/strict";
import { nextTurn } from "../../../hal/net/waiting.ts";
import { addModel } from "../../../mtc/server/model/model.ts";
import { arrayOf } from "../../../opcua/codec/arrays.ts";
import { Range, RelativePath, ServerState } from "../../../opcua/codec/generated/structures.ts";
import { alarms } from "../../../opcua/parts/alarms/alarms.ts";
import { auditEvents } from "../../../opcua/parts/audit/audit_events.ts";
import { diagnostics } from "../../../opcua/parts/diagnostics/diagnostics.ts";
import { events } from "../../../opcua/parts/events/events.ts";
import { history } from "../../../opcua/parts/history/history.ts";
import { nodeManagement } from "../../../opcua/parts/management/part.ts";
import { Server } from "../../../opcua/parts/modelling/server.ts";
import { statusName } from "../../../opcua/types/status.ts";
import { additions, double, storageFolder } from "../../opcua/parts/history/support.ts";
import { openRig } from "../../support/line_rig.ts";
import { WireClient } from "../../support/wire.ts";

export const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
export const id = (name) => `ns=1;s=${name}`;
/** The variables in the folder `Many` have these ids, which are the shortest. */
export const manyId = (index) => `ns=1;i=${1 + index % MANY}`;
export const MANY = 5000, HISTORY_START_MS = Date.UTC(2020, 0, 1);

/** A client that takes its answers only in `pump`, so that its work is never counted as the server's. */
class QuietClient extends WireClient {
  attach(socket) {
    super.attach(socket);
    this.pump = socket.onReady;
    socket.onReady = () => {};
  }

  onMessage(type, requestId, body) {
    if (!this.skips) return super.onMessage(type, requestId, body);
    this.inbox.push({ handle: requestId, status: statusName(body.view.getUint32(body.at + 16, true)) });
  }
}

function addNodes({ nodes }) {
  const parent = nodes.addFolder({ id: id("Many"), name: "Many" }), writable = true;
  for (let index = 0; index < MANY; index++) {
    const read = index < MANY / 2 ? undefined : () => index;
    nodes.addVariable({
      id: manyId(index),
      name: "Same",
      parent,
      type: "Double",
      writable,
      read,
      write: read && (() => {}),
    });
  }
  nodes.addReference(nodes.addView({ id: id("View"), name: "View" }), "i=35", parent);
  const add = (name, type, value, more) => nodes.addVariable({ id: id(name), name, type, value, writable, ...more });
  add("Doubles", "Double[]", times(60_000, Number));
  add("Strings", "String[]", times(50_000, String));
  add("Text", "String", "é".repeat(100_000));
  add("Any", "Variant", { type: "Int32", value: 0 });
  add("Taken", "Double[]", [], { write() {} });
  add("Ranges", arrayOf(Range), []);
  add("States", arrayOf(ServerState), []);
  add("Recorded", "Double", 0);
  add("TakenRanges", arrayOf(Range), [], { write() {} });
  add("Path", RelativePath, undefined);
  const inputs = { Sum: "Double[]", Count: "Int32[]", Choose: arrayOf(ServerState), Join: arrayOf(Range) };
  for (const [name, terms] of Object.entries(inputs)) {
    nodes.addMethod({ id: id(name), parent, name, inputs: { terms }, access: { call: "any" }, call() {} });
  }
}

/** It measures in work units. With `cpuMs` it measures processor time, which then drives the clock too. */
export async function openWorstRig(cpuMs) {
  const { time: { loop, clock, logged }, line, simulator } = await openRig();
  const place = storageFolder(), storage = place.open();
  const server = new Server({ loop, priorityRoles: ["watchdog"], limits: { maxNodes: 14_000, maxNodeBytes: 8 << 20 } });
  const core = server.use((core) => core), clients = new Set();
  addModel(server, line);
  addNodes(server);
  for (const part of [diagnostics(), auditEvents(), nodeManagement()]) server.use(part);
  const past = server.use(history({ storage }));
  past.record(id("Recorded"));
  past.recordEvents();
  for (let index = 0; index < 20; index++) {
    server.use(alarms()).add({ name: `Alarm${index}`, source: id("Many"), severity: 500, message: "Raised" }).set(true);
  }
  await storage.write(
    additions(id("Recorded"), times(20_000, (n) => double(HISTORY_START_MS + 1000 * n, n))),
  );
  server.runStartup();

  const used = () => cpuMs ? cpuMs() : loop.budget.total;
  /** The most that one iteration has used, and the most that was used while a feed waited. */
  let worst = { iteration: 0, feed: 0 }, total = 0, last = 0, feed;
  const measured = async (work) => {
    const before = used();
    if (cpuMs) clock.monotonicMs = ((startMs) => () => startMs + cpuMs() - before)(clock.monotonicMs());
    await work();
    const spent = used() - before;
    delete clock.monotonicMs;
    clock.advance(cpuMs ? spent : spent / 1000);
    worst.iteration = Math.max(worst.iteration, spent);
    total += spent;
    return spent;
  };
  const pump = () => clients.forEach((client) => client.socket.isReady && client.pump());
  const settle = () => {
    do pump(); while (loop.iterate() === 0 || loop.network.wait(0) > 0);
  };
  const rig = { loop, core, server, simulator, settle, network: loop.network, events: server.use(events()) };
  const connect = (role) => {
    core.anonymousRoles = [role];
    const client = new QuietClient(rig);
    clients.add(client);
    return client.open().login();
  };
  const plc = connect("watchdog");
  const feeding = {
    nodesToWrite: [{ nodeId: "ns=2;s=Watchdog", attributeId: 13, value: { value: { type: "Byte", value: 1 } } }],
  };

  /** One iteration, and the runtime's turn after it. A feed may have come just after the last one began. */
  async function step() {
    feed ??= { handle: plc.post("Write", feeding), since: total - last };
    let delayMs;
    last = await measured(() => delayMs = loop.iterate());
    last += await measured(nextTurn);
    pump();
    const answer = plc.inbox.pop();
    if (answer) {
      assert.deepEqual(answer.results, [0]);
      worst.feed = Math.max(worst.feed, total - feed.since);
      feed = undefined;
    }
    if (loop.network.wait(0) === 0) clock.advance(Math.min(delayMs, 1));
    return delayMs;
  }

  return {
    ...rig,
    /** Runs a case on several connections at once, and returns the statuses of its answers and the worst that was used. */
    async run({ role = "observer", service, prepare, body, then, connections = 2 }) {
      const own = times(connections, () => connect(role));
      const bodies = own.map((client) => body(prepare?.(client, rig), client));
      settle();
      const before = total;
      [worst, last] = [{ iteration: 0, feed: 0 }, 0];
      const handles = own.map((client, index) => (client.skips = true, client.post(service, bodies[index])));
      // The benchmark gives the engine so much room that it need not collect garbage during a case.
      globalThis.gc?.();
      const answers = () => own.map((client, index) => client.inbox.find(({ handle }) => handle === handles[index]));
      while (!answers().every(Boolean)) {
        assert(own.every(({ transport }) => transport.isOpen), "a connection was closed");
        await step();
      }
      if (then) await measured(() => then(rig));
      // What the request has set off counts too, and so does clearing up after its client.
      for (const isClosing of [false, true]) {
        for (const client of isClosing ? own : []) client.post("CloseSession", { deleteSubscriptions: true });
        for (let quiet = 0, steps = 0; (quiet < 3 && steps < 2000) || feed; steps++) {
          quiet = await step() > 0 ? quiet + 1 : 0;
        }
      }
      const result = { ...worst, total: total - before, statuses: [...new Set(answers().map(({ status }) => status))] };
      for (const client of own) client.transport.close(), clients.delete(client);
      settle();
      for (const session of core.sessions.all) if (!session.channel) core.sessions.close(session, "closed", true);
      core.subscriptions.deleteAll();
      assert.deepEqual(logged.splice(0).filter((line) => line.startsWith("error")), []);
      return result;
    },
    async [Symbol.asyncDispose]() {
      server.runShutdown();
      await past.close();
      await place[Symbol.asyncDispose]();
    },
  };
}
