import { formatAddress, isWildcard } from "../../../../hal/net/address.ts";
import { hostName } from "../../../../hal/system.ts";
import { formatEndpointUrl } from "../../../../opcua/channel/url.ts";
import { MessageSecurityMode } from "../../../../opcua/codec/generated/structures.ts";
import type { PartHost } from "../../../../opcua/server/host.ts";
import type { LocalizedText } from "../../../../opcua/types/builtin.ts";
import { FULL_VERSION } from "../../../base/version.ts";
import type { Configuration } from "../../../config/configuration.ts";
import { DEVICE_ID } from "../../../config/node_ids.ts";
import { Line } from "../../../device/line/line.ts";
import type { VariableTable } from "../../../device/table.ts";
import type { Product } from "../../part.ts";
import type { HistoryPart } from "../history.ts";
import { acknowledgeFromPage } from "./acknowledge.ts";
import { EventLog } from "./event_log.ts";
import { SimulatorActions } from "./simulator_actions.ts";
import { trendsOf } from "./trends.ts";
import { factsOf, readingOf, shownVariables, watchVariables } from "./variables.ts";
import type { About, Alarm, Client, Instruments, LogEntry, Nameplate, Trends, View } from "./view.ts";

const NAMEPLATE = ["ComponentName", "Location", "AssetId", "Manufacturer", "Model", "SerialNumber"] as const;

/** What the panel shows of a running product, and does to it. */
export class ProductInstruments implements Instruments {
  readonly act: Instruments["act"];
  readonly acknowledge: Instruments["acknowledge"];
  readonly #product: Product;
  readonly #host: PartHost;
  readonly #table: VariableTable;
  readonly #history: HistoryPart | undefined;
  readonly #log: EventLog;
  readonly #actions: SimulatorActions | undefined;
  #about: About | undefined;

  constructor(product: Product, config: Configuration) {
    const { server, line, board, model, parts } = product;
    const host = this.#host = server.use((host) => host);
    const actions = this.#actions = line.simulator && new SimulatorActions(line, line.simulator, server.loop);
    this.#product = product;
    this.#table = Line.coreOf(line).variables;
    this.#history = parts.get("history") as HistoryPart | undefined;
    this.#log = new EventLog(host, config.history.events.includes("alarms") ? this.#history : undefined);
    this.act = actions && ((action) => actions.act(action));
    if (board.simulated || config.panelAcknowledge) {
      this.acknowledge = (acknowledgement) => acknowledgeFromPage(host, model.alarms, acknowledgement);
    }
  }

  view(): View {
    const { server, line, line: { simulator }, model } = this.#product;
    return {
      nowMs: server.loop.clock.wallMs(),
      about: this.#about ??= this.#describe(),
      nameplate: this.#nameplate(),
      health: model.alarms.health ?? "UNKNOWN",
      alarms: this.#alarms(),
      logVersion: this.#log.version,
      readings: Object.fromEntries(shownVariables(this.#table).map(({ name, sample }) => [name, readingOf(sample)])),
      watchdog: line.watchdog,
      clients: this.#clients(),
      pools: Object.entries(server.pools()).map(([name, usage]) => ({ name, ...usage })),
      simulator: simulator
        ? { fault: simulator.fault, held: [...simulator.heldSensors.keys()], resets: simulator.resets }
        : null,
    };
  }

  watch(onChange: () => void): () => void {
    const stopVariables = watchVariables(this.#table, onChange, () => this.#about = undefined);
    const stopAlarms = this.#product.model.alarms.changed.listen(onChange);
    return (): void => {
      stopVariables();
      stopAlarms();
      this.#actions?.releaseKeys();
    };
  }

  trends(minutes: number): Promise<Trends> {
    return trendsOf(this.#history, shownVariables(this.#table), { nowMs: this.#host.loop.clock.wallMs(), minutes });
  }

  log(): Promise<LogEntry[]> {
    return this.#log.entries();
  }

  #describe(): About {
    const { address } = this.#host;
    const limits = this.#product.model.alarms.all.flatMap(({ definition: { name, limits } }) =>
      limits ? [[name, Object.values(limits).filter((limit) => limit !== undefined)]] : []
    );
    return {
      endpoint: formatEndpointUrl(isWildcard(address.host) ? { ...address, host: hostName() } : address),
      hostName: hostName(),
      board: this.#product.board.name,
      version: FULL_VERSION,
      mayAcknowledge: this.acknowledge !== undefined,
      variables: Object.fromEntries(
        shownVariables(this.#table).map(({ name, definition }) => [name, factsOf(definition)]),
      ),
      limits: Object.fromEntries(limits),
    };
  }

  #nameplate(): Nameplate {
    const { nodes } = this.#host;
    const textOf = (id: string): string => {
      const value = nodes.has(id) ? nodes.read(id).value?.value : undefined;
      return (typeof value === "string" ? value : (value as LocalizedText | undefined)?.text) ?? "";
    };
    return Object.fromEntries(NAMEPLATE.map((name) => [name, textOf(`${DEVICE_ID}.${name}`)])) as Nameplate;
  }

  #alarms(): Alarm[] {
    return this.#product.model.alarms.standing().map((alarm) => {
      const { name, message, active, acknowledged, shelved, raisedMs, endedMs, variable } = alarm;
      return { name, text: message, active, acknowledged, shelved, sinceMs: raisedMs, endedMs, variable };
    });
  }

  #clients(): Client[] {
    return this.#host.sessions.all.filter(({ isActivated, channel }) => isActivated && channel).map((session) => ({
      name: session.client.applicationName.text || session.name,
      address: formatAddress(session.peer),
      user: session.user.name ?? "anonymous",
      security: session.mode === MessageSecurityMode.None
        ? "not secured"
        : session.mode === MessageSecurityMode.Sign
        ? "signed"
        : "encrypted",
      subscriptions: this.#host.subscriptions.of(session).length,
    }));
  }
}
