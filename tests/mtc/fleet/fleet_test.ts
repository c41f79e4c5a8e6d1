import assert from "node:assert/strict";
import { Output } from "../../../mtc/base/terminal.ts";
import { Fleet, MAX_PANELS } from "../../../mtc/fleet/fleet.ts";
import { parsePanelList } from "../../../mtc/fleet/panel_list.ts";
import { jsonView, printFleet, printList, rowsView, screenView } from "../../../mtc/fleet/views.ts";
import { Connection } from "../../../opcua/parts/pubsub/connection.ts";
import { describeDataSet } from "../../../opcua/parts/pubsub/data_set.ts";
import { ENCODINGS } from "../../../opcua/parts/pubsub/messages/encodings.ts";
import { PubSubState } from "../../../opcua/codec/generated/structures.ts";
import { runCommand } from "../../support/host.ts";
import { dataMessage, ScriptedTransport } from "../../support/pubsub_rig.ts";
import { Simulation } from "../../support/simulation.ts";

const text = (value) => ({ value: { type: "String", value } });

function openFleet() {
  const time = new Simulation(), transport = new ScriptedTransport();
  const fleet = new Fleet(new Connection(time.loop, transport, { url: "test://far" }));
  let printed = "";
  const write = (bytes) => Boolean(printed += new TextDecoder().decode(bytes));
  const status = (publisherId, state) => transport.deliver({ type: "status", publisherId, state: PubSubState[state] });
  return {
    time,
    transport,
    fleet,
    status,
    out: new Output({ isTerminal: true, columns: () => 100, rows: () => 6, write }),
    takePrinted: () => [printed, printed = ""][0],
    join(name, values = {}) {
      status(name, "Operational");
      transport.deliver({ type: "metadata", publisherId: name, writerId: 1, metaData: describeDataSet("Health", []) });
      transport.deliver(dataMessage(name, {}, { DeviceHealth: 0, CpuTemperature: 45, ...values }));
    },
    states: () => (fleet.takeChanged(), fleet.panels.map(({ name, presence }) => `${name} ${presence}`)),
  };
}

Deno.test("the table has the panels that need attention first, and no other publisher", async () => {
  const { time, join, status, fleet, out, takePrinted } = openFleet();
  for (const name of ["p10", "p9", "dead"]) join(name, { ActiveAlarms: text([]), SoftwareRevision: text("1.2.3") });
  join("warm", {
    DeviceHealth: 3,
    ActiveAlarms: text(["CpuAlarm", "IoAlarm"]),
    IoTemperature: { status: 0x8000_0000 },
  });
  status("dead", "Error");
  status("plc", "Operational");
  await time.pass();
  printFleet(fleet, out, false);
  assert.equal(
    takePrinted(),
    "PANEL  STATE    HEALTH    CPU    I/O  DISPLAY  VERSION  ALARMS\n" +
      "dead   offline  NORMAL    45 °C  -    -        1.2.3    none\n" +
      "warm   online   OFF_SPEC  45 °C  -    -        -        CpuAlarm, IoAlarm\n" +
      "p9     online   NORMAL    45 °C  -    -        1.2.3    none\n" +
      "p10    online   NORMAL    45 °C  -    -        1.2.3    none\n",
  );
  const view = screenView(fleet, out, "test://far");
  view("");
  const lines = takePrinted().split("\n");
  assert.match(lines[0], /4 panels: 1 offline, 3 online; the first 2 are shown/);
  assert.equal(lines.length, 6);
  view("");
  assert.equal(takePrinted(), "");
});

Deno.test("the table says who and where each panel is, and the list holds only their addresses", async () => {
  const { time, join, fleet, out, takePrinted } = openFleet();
  join("a", {
    ActiveAlarms: text(["Worst", "Bad", "Mild"]),
    ComponentName: { value: { type: "LocalizedText", value: { text: "Press 7" } } },
    Location: text("Hall 1\nother-host"),
    EndpointUrl: text("opc.tcp://10.0.0.7:4840"),
    UpdateState: text("on trial"),
  });
  join("old-panel", { EndpointUrl: text("opc.tcp://x:1\nother-host") });
  join("two words");
  await time.pass();
  printFleet(fleet, out, false);
  assert.match(
    takePrinted(),
    /UPDATE +NAME +LOCATION +ADDRESS +ALARMS\na .* on trial +Press 7 +Hall 1.*7:4840 +Worst, Bad \+1\n/,
  );
  printList(fleet, out);
  assert.deepEqual(parsePanelList(takePrinted(), "list"), ["opc.tcp://10.0.0.7:4840", "opc.tcp://old-panel:4840"]);
});

