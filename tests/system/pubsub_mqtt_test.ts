// Panels and `fleet` against Debian's mosquitto, with its own clients as witnesses.
import assert from "node:assert/strict";
import { createConnection, createServer } from "node:net";
import { decodeText } from "../../hal/files/text.ts";
import { Client } from "../../opcua/client/client.ts";
import { bundle } from "../../scripts/bundle.ts";
import { Process, run } from "../support/process.ts";
import { program, runProgram, startServer } from "../support/program.ts";
import { tempFolder } from "../support/temp.ts";
import { until } from "../support/wait.ts";
import { freePort, startBroker } from "./support/mosquitto.ts";

const [OPERATIONAL, ERROR] = [2, 3];
const startPanel = (url: string, name: string, more = "") =>
  startServer({
    config: `shutdown_delay_ms = 0\n[pubsub]\nbroker = "${url}"\nname = "${name}"\ninterval_ms = 100\n${more}`,
  });
const connect = ({ url }: { url: string }) => Client.connect(url, { policy: "None" });
const isData = ({ topic }) => topic.includes("/data/");

function startFleet(url: string, ...flags: string[]) {
  const process = new Process(program("fleet", "--broker", url, "--json", ...flags));
  const latest = (name: string) =>
    process.stdout.split("\n").slice(0, -1).map((line) => JSON.parse(line)).findLast((panel) => panel.name === name);
  const shows = (name: string, matches: (panel) => unknown) =>
    until(() => latest(name) && matches(latest(name)), () => `${name}: ${matches}\n${process.stdout}${process.stderr}`);
  return { process, shows, [Symbol.asyncDispose]: () => process[Symbol.asyncDispose]() };
}

Deno.test("one line of configuration makes a panel publish JSON by Part 14", async () => {
  await using broker = await startBroker();
  await using panel = await startServer({
    config: `[pubsub]\nbroker = "${broker.url}"`,
    flags: ["--board", "sim-ipc5000"],
  });
  await panel.process.waitFor(/PubSub is connected/, "stderr");
  const name = Deno.hostname();
  await using early = broker.subscribe("opcua/#");
  const { topic, retained, json } = await early.next((each) =>
    isData(each) && each.json.Messages[0].Payload?.DeviceHealth
  );
  assert.deepEqual([topic, retained], [`opcua/json/data/${name}/Panel/Health`, false]);
  assert.deepEqual(Object.keys(json), ["MessageId", "MessageType", "PublisherId", "Messages"]);
  assert.deepEqual([json.MessageType, json.PublisherId], ["ua-data", name]);
  const [{ DataSetWriterId, SequenceNumber, MessageType, MetaDataVersion, Timestamp, Payload }] = json.Messages;
  assert.deepEqual([DataSetWriterId, typeof SequenceNumber, MessageType], [1, "number", "ua-keyframe"]);
  assert.match(Timestamp, /^\d{4}-.*Z$/);
  assert.deepEqual(Object.keys(Payload.CpuTemperature), ["UaType", "Value", "SourceTimestamp"]);
  assert.deepEqual([Payload.IpcVoltage5.Value, Payload.IpcVoltage5.Status.Code >>> 31], [undefined, 1]);

  await using late = broker.subscribe("opcua/#");
  const kept = (path: string) => late.next(({ topic, retained }) => retained && topic === `opcua/json/${path}`);
  const { MetaData, ...header } = (await kept(`metadata/${name}/Panel/Health`)).json;
  assert.partialDeepStrictEqual(header, { MessageType: "ua-metadata", DataSetWriterId: 1, WriterGroupName: "Panel" });
  assert.deepEqual(MetaData.ConfigurationVersion, MetaDataVersion);
  assert.deepEqual(MetaData.Fields.map(({ Name }) => Name), Object.keys(Payload));
  const status = { MessageType: "ua-status", PublisherId: name, IsCyclic: false, Status: OPERATIONAL };
  assert.partialDeepStrictEqual((await kept(`status/${name}`)).json, status);
  assert.equal((await kept(`connection/${name}`)).json.Connection.WriterGroups[0].PublishingInterval, 1000);

  await panel.process.stop("SIGKILL");
  await late.next(({ topic, json }) => topic === `opcua/json/status/${name}` && json.Status === ERROR);
});

