// Simulated panels through one mosquitto into `fleet`: whether anything is lost at QoS 1, and what each message costs.
//     deno run -A bench/fleet.ts [COUNT...]     the numbers of panels; by default 100, 1,000 and 10,000
import { connect, type Socket } from "node:net";
import { generate } from "npm:mqtt-packet@10.0.0";
import { HEALTH, PANEL_GROUP } from "../mtc/config/pubsub.ts";
import { DEFAULT_KEY_FRAME_COUNT } from "../opcua/parts/pubsub/limits.ts";
import { Process } from "../tests/support/process.ts";
import { program, startServer } from "../tests/support/program.ts";
import { until } from "../tests/support/wait.ts";
import { startBroker } from "../tests/system/support/mosquitto.ts";
import { cpuMs, residentMb, sleep } from "./meters.ts";

const WARM_UP_S = 10, MEASURED_S = 20;
/** No simulated panel is this hot until its last message. */
const LAST_TEMPERATURE = 99;
/** The panels share these connections, or simulating them would take more of the machine than `fleet` does. */
const CONNECTIONS = 10;
const SEND_EVERY_MS = 2;
const MQTT_5 = { protocolVersion: 5 };

/** The texts of a real panel's messages, with `NAME`, `NUMBER` and `CELSIUS` to be filled in. */
type Template = Record<"metadata" | "status" | "keyFrame" | "deltaFrame", string>;

/** A line of `fleet --json`. */
interface Row {
  readonly name: string;
  readonly cpuTemperature: number | null;
  readonly received: number;
}

async function recordTemplate(): Promise<Template> {
  await using broker = await startBroker();
  await using witness = broker.subscribe("opcua/#");
  await using _panel = await startServer({ config: `[pubsub]\nbroker = "${broker.url}"\nkey_frame_count = 1` });
  const [metadata, status, data] = await Promise.all(["metadata", "status", "data"].map(async (type) => ({
    ...(await witness.next(({ topic }) => topic.includes(`/${type}/`))).json,
    PublisherId: "NAME",
  })));
  const { Payload: fields, ...frame } = data.Messages[0];
  const changed = { CpuTemperature: { ...fields.CpuTemperature, Value: "CELSIUS" } };
  const frameText = (MessageType: string, Payload: object): string =>
    JSON.stringify({ ...data, Messages: [{ ...frame, SequenceNumber: "NUMBER", MessageType, Payload }] })
      .replace(/"(NUMBER|CELSIUS)"/g, "$1");
  return {
    metadata: JSON.stringify(metadata),
    status: JSON.stringify(status),
    keyFrame: frameText("ua-keyframe", { ...fields, ...changed }),
    deltaFrame: frameText("ua-deltaframe", changed),
  };
}

/** Panels with the default settings, and a temperature that changes every second. */
class SimulatedPanels implements Disposable {
  /** How many frames they have sent. */
  frames: number = 0;
  readonly #count: number;
  readonly #template: Template;
  readonly #sockets: Socket[];
  #sent: number = 0;

