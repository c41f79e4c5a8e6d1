import type { Job } from "../../hal/loop/loop.ts";
import type { Arrival, Connection } from "../../opcua/parts/pubsub/connection.ts";
import { MAX_NAME_LENGTH } from "../../opcua/parts/pubsub/limits.ts";
import { HEALTH, PANEL_GROUP } from "../config/pubsub.ts";
import { Panel } from "./panel.ts";

/** The most publishers that are kept track of. */
export const MAX_PANELS = 10_000;

/** The retained metadata of this many panels is asked for at a time. A broker drops what it cannot send at once. */
const METADATA_BATCH = 200, METADATA_PAUSE_MS = 20;
/** Publishers that are no panels have no such metadata, so a batch may get no answer. */
const METADATA_TIMEOUT_MS = 1000;

/** The panels that publish to one broker. */
export class Fleet {
  /** When a message last came from what the broker has retained. */
  lastRetainedMs: number = -Infinity;
  readonly #connection: Connection;
  readonly #publishers: Map<string, Panel> = new Map();
  readonly #changed: Set<Panel> = new Set();
  /** The publishers whose retained metadata is still to be asked for. */
  readonly #undescribed: Set<string> = new Set();
  readonly #asking: Job;
  #endBatch: (() => void) | undefined;

  constructor(connection: Connection) {
    this.#connection = connection;
    this.#asking = connection.loop.job(() => this.#askForMetaData());
    connection.listen({
      filters: [
        connection.filterOf("metadata", "+", PANEL_GROUP, HEALTH),
        connection.filterOf("status", "+"),
        connection.filterOf("data", "+", PANEL_GROUP, HEALTH),
      ],
      onArrival: (arrival) => this.#onArrival(arrival),
    });
  }

  get panels(): Panel[] {
    return [...this.#publishers.values()].filter(isListed);
  }

  /** The panels that have changed since this was last asked. */
  takeChanged(): Panel[] {
    const { loop, sender } = this.#connection;
    for (const panel of this.#publishers.values()) {
      if (panel.recheckPresence(loop.nowMs, sender.state !== "Error")) this.#changed.add(panel);
    }
    const changed = [...this.#changed].filter(isListed);
    this.#changed.clear();
    return changed;
  }

  #askForMetaData(): void {
    this.#endBatch?.();
    const names = this.#undescribed.values().take(METADATA_BATCH).toArray();
    for (const name of names) this.#undescribed.delete(name);
    const filters = names.map((name) => this.#connection.filterOf("metadata", name, PANEL_GROUP, HEALTH));
    const awaited = new Set(names);
    const onArrival = ({ publisher, message }: Arrival): void => {
      if (message.type !== "metadata" || !awaited.has(publisher)) return;
      // The broker has reached this batch, so the next may follow.
      awaited.clear();
      this.#asking.start(METADATA_PAUSE_MS);
    };
    this.#endBatch = this.#connection.listen({ filters, onArrival });
    if (names.length > 0) this.#asking.start(METADATA_TIMEOUT_MS);
  }

  #onArrival(arrival: Arrival): void {
    const { publisher: name, message } = arrival, { loop, sender } = this.#connection;
    if (arrival.wasRetained) this.lastRetainedMs = loop.nowMs;
    let panel = this.#publishers.get(name);
    if (message.type === "withdrawn") {
      if (!panel || message.what !== "status" || panel.presence === "online") return;
      this.#publishers.delete(name);
      return void this.#changed.delete(panel);
    }
    // A retained status comes with each new connection, and the metadata may have changed since the last.
    const needsMetaData = message.type !== "metadata" && (!panel || (message.type === "status" && arrival.wasRetained));
    if (!panel) {
      if (name.length > MAX_NAME_LENGTH) return sender.reject(`a name has over ${MAX_NAME_LENGTH} characters`);
      if (this.#publishers.size === MAX_PANELS) return sender.reject(`there are over ${MAX_PANELS} publishers`);
      panel = new Panel([...name].join(""));
      this.#publishers.set(panel.name, panel);
    }
    if (needsMetaData) this.#undescribed.add(panel.name);
    if (needsMetaData && !this.#asking.pending) this.#asking.start(0);
    if (panel.take(arrival, loop.nowMs)) this.#changed.add(panel);
  }
}

/** Metadata alone is what a panel leaves behind whose status was cleared. */
function isListed({ isPanel, presence, feed }: Panel): boolean {
  return isPanel && (presence !== "unknown" || feed.counters.received > 0);
}