Deno.test("fleet follows panels in both encodings: alarms, a kill, a restart and a stop", async () => {
  await using broker = await startBroker();
  await using first = await startPanel(broker.url, "first");
  await using second = await startPanel(broker.url, "second", 'encoding = "uadp"\nqos = 2');
  await using fleet = startFleet(broker.url);
  for (const name of ["first", "second"]) {
    await fleet.shows(
      name,
      (panel) => panel.online && panel.health === "NORMAL" && panel.version && panel.cpuTemperature,
    );
  }
  {
    await using client = await connect(second);
    await client.call("ns=2;s=Simulator", "SetSensor", ["IoTemperature", 100]);
  }
  await fleet.shows("second", (panel) => panel.ioTemperature === 100 && panel.alarms.includes("IoAlarm"));
  await second.process.stop("SIGKILL");
  await fleet.shows("second", (panel) => panel.state === "offline");
  const { status, stdout } = await runProgram(["fleet", "--broker", broker.url, "--once", "--for", "60s"]);
  assert.equal(status, 0);
  assert.match(stdout, /^PANEL .*\nsecond +offline .*\nfirst +online +NORMAL +\d+ °C .* none\n$/);
  const listed = await runProgram(["fleet", "--broker", broker.url, "--list", "--for", "60s"]);
  assert.match(listed.stdout, new RegExp(`^${first.url} # .*\\nsecond # second, offline, no address reported`));

  await using _again = await startPanel(broker.url, "second", 'encoding = "uadp"');
  await fleet.shows("second", (panel) => panel.online && panel.alarms.length === 0);
  assert.equal(await first.process.stop(), 0);
  await fleet.shows("first", (panel) => panel.state === "stopped" && panel.lost === 0);
  assert.equal(await fleet.process.stop(), 0);
});

Deno.test("a panel serves on while its broker hangs or is down, and publishing resumes after a restart", async () => {
  await using broker = await startBroker();
  await using panel = await startPanel(broker.url, "p", "queue_size = 5\nkey_frame_count = 1");
  await using client = await connect(panel);
  await using fleet = startFleet(broker.url);
  const read = (name: string) => client.readValue(`ns=2;s=PubSub.Broker.${name}`);
  await fleet.shows("p", (panel) => panel.health);

  const dropped = await read("Dropped");
  Deno.kill(broker.process.pid, "SIGSTOP");
  await until(async () => await read("Dropped") > dropped);
  await broker.stop();
  await until(async () => await read("State") === "Error" && await read("Failure") === "connection refused");
  await fleet.shows("p", (panel) => panel.state === "unknown");

  await broker.start();
  await using witness = broker.subscribe("opcua/json/#");
  for (const type of ["metadata", "status", "data"]) await witness.next(({ topic }) => topic.includes(`/${type}/p`));
  await fleet.shows("p", (panel) => panel.online);
});

Deno.test("a reader writes what comes through the broker, once, and a data set tells of it", async () => {
  await using broker = await startBroker();
  const more = '[[pubsub.data_set]]\nname = "Lamps"\nvariables = ["MkeyLeds[3]", "nsu=urn:mtcua:mtc;s=UserLed"]\n' +
    '[[pubsub.reader]]\npublisher = "plc"\nwriter = 4\ntimeout_ms = 600000\nwrite = { Lamp = "MkeyLeds[3]", On = "UserLed" }';
  await using panel = await startPanel(broker.url, "p", more);
  await using witness = broker.subscribe("opcua/json/data/p/Lamps/Lamps");
  await panel.process.waitFor(/PubSub is connected/, "stderr");
  const send = (SequenceNumber: number, Payload: object) =>
    broker.publish("opcua/json/data/plc/G", JSON.stringify({ DataSetWriterId: 4, SequenceNumber, Payload }));
  await send(7, { Lamp: 2 });
  await send(7, { Lamp: 1 });
  await broker.publish("opcua/json/data/plc/G", "x".repeat(2_000_000));
  await broker.publish("opcua/json/data/plc/G", "not JSON");
  await send(8, { On: true });
  await witness.next(({ json: { Messages: [{ Payload }] } }) =>
    Payload?.UserLed?.Value && Payload["MkeyLeds[3]"]?.Value === 2
  );
  assert.match(
    panel.process.stderr,
    /Rejected a message from mqtt:\S+, 1 so far: opcua\/json\/data\/plc\/G: At offset 0/,
  );
});