  constructor(port: number, count: number, template: Template) {
    this.#count = count;
    this.#template = template;
    this.#sockets = Array.from({ length: CONNECTIONS }, (_, at) => {
      // The acknowledgements are of no interest: what counts is what arrives.
      const socket = connect({ host: "127.0.0.1", port, noDelay: true }).resume();
      socket.write(generate({ cmd: "connect", protocolVersion: 5, clientId: `panels-${at}`, keepalive: 0 }, MQTT_5));
      return socket;
    });
  }

  /** Brings the panels up at 2,000 a second. */
  async announce(from: number, to: number): Promise<void> {
    for (let panel = from; panel < to; panel++) {
      this.#send(panel, "metadata", this.#template.metadata);
      this.#send(panel, "status", this.#template.status);
      if (panel % 20 === 0) await sleep(10);
    }
  }

  /** Sends a frame a second for each panel, spread evenly. */
  async run(seconds: number, celsius?: number): Promise<void> {
    const first = this.frames, last = first + seconds * this.#count;
    for (const startMs = performance.now(); this.frames < last; await sleep(SEND_EVERY_MS)) {
      const due = Math.min(last, first + (performance.now() - startMs) / 1000 * this.#count);
      for (; this.frames < due; this.frames++) {
        const panel = this.frames % this.#count, number = Math.floor(this.frames / this.#count);
        const isKeyFrame = number === 0 || (number + panel) % DEFAULT_KEY_FRAME_COUNT === 0;
        const text = this.#template[isKeyFrame ? "keyFrame" : "deltaFrame"];
        this.#send(
          panel,
          "data",
          text.replace("NUMBER", `${number}`).replace("CELSIUS", `${celsius ?? 40 + number % 20}`),
        );
      }
    }
  }

  [Symbol.dispose](): void {
    for (const socket of this.#sockets) socket.destroy();
  }

  #send(panel: number, type: string, text: string): void {
    const name = `panel-${panel}`, writer = type === "status" ? "" : `/${PANEL_GROUP}/${HEALTH}`;
    const socket = this.#sockets[panel % CONNECTIONS];
    if (socket.writableCorked === 0) {
      socket.cork();
      queueMicrotask(() => socket.uncork());
    }
    socket.write(generate({
      cmd: "publish",
      topic: `opcua/json/${type}/${name}${writer}`,
      payload: text.replace("NAME", name),
      qos: 1,
      dup: false,
      messageId: this.#sent++ % 0xffff + 1,
      retain: type !== "data",
      properties: { contentType: "application/json", userProperties: { UAMessageType: `ua-${type}` } },
    }, MQTT_5));
  }
}

/** Each panel's latest line. They come once a second, so the end of the output has them all. */
function rowsOf({ stdout }: Process, count: number): Row[] {
  const rows = stdout.slice(-2000 * count).split("\n").slice(1, -1).map((line) => JSON.parse(line) as Row);
  return [...new Map(rows.map((row) => [row.name, row])).values()];
}

async function measure(count: number, template: Template): Promise<void> {
  await using broker = await startBroker();
  await using fleet = new Process(program("fleet", "--broker", broker.url, "--json"));
  using panels = new SimulatedPanels(broker.port, count, template);
  // Once `fleet` shows the first, it has subscribed, and must get all that follows.
  await panels.announce(0, 1);
  await fleet.waitFor(/"panel-0"/);
  await panels.announce(1, count);
  await panels.run(WARM_UP_S);
  const received = (): number => rowsOf(fleet, count).reduce((sum, row) => sum + row.received, 0);
  const settled = (): Promise<unknown> =>
    until(() => sleep(500).then(() => received() === panels.frames), () => `${panels.frames - received()} messages`);
  await settled();
  const beforeMs = cpuMs(fleet.pid);
  await panels.run(MEASURED_S - 1);
  await panels.run(1, LAST_TEMPERATURE);
  await settled();
  const usedMs = cpuMs(fleet.pid) - beforeMs;
  const hot = rowsOf(fleet, count).filter(({ cpuTemperature }) => cpuTemperature === LAST_TEMPERATURE).length;
  if (hot !== count) throw new Error(`Only ${hot} of ${count} panels show their last temperature`);
  console.log(
    `${count.toLocaleString("en")} panels: ${panels.frames} messages sent, ${received()} received; fleet takes ` +
      `${(usedMs / MEASURED_S / 10).toFixed(1)}% of a core, ${
        (1000 * usedMs / MEASURED_S / count).toFixed(0)
      } µs a message, ` +
      `${residentMb(fleet.pid).toFixed(0)} MB`,
  );

  await using late = new Process(program("fleet", "--broker", broker.url, "--once", "--for", "25s"), { input: "" });
  const found = (await late.finish()).stdout.match(/^panel-/gm)?.length ?? 0;
  if (found !== count) throw new Error(`A second fleet, started late, found ${found} of ${count} panels`);
}

const template = await recordTemplate();
for (const count of Deno.args.length > 0 ? Deno.args.map(Number) : [100, 1000, 10_000]) await measure(count, template);
