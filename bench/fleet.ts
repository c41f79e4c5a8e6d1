// Simulated panels through one mosquitto into `fleet`: whether anything is lost at QoS 1, and what each panel costs.
//     deno run -A bench/fleet.ts [SMALL LARGE]     the numbers of panels; by default 100 and 1,000
import { silentLogger } from "../hal/loop/logger.ts";
import type { Loop } from "../hal/loop/loop.ts";
import { systemLoop } from "../hal/system.ts";
import { HEALTH, PANEL_GROUP } from "../mtc/config/pubsub.ts";
import { Connection } from "../opcua/parts/pubsub/connection.ts";
import { type DataSet, describeDataSet } from "../opcua/parts/pubsub/data_set.ts";
import { ENCODINGS } from "../opcua/parts/pubsub/messages/encodings.ts";
import type { DataMessage, MetaDataMessage } from "../opcua/parts/pubsub/messages/message.ts";
import { Publisher } from "../opcua/parts/pubsub/publisher.ts";
import { findTransport } from "../opcua/parts/pubsub/transport.ts";
import type { DataValue } from "../opcua/types/builtin.ts";
import { Process } from "../tests/support/process.ts";
import { program, startServer } from "../tests/support/program.ts";
import { until } from "../tests/support/wait.ts";
import { startBroker } from "../tests/system/support/mosquitto.ts";
import { cpuMs, residentMb, sleep } from "./meters.ts";

const WARM_UP_S = 10, MEASURED_S = 20;
/** No simulated panel is this hot until its last message. */
const LAST_TEMPERATURE = 99;

const [small, large] = Deno.args.length === 2 ? Deno.args.map(Number) : [100, 1000];

/** The health data set of a real panel, for the simulated ones to send. */
interface Template {
  readonly metaData: DataSet["metaData"];
  readonly values: readonly DataValue[];
}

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
  const next = async (type: string): Promise<unknown> =>
    ENCODINGS.json.decode((await witness.next(({ topic }) => topic.includes(`/${type}/`))).bytes);
  const { metaData } = await next("metadata") as MetaDataMessage, { frames } = await next("data") as DataMessage;
  return { metaData: describeDataSet(HEALTH, metaData.fields), values: frames[0].fields.map(({ value }) => value) };
}

/** A panel's own publisher and MQTT connection, with the default settings and a temperature that changes every second. */
class SimulatedPanel {
  readonly name: string;
  readonly connection: Connection;
  /** How many frames it has made. */
  frames: number = 0;
  readonly #publisher: Publisher;
  #isEnding: boolean = false;

  constructor(loop: Loop, url: string, name: string, { metaData, values }: Template) {
    this.name = name;
    this.connection = new Connection(loop, findTransport({ url }), { url, publisherId: name });
    const at = metaData.fields.findIndex(({ name }) => name === "CpuTemperature");
    const sample = (): DataValue[] => {
      const value = this.#isEnding ? LAST_TEMPERATURE : 40 + this.frames % 20;
      this.frames++;
      if (this.#isEnding) loop.post(() => this.#publisher.stop());
      return values.with(at, { ...values[at], value: { type: "Byte", value } });
    };
    this.#publisher = new Publisher(this.connection, () => ({
      metaData,
      isReady: true,
      get values(): DataValue[] {
        return sample();
      },
      close(): void {},
    }));
    this.#publisher.add({ name: PANEL_GROUP, writers: [{ name: HEALTH, fields: [] }] });
  }

  /** Makes its next frame the last. */
  end(): void {
    this.#isEnding = true;
  }
}

function rowsOf({ stdout }: Process): Map<string, Row> {
  const rows = stdout.split("\n").slice(0, -1).map((line) => JSON.parse(line) as Row);
  return new Map(rows.map((row) => [row.name, row]));
}

/** Returns the share of a core that `fleet` took. */
async function measure(count: number, template: Template): Promise<number> {
  await using broker = await startBroker();
  await using fleet = new Process(program("fleet", "--broker", broker.url, "--json"));
  const loop = systemLoop(silentLogger), halt = new AbortController(), running = loop.run(halt.signal);
  // Once `fleet` shows this one, it has subscribed, and must get all that follows.
  const probe = new SimulatedPanel(loop, broker.url, "probe", template), panels: SimulatedPanel[] = [];
  try {
    await fleet.waitFor(/"probe"/);
    probe.end();
    for (let index = 0; index < count; index++) {
      panels.push(new SimulatedPanel(loop, broker.url, `panel-${index}`, template));
      await sleep(2000 / count);
    }
    await until(() => panels.every(({ connection }) => connection.courier.state === "Operational"));
    await sleep(WARM_UP_S * 1000);
    const framesMade = (): number => panels.reduce((sum, { frames }) => sum + frames, 0);
    const before = { cpuMs: cpuMs(fleet.pid), frames: framesMade(), atMs: performance.now() };
    await sleep(MEASURED_S * 1000);
    const usedMs = cpuMs(fleet.pid) - before.cpuMs, measured = framesMade() - before.frames;
    const share = 100 * usedMs / (performance.now() - before.atMs), megabytes = residentMb(fleet.pid);

    for (const panel of panels) panel.end();
    const rows = await until(async () => {
      await sleep(500);
      const rows = rowsOf(fleet);
      return panels.every(({ name }) => rows.get(name)?.cpuTemperature === LAST_TEMPERATURE) && rows;
    }, "every panel's last message") as Map<string, Row>;
    const received = panels.reduce((sum, { name }) => sum + rows.get(name)!.received, 0);
    console.log(
      `${count.toLocaleString("en")} panels: ${framesMade()} messages sent, ${received} received; fleet takes ` +
        `${share.toFixed(1)}% of a core, ${(1000 * usedMs / measured).toFixed(0)} µs a message, ${
          megabytes.toFixed(0)
        } MB`,
    );
    if (received !== framesMade()) throw new Error(`${framesMade() - received} messages were lost`);

    const late = await new Process(program("fleet", "--broker", broker.url, "--once", "--for", "5s"), { input: "" })
      .finish();
    const found = late.stdout.match(/^panel-/gm)?.length ?? 0;
    if (found !== count) throw new Error(`A second fleet, started late, found ${found} of ${count} panels`);
    return share;
  } finally {
    await Promise.all([probe, ...panels].map(({ connection }) => connection.close()));
    halt.abort();
    await running;
    loop.network.close();
  }
}

const template = await recordTemplate();
const shares = [await measure(small, template), await measure(large, template)];
console.log(`${large / small} times the panels cost ${(shares[1] / shares[0]).toFixed(1)} times the CPU`);