Deno.test("TLS with a certificate on both sides and a login; what is wrong is named, and the password never", async () => {
  using folder = tempFolder({ "password": "\uFEFFs3cret word\r\n" });
  const file = folder.pathOf;
  const openssl = async (words: string) =>
    assert.equal((await run(["openssl", ...words.split(" ")], { cwd: folder.path })).status, 0);
  const make = (name: string, more: string) =>
    openssl(
      `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=${name} -keyout ${name}.key -out ${name}.pem ${more}`,
    );
  const issued = "-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE";
  for (const name of ["ca", "other"]) await make(name, "-days 2");
  await make("broker", `${issued} -addext subjectAltName=IP:127.0.0.1`);
  await make("panel", issued);
  await run(["mosquitto_passwd", "-b", "-c", file("users"), "panel", "s3cret word"]);
  await using broker = await startBroker(
    `cafile ${file("ca.pem")}\ncertfile ${file("broker.pem")}\nkeyfile ${file("broker.key")}\n` +
      `require_certificate true\npassword_file ${file("users")}`,
  );
  const url = `mqtts://127.0.0.1:${broker.port}`;
  const keys = { password_file: "password", ca_file: "ca.pem", certificate_file: "panel.pem", key_file: "panel.key" };
  const lines = Object.entries(keys).map(([key, name]) => `${key} = "${file(name)}"\n`).join("");
  await using panel = await startPanel(url, "p", `user = "panel"\n${lines}`);
  await panel.process.waitFor(/PubSub is connected/, "stderr");

  const fleet = async ({ at = url, ca = "ca.pem", key = "panel.key", password = "s3cret word" }) => {
    const flags = ["--ca-file", file(ca), "--certificate-file", file("panel.pem"), "--key-file", file(key)];
    const words = ["fleet", "--broker", at, "--once", "--for", "60s", "--user", "panel", ...flags];
    const { status, stdout, stderr } = await runProgram(words, { env: { MTCUA_PASSWORD: password, DEBUG: "*" } });
    assert.doesNotMatch(stderr, /s3cret/);
    return `${status} ${stdout}${stderr.match(/^mtcua.*/m) ?? ""}`;
  };
  assert.match(await fleet({}), /^0 .*\np +online +NORMAL/);
  assert.match(await fleet({ password: "s3cret guess" }), /^1 .*Cannot reach mqtts:.*(not authorized|bad user)/i);
  assert.match(await fleet({ ca: "other.pem" }), /^1 .*Cannot reach .*certificate/i);
  assert.match(await fleet({ at: url.replace("127.0.0.1", "localhost") }), /^1 .*Cannot reach .*(cert|refused)/i);
  assert.match(await fleet({ key: "other.key" }), /^2 .*other.key is not the key of/);
  assert.doesNotMatch(panel.process.stderr, /s3cret/);
});

