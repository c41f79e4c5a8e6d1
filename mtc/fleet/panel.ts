import type { Arrival } from "../../opcua/parts/pubsub/connection.ts";
import { Feed } from "../../opcua/parts/pubsub/feed.ts";
import { DEFAULT_TIMEOUT_MS } from "../../opcua/parts/pubsub/limits.ts";
import type { DataMessage, StatusMessage } from "../../opcua/parts/pubsub/messages/message.ts";
import type { DataValue } from "../../opcua/types/builtin.ts";
import { PubSubState } from "../../opcua/codec/generated/structures.ts";
import { isBad } from "../../opcua/types/status.ts";
import { type Health, HEALTH_STATES } from "../server/parts/alarms/alarm.ts";
import { LONGEST_KEEP_ALIVE_MS } from "../config/pubsub.ts";

const LONGEST_TEXT = 80;
const MOST_ALARMS = 32;
/** A broker that was down when a panel died publishes no will, and may still hold the status of before. */
const SILENT_AFTER_MS = 3 * LONGEST_KEEP_ALIVE_MS;

/** `offline` is by its will, `stopped` by its own word; `silent` is said to be online, and sends nothing. */
export type Presence = "online" | "offline" | "stopped" | "silent" | "unknown";

/** What a panel has reported. Null stands for what it has not, or not as a usable value. */
export interface Readings {
  health: Health | null;
  cpuTemperature: number | null;
  ioTemperature: number | null;
  fpdTemperature: number | null;
  /** The worst first. */
  alarms: string[] | null;
  version: string | null;
  mtcVersion: string | null;
  /** The name on its nameplate, which need not be the one that it publishes under. */
  componentName: string | null;
  location: string | null;
  /** Its endpoint URL. */
  address: string | null;
  update: string | null;
}

type Column = { [Key in keyof Readings]: readonly [Key, (value: unknown) => Readings[Key]] }[keyof Readings];

/** The fields that are shown, by name. Nothing else that a panel sends is kept. */
const COLUMNS: ReadonlyMap<string, Column> = new Map<string, Column>([
  ["DeviceHealth", ["health", (value) => HEALTH_STATES[asNumber(value) ?? -1] ?? null]],
  ["CpuTemperature", ["cpuTemperature", asNumber]],
  ["IoTemperature", ["ioTemperature", asNumber]],
  ["FpdTemperature", ["fpdTemperature", asNumber]],
  ["ActiveAlarms", ["alarms", asTexts]],
  ["SoftwareRevision", ["version", asText]],
  ["MtcVersion", ["mtcVersion", asText]],
  ["ComponentName", ["componentName", (value) => asText((value as { text?: unknown } | null)?.text ?? value) || null]],
  ["Location", ["location", (value) => asText(value) || null]],
  ["EndpointUrl", ["address", asAddress]],
  ["UpdateState", ["update", (value) => asText(value) || null]],
]);

/** One publisher, as far as its messages tell. */
export class Panel {
  readonly name: string;
  readonly readings: Readings = Object.fromEntries([...COLUMNS.values()].map(([key]) => [key, null])) as never;
  readonly feed: Feed = new Feed(DEFAULT_TIMEOUT_MS, (name) => COLUMNS.has(name));
  presence: Presence = "unknown";
  /** Whether it has the health data set, which other publishers on the broker lack. */
  isPanel: boolean = false;
  hasKeyFrame: boolean = false;
  #heardMs: number = 0;
  #statusEncoding: Arrival["encoding"] | undefined;

  constructor(name: string) {
    this.name = name;
  }

  /** Takes a message, and says whether anything that is shown has changed. */
  take(arrival: Arrival, nowMs: number): boolean {
    const { message } = arrival, { presence, isPanel } = this;
    let isChanged = false;
    if (message.type === "status") {
      this.#takeStatus(message, arrival, nowMs);
    } else if (message.type === "metadata") {
      this.isPanel = true;
      this.feed.describe(message.metaData);
    } else if (message.type === "data") {
      isChanged = this.#takeData(message, arrival, nowMs);
    }
    return isChanged || presence !== this.presence || isPanel !== this.isPanel;
  }

  /** Says whether its presence has changed. Without a broker nothing is known of a panel that was online. */
  recheckPresence(nowMs: number, hasBroker: boolean): boolean {
    const { presence } = this;
    if (presence !== "online" && presence !== "silent") return false;
    this.presence = !hasBroker ? "unknown" : nowMs - this.#heardMs >= SILENT_AFTER_MS ? "silent" : presence;
    return presence !== this.presence;
  }

  #takeStatus({ state }: StatusMessage, { encoding, wasRetained }: Arrival, nowMs: number): void {
    const presence = state === PubSubState.Operational ? "online" : state === PubSubState.Error ? "offline" : "stopped";
    // A panel whose encoding was changed has left a status behind in the other.
    const isRival = wasRetained && encoding !== this.#statusEncoding && this.presence !== "unknown";
    if (isRival && (presence === "stopped" || this.presence === "online")) return;
    this.presence = presence;
    this.#statusEncoding = encoding;
    this.#heardMs = nowMs;
  }

  #takeData({ frames }: DataMessage, arrival: Arrival, nowMs: number): boolean {
    let isChanged = false;
    for (const frame of frames) {
      const fields = this.feed.take(frame, arrival, nowMs);
      if (!fields) continue;
      this.isPanel = true;
      this.#heardMs = nowMs;
      // In UADP a frame that comes before the metadata has no names, and shows nothing.
      this.hasKeyFrame ||= frame.kind === "keyframe" && fields.some(({ name }) => name !== undefined);
      if (this.presence === "silent" || this.presence === "unknown") this.presence = "online";
      for (const { name = "", value } of fields) isChanged = this.#show(COLUMNS.get(name), value) || isChanged;
    }
    return isChanged;
  }

  /** Says whether the reading has changed. */
  #show(column: Column | undefined, { value, status }: DataValue): boolean {
    if (!column) return false;
    const readings: Record<keyof Readings, unknown> = this.readings, [key, convert] = column, before = readings[key];
    if (typeof before === "string" && !isBad(status) && before === value?.value) return false;
    const now = readings[key] = isBad(status) ? null : convert(value?.value);
    return Array.isArray(now) ? JSON.stringify(now) !== JSON.stringify(before) : now !== before;
  }
}

function asNumber(value: unknown): number | null {
  return typeof value === "number" && Number.isFinite(value) ? value : null;
}

/** It is put together anew, as a slice would keep the whole of a long text alive. */
function asText(value: unknown): string | null {
  return typeof value === "string" ? [...value.slice(0, LONGEST_TEXT)].join("").toWellFormed() : null;
}

/** Accepts a value only if a list of panels would read it as exactly this one address. */
function asAddress(value: unknown): string | null {
  return typeof value === "string" && /^opc\.tcp:\/\/[\w.:[\]%-]{1,260}$/.test(value) ? [...value].join("") : null;
}

function asTexts(value: unknown): string[] | null {
  return Array.isArray(value) ? value.slice(0, MOST_ALARMS).map((each) => asText(each) ?? "?") : null;
}
