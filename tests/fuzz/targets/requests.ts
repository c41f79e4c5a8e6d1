// The bodies of requests to every service, within one session, so that a long run reaches a million of them.
import assert from "node:assert/strict";
import { threadCpuMs } from "../../../bench/meters.ts";
import { SLICE_UNITS } from "../../../hal/loop/work_budget.ts";
import { MSG } from "../../../opcua/channel/transport.ts";
import { NodeId } from "../../../opcua/codec/builtin.ts";
import * as ua from "../../../opcua/codec/generated/structures.ts";
import { encode } from "../../../opcua/codec/type.ts";
import { alarms } from "../../../opcua/parts/alarms/alarms.ts";
import { auditEvents } from "../../../opcua/parts/audit/audit_events.ts";
import { diagnostics } from "../../../opcua/parts/diagnostics/diagnostics.ts";
import { history } from "../../../opcua/parts/history/history.ts";
import { nodeManagement } from "../../../opcua/parts/management/part.ts";
import { concatBytes } from "../../../opcua/security/bytes.ts";
import { double, readFrom } from "../../opcua/parts/history/support.ts";
import { wiredServer } from "../../support/wire.ts";
import { ITEM_ID, LEVEL, LEVELS, REQUESTS, SUBSCRIPTION_ID } from "../requests.ts";

/** An input's budget: for one iteration, and in all, where each of its bytes may ask for more. */
const ITERATION_UNITS = 5 * SLICE_UNITS, ITERATION_MS = 10, BASE_UNITS = 50_000, UNITS_PER_BYTE = 500;
const INPUTS_PER_SESSION = 100;

const rig = wiredServer({ anonymousRoles: ["admin"] }), { server, core, nodes, loop, network } = rig;
for (const part of [auditEvents(), diagnostics(), nodeManagement()]) server.use(part);
nodes.addVariable({ id: LEVELS, name: "Levels", type: "Int32[]", value: [1, 2, 3], writable: true });
const level = nodes.addVariable({ id: LEVEL, name: "Level", type: "Double", writable: true });
const alarm = server.use(alarms()).add({
  name: "Door",
  source: nodes.addObject({ name: "Oven" }),
  severity: 1,
  message: "Open",
});
const samples = readFrom([1, 2, 3].map((n) => double(1000 * n, n))), nothing = () => Promise.resolve([]);
const past = server.use(history({
  storage: {
    write: nothing,
    readSamples: (_series, scan) => samples(scan),
    readModifications: nothing,
    readEvents: nothing,
    findEvent: () => Promise.resolve(undefined),
    close: nothing,
  },
}));
past.record(LEVEL);
past.recordEvents();
assert.deepEqual(core.dispatcher.services.filter(({ name }) => !REQUESTS.some(([seeded]) => seeded === name)), []);

const HEADER_SIZE = encode(ua.RequestHeader, {}).length;
let client, header, ids, inputsLeft = 0;

function beginSession() {
  client?.transport.close();
  core.sessions.closeAll();
  core.subscriptions.deleteAll();
  client = rig.connect();
  const { subscriptionId } = client.subscribe(), { monitoredItemId } = client.monitor(subscriptionId, LEVEL);
  ids = new Map([[SUBSCRIPTION_ID, subscriptionId], [ITEM_ID, monitoredItemId]]);
  header = encode(ua.RequestHeader, { authenticationToken: client.token });
  inputsLeft = INPUTS_PER_SESSION;
}

/** An input is the number of a row of `REQUESTS`, and then a body without its header. */
function messageOf(input) {
  const [name] = REQUESTS[(input[0] ?? 0) % REQUESTS.length], body = input.slice(1), view = new DataView(body.buffer);
  for (let at = 0; at + 4 <= body.length; at++) {
    const id = ids.get(view.getUint32(at, true));
    if (id !== undefined) view.setUint32(at, id, true);
  }
  return [name, concatBytes(encode(NodeId, ua[`${name}Request`].binaryEncodingId), header, body)];
}

/** Sends an input, and runs the server until it has answered. Returns the processor time of the longest iteration. */
async function serve(input, isTimed) {
  if (inputsLeft-- === 0 || !core.sessions.all.some((session) => session.isActivated)) beginSession();
  const [name, message] = messageOf(input), unitsBefore = loop.budget.total;
  client.inbox = [];
  client.send(MSG, 1, message, message.length);
  if (inputsLeft % 10 === 0) level.value++, alarm.set(inputsLeft % 20 === 0), rig.clock.advance(100);
  let longestMs = 0;
  for (let isBusy = true, turns = 0; isBusy || (name !== "Publish" && client.inbox.length === 0); turns++) {
    assert(turns < 100_000 && client.transport.isOpen, `${name} got no answer`);
    const units = loop.budget.total, startMs = isTimed ? threadCpuMs() : 0;
    isBusy = loop.iterate() === 0 || network.wait(0) > 0;
    longestMs = Math.max(longestMs, isTimed ? threadCpuMs() - startMs : 0);
    assert(loop.budget.total - units <= ITERATION_UNITS, `an iteration of ${name} is over its budget`);
    if (!isBusy) await null;
  }
  assert(loop.budget.total - unitsBefore <= BASE_UNITS + UNITS_PER_BYTE * input.length, `${name} is over its budget`);
  assert.deepEqual(rig.logged.splice(0).filter((line) => /^error|InternalError/.test(line)), []);
  return longestMs;
}

export const target = {
  name: "requests",
  share: 0.1,
  seeds: () =>
    REQUESTS.map(([name, body], row) =>
      concatBytes(Uint8Array.of(row), encode(ua[`${name}Request`], body).subarray(HEADER_SIZE))
    ),
  async run(input, { isTimed }) {
    // The collector or the compiler may have taken the time, but not three times in a row.
    for (let tries = 1; await serve(input, isTimed) > ITERATION_MS; tries++) {
      assert(tries < 3, `an iteration takes over ${ITERATION_MS} ms`);
    }
  },
};