Deno.test("a broker that speaks only MQTT 3.1.1 is spoken to in that", async () => {
  await using broker = await startBroker();
  const REFUSAL = Uint8Array.of(0x20, 2, 0, 1);
  const front = createServer((socket) =>
    socket.on("error", () => {}).once("data", (hello) => {
      if (hello[hello.indexOf("MQTT") + 4] === 5) return void socket.end(REFUSAL);
      const back = createConnection(broker.port, "127.0.0.1").on("error", () => socket.destroy());
      back.write(hello);
      socket.pipe(back).pipe(socket);
    })
  );
  await new Promise((resolve) => front.listen(0, "127.0.0.1", resolve));
  try {
    const url = `mqtt://127.0.0.1:${front.address().port}`;
    await using _panel = await startPanel(url, "p");
    await using fleet = startFleet(url);
    await fleet.shows("p", (panel) => panel.online && panel.health);
    await broker.process.waitFor(/ as p \(p2,/, "stderr");
  } finally {
    await new Promise((resolve) => front.close(resolve));
  }
});

Deno.test("fleet fails with the reason when there is no broker", async () => {
  const port = freePort();
  const { status, stderr } = await runProgram(["fleet", "--broker", `mqtt://me:secret@127.0.0.1:${port}`]);
  assert.deepEqual([status, stderr], [1, `mtcua: Cannot reach mqtt://127.0.0.1:${port}: connection refused\n`]);
});

Deno.test("the bundle publishes and reads with an empty module cache", async () => {
  await using broker = await startBroker();
  const udp = `udp = "opc.udp://127.0.0.1:${freePort()}"\n`;
  using folder = tempFolder({
    "mtcua.toml": `[pubsub]\nbroker = "${broker.url}"\nname = "p"\ninterval_ms = 100\n${udp}` +
      `[[pubsub.reader]]\n${udp}publisher = "p"\nwriter = 1\nwrite = { 5 = "FpdBrightness" }`,
  });
  const command = [
    Deno.execPath(),
    "run",
    "-A",
    "--no-config",
    "--cached-only",
    await bundle({ out: folder.pathOf("mtcua.js") }),
  ];
  const options = { cwd: folder.path, env: { DENO_DIR: folder.pathOf("cache") } };
  await using panel = new Process([...command, "serve", "--listen", "127.0.0.1:0", "--state", folder.path], options);
  await panel.waitFor(/PubSub is receiving from writer 1 of p/, "stderr");
  await panel.waitFor(/PubSub is connected to mqtt/, "stderr");
  const { stdout, stderr } = await run(
    [...command, "fleet", "--broker", broker.url, "--once", "--for", "60s"],
    options,
  );
  assert.match(stdout, /\np +online +NORMAL/, stderr);
  assert.equal(await panel.stop(), 0);
});

Deno.test("a panel keeps to the broker's limits on QoS, size and messages under way, and publishes on", async () => {
  await using broker = await startBroker(
    "allow_anonymous true\nmax_qos 1\nmax_packet_size 900\nmax_inflight_messages 1",
  );
  const more = 'qos = 2\nkey_frame_count = 1\n[[pubsub.data_set]]\nname = "Lamp"\nvariables = ["UserLed"]';
  await using panel = await startPanel(broker.url, "p", more);
  await using witness = broker.subscribe("opcua/json/data/p/Lamp/Lamp");
  // By then more of the health data set's frames have been refused than can be under way.
  await witness.next(({ json }) => json.Messages[0].SequenceNumber > 15);
  assert.match(panel.process.stderr, /Dropped a message .* exceeds the server Maximum Packet Size 900/);
  assert.equal(await panel.process.stop(), 0);
  await using late = broker.subscribe("opcua/json/status/p");
  assert.equal((await late.next(({ retained }) => retained)).json.Status, 0);
});

Deno.test("a panel clears what an earlier configuration left at the broker, and nothing else", async () => {
  await using broker = await startBroker();
  const stale = ["json/metadata/p/Old/Old", "uadp/metadata/p/Panel/Health", "uadp/connection/p", "uadp/status/p"];
  const others = ["json/metadata/q/Old/Old", "json/data/p/Old/Old"];
  for (const path of [...stale, ...others]) await broker.publish(`opcua/${path}`, "{}", "-r");
  await using witness = broker.subscribe("opcua/#");
  await witness.next(({ retained }) => retained);
  await using panel = await startPanel(broker.url, "p");
  const cleared = () => witness.messages().filter(({ bytes }) => bytes.length === 0).map(({ topic }) => topic.slice(6));
  await until(() => cleared().length >= stale.length);
  await panel.process.stop();
  await witness.next(({ topic, bytes }) => topic === "opcua/json/status/p" && /"Status":0/.test(decodeText(bytes, "")));
  assert.deepEqual(cleared().sort(), stale.sort());
});