Deno.test("a panel is silent without messages, unknown without a broker, and gone once its status is cleared", async () => {
  const { time, join, status, states, transport } = openFleet();
  ["a", "b", "c"].forEach((name) => join(name));
  status("b", "Disabled");
  status("c", "Error");
  for (const name of ["a", "c"]) transport.deliver("", { topic: `opcua/json/status/${name}` });
  await time.pass(30_000);
  assert.deepEqual(states(), ["a silent", "b stopped"]);
  transport.deliver(dataMessage("a", { kind: "keepalive" }));
  await time.pass();
  assert.deepEqual(states(), ["a online", "b stopped"]);
  transport.link.become("failed", "connection reset");
  await time.pass();
  assert.deepEqual(states(), ["a unknown", "b stopped"]);
});

Deno.test("the status that a panel has left behind in another encoding does not count", async () => {
  const { time, transport, states } = openFleet();
  const retain = (publisherId, encoding, message) => {
    const topic = `opcua/${encoding}/${message.type}/${publisherId}`;
    transport.deliver(ENCODINGS[encoding].encode({ ...message, publisherId }), { topic, retain: true });
  };
  const kept = [["json", PubSubState.Disabled], ["uadp", PubSubState.Operational]];
  for (const [name, order] of [["a", kept], ["b", kept.toReversed()]]) {
    retain(name, "uadp", { type: "metadata", writerId: 1, metaData: describeDataSet("Health", []) });
    for (const [encoding, state] of order) retain(name, encoding, { type: "status", state });
  }
  await time.pass();
  assert.deepEqual(states(), ["a online", "b online"]);
});

Deno.test("what a panel sends is shown as text, and kept short", async () => {
  const nasty = "\x1b]0;x\x07\x9b2J\u202e\n";
  for (const makeView of [screenView, rowsView, jsonView]) {
    const { time, join, fleet, out, takePrinted } = openFleet();
    join("\x1b[5m", {
      SoftwareRevision: text(nasty),
      ActiveAlarms: text(new Array(100).fill(nasty.repeat(50))),
      CpuTemperature: text(nasty),
      DeviceHealth: text("length"),
    });
    await time.pass();
    makeView(fleet, out, "test://far")(nasty);
    // deno-lint-ignore no-control-regex
    const shown = takePrinted().replace(/\x1b\[[HJK]|\n/g, "");
    assert.match(shown, /\\u001b\[5m/);
    assert.doesNotMatch(shown, /\p{C}/u);
    const { alarms, cpuTemperature, health } = fleet.panels[0].readings;
    assert.deepEqual([alarms.length, alarms[0].length, cpuTemperature, health], [32, 80, null, null]);
  }
});

Deno.test("a pipe gets a panel's line only when something in it has changed", async () => {
  const { time, join, fleet, out, takePrinted, transport } = openFleet();
  const view = jsonView(fleet, out), after = async () => (await time.pass(), view(""), takePrinted());
  join("a");
  assert.partialDeepStrictEqual(JSON.parse(await after()), { name: "a", state: "online", cpuTemperature: 45 });
  transport.deliver(dataMessage("a", {}, { CpuTemperature: 45, Other: 1 }));
  assert.equal(await after(), "");
  transport.deliver(dataMessage("a", { kind: "deltaframe" }, { CpuTemperature: 46 }));
  assert.partialDeepStrictEqual(JSON.parse(await after()), { health: "NORMAL", cpuTemperature: 46, received: 3 });
});

Deno.test("publishers beyond the capacity are left out, with a warning", async () => {
  const { time, transport, fleet } = openFleet();
  for (let at = 0; at <= MAX_PANELS; at++) transport.deliver(dataMessage(`p${at}`, {}));
  await time.pass();
  assert.equal(fleet.panels.length, MAX_PANELS);
  assert.match(time.logged.join(), /over 10000 publishers/);
});

Deno.test("wrong usage is named", async () => {
  const cases = [
    [[], /--broker/],
    [["--broker", "http://me:secret@b"], /must start with mqtt:\/\/ or mqtts:\/\/\n/],
    [["--broker", "mqtt://127.0.0.1", "--ca-file", "x"], /starts with mqtts/],
    [["--broker", "mqtts://127.0.0.1", "--ca-file", "/none.pem"], /none.pem/],
    [["--broker", "mqtt://127.0.0.1", "--topic-prefix", "#"], /cannot be part of a topic/],
  ];
  for (const [words, reason] of cases) {
    const { status, stderr } = await runCommand(["fleet", ...words]);
    assert.deepEqual([status, reason.test(stderr), stderr.includes("secret")], [2, true, false], stderr);
  }
});

Deno.test("retained metadata is asked for in batches, each when the broker has reached the last", async () => {
  const { time, transport, status } = openFleet();
  const asked: string[] = [];
  transport.link.register = (filter) => void asked.push(filter);
  for (let index = 0; index < 450; index++) status(`p${index}`, "Error");
  await time.pass(500);
  const first = asked.length;
  assert.deepEqual([asked[0], first <= 200], ["opcua/+/metadata/p0/Panel/Health", true]);
  transport.deliver({ type: "metadata", publisherId: "p0", writerId: 1, metaData: describeDataSet("Health", []) });
  await time.pass(20);
  assert.equal(asked.length, first + 200);
  await time.pass(2000);
  assert.equal(new Set(asked).size, 450);
});
