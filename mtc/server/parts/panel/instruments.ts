import { formatAddress, isWildcard } from "../../../../hal/net/address.ts";
import { hostName } from "../../../../hal/system.ts";
import { formatEndpointUrl } from "../../../../opcua/channel/url.ts";
import type { Core } from "../../../../opcua/server/core.ts";
import { MessageSecurityMode } from "../../../../opcua/codec/generated/structures.ts";
import { statusName } from "../../../../opcua/types/status.ts";
import type { SimulatedFault } from "../../../device/device.ts";
import type { HistoryPart } from "../history.ts";
import { Line } from "../../../device/line/line.ts";
import type { Sample } from "../../../device/sample.ts";
import { mtcId } from "../../../config/node_ids.ts";
import { statusOfSample } from "../../model/status.ts";
import type { Product } from "../../part.ts";
import type { Simulator } from "../../../device/simulator/simulator.ts";
import { definitionOf, VARIABLE_NAMES, type VariableName } from "../../../device/variables.ts";
import type { Group } from "../../../device/definition.ts";
import { FULL_VERSION } from "../../../base/version.ts";
import type { About, Action, Alarm, Client, Instruments, Reading, Trends, View } from "./view.ts";

const TREND_POINTS = 120;
const TRENDED: readonly Group[] = ["Temperatures", "Voltages", "Fans"];
/** The page shows no others, and watching them would only keep the device busy. */
const SHOWN = VARIABLE_NAMES.filter((name) => !/Matrix|Registers|ScanCodes|Default|Jumpers|Offset|Defines/.test(name));
const SCAN_MS = 1000, STATISTICS_SCAN_MS = 60_000;

/** What the panel shows of a running product, and does to it. */
export class ProductInstruments implements Instruments {
  readonly act: ((action: Action) => Promise<void>) | undefined;
  readonly #product: Product;
  readonly #core: Core;
  readonly #pressed: Set<number> = new Set();
  #about: About | undefined;

  constructor(product: Product) {
    const { simulator } = product.line;
    this.#product = product;
    this.#core = product.server.use((core) => core);
    this.act = simulator && ((action: Action): Promise<void> => this.#act(simulator, action));
  }

  view(): View {
    const { server, line, model } = this.#product;
    const { entries } = Line.coreOf(line).image;
    const { simulator } = line;
    return {
      nowMs: server.loop.clock.wallMs(),
      about: this.#about ??= this.#describe(),
      health: model.alarms.health ?? "UNKNOWN",
      alarms: this.#alarms(),
      readings: Object.fromEntries(SHOWN.map((name) => [name, readingOf(entries[name].sample)])),
      watchdog: line.watchdog,
      clients: this.#clients(),
      pools: Object.entries(server.pools()).map(([name, usage]) => ({ name, ...usage })),
      simulator: simulator
        ? { fault: simulator.fault, held: [...simulator.heldSensors.keys()], resets: simulator.resets }
        : null,
    };
  }

  watch(onChange: () => void): () => void {
    const { line } = this.#product;
    const periodOf = (name: VariableName): number =>
      definitionOf(name).group === "Statistics" ? STATISTICS_SCAN_MS : SCAN_MS;
    const stops = SHOWN.map((name) => line.watch(name, onChange, { periodMs: periodOf(name) }));
    return (): void => {
      for (const stop of stops) stop();
      // A page that has gone cannot let go of its keys.
      for (const key of this.#pressed) this.act!({ do: "key", key, down: false }).catch((): void => {});
    };
  }

  async trends(minutes: number): Promise<Trends> {
    const history = this.#product.parts.get("history") as HistoryPart | undefined;
    const endMs = this.#core.loop.clock.wallMs();
    const names = VARIABLE_NAMES.filter((name) => TRENDED.includes(definitionOf(name).group)).flatMap(elementsOf);
    const trends = names.map(async (name) => {
      const slices = await history?.trend(mtcId(name), endMs - minutes * 60_000, endMs, TREND_POINTS) ?? [];
      return [name, slices.map(({ timeMs, mean }) => [timeMs, mean])];
    });
    return Object.fromEntries(await Promise.all(trends));
  }

  #describe(): About {
    const facts = SHOWN.map((name) => {
      const { description: meaning, unit, states } = definitionOf(name);
      return [name, { nodeId: mtcId(name), meaning, unit, states }];
    });
    const { host, port } = this.#core.address;
    return {
      endpoint: formatEndpointUrl({ host: isWildcard(host) ? hostName() : host, port }),
      hostName: hostName(),
      board: this.#product.board.name,
      version: FULL_VERSION,
      variables: Object.fromEntries(facts),
    };
  }

  #alarms(): Alarm[] {
    return this.#product.model.alarms.standing().filter(({ active }) => active)
      .map(({ message, raisedMs, acknowledged }) => ({ text: message, sinceMs: raisedMs!, acknowledged }));
  }

  #clients(): Client[] {
    return this.#core.sessions.all.filter(({ isActivated, channel }) => isActivated && channel).map((session) => ({
      name: session.client.applicationName.text || session.name,
      address: formatAddress(session.peer),
      user: session.user.name ?? "anonymous",
      security: session.mode === MessageSecurityMode.None
        ? "not secured"
        : session.mode === MessageSecurityMode.Sign
        ? "signed"
        : "encrypted",
      subscriptions: [...session.publisher.subscriptions].length,
    }));
  }

  async #act(simulator: Simulator, action: Action): Promise<void> {
    const { line } = this.#product;
    switch (action.do) {
      case "key":
        this.#pressed[action.down ? "add" : "delete"](action.key);
        return await simulator.setKey(action.key, action.down);
      case "led":
        return await line.write(`MkeyLeds[${action.led}]`, action.state);
      case "userLed":
        return await line.write("UserLed", action.lit);
      case "sensor":
        return simulator.setSensor(action.name, action.value ?? NaN);
      case "fault":
        return simulator.setFault(action.fault as SimulatedFault);
    }
  }
}

function readingOf(sample: Sample): Reading {
  const { value = null, error } = sample;
  return error ? { value, problem: error.message, status: statusName(statusOfSample(sample)) } : { value };
}

function elementsOf(name: VariableName): string[] {
  const { length } = definitionOf(name);
  return length === undefined ? [name] : Array.from({ length }, (_, index) => `${name}[${index}]`);
}
