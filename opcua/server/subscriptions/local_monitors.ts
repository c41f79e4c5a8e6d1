import type { Job } from "../../../hal/loop/loop.ts";
import * as builtin from "../../codec/builtin.ts";
import { decode } from "../../codec/type.ts";
import { Writer } from "../../codec/writer.ts";
import { LOCAL_VIEWER, type Viewer } from "../../nodes/access.ts";
import { HAS_SERVER_TIME, HAS_SOURCE_TIME } from "../../nodes/value_reader.ts";
import { Attribute, type AttributeName } from "../../nodes/attributes.ts";
import { failureOf } from "../../nodes/callback.ts";
import { NONE } from "../../storage/slots.ts";
import type { DataValue, NodeId } from "../../types/builtin.ts";
import * as Status from "../../types/generated/status.ts";
import { StatusError } from "../../types/status.ts";
import type { Foundation } from "../foundation.ts";
import { dataList, type ItemOwner, REPORTING } from "./item_rows.ts";
import type { MonitoredItems } from "./items.ts";
import { writeSample } from "./sample.ts";

/** The row among the owners of items that no subscription has. */
const LOCAL_OWNER = 0;
const DELIVERIES_PER_TURN = 1000;

/** How the program watches one of its own nodes. */
export interface MonitorOptions {
  /** By default the value. */
  readonly attribute?: AttributeName;
  /** How often a value that has to be fetched is fetched; by default 1000. Every stored change is reported anyway. */
  readonly intervalMs?: number;
  /** A number must move by more than this to be reported. */
  readonly deadband?: number;
}

/** A local monitored item. */
export interface Monitor {
  /** Ends it. The callback is not called again. */
  stop(): void;
}

/** What local monitors use. */
export interface MonitorsContext extends Foundation {
  readonly items: MonitoredItems;
}

/** The monitored items of the program itself. They share the pools and the sampling of clients' items. */
export class LocalMonitors implements ItemOwner {
  readonly viewer: Viewer = LOCAL_VIEWER;
  readonly takesEveryChange: boolean = true;
  readonly #context: MonitorsContext;
  readonly #callbacks: Map<number, (value: DataValue) => void> = new Map();
  readonly #delivery: Job;
  readonly #encoded: Writer = new Writer();

  constructor(context: MonitorsContext) {
    this.#context = context;
    this.#delivery = context.loop.job(() => this.#deliver());
    context.items.owners[LOCAL_OWNER] = this;
  }

  add(id: NodeId, onChange: (value: DataValue) => void, options: MonitorOptions = {}): Monitor {
    const { store, attributes, items, limits } = this.#context;
    const { attribute: name = "Value", intervalMs = 1000, deadband } = options;
    const node = store.get(id), attribute = Attribute[name];
    if (!attributes.has(node, attribute)) throw new StatusError(Status.BadAttributeIdInvalid, `${id} has no ${name}`);
    const timestamps = HAS_SOURCE_TIME | HAS_SERVER_TIME;
    const settings = {
      clientHandle: 0,
      timestamps,
      intervalMs,
      queueSize: limits.maxQueueSize,
      discardOldest: true,
      deadband,
    };
    const item = items.create(LOCAL_OWNER, { node, attribute }, settings), itemId = items.idOf(item);
    this.#callbacks.set(item, onChange);
    items.setMode(item, REPORTING);
    return {
      stop: (): void => {
        if (items.idOf(item) === itemId && this.#callbacks.delete(item)) items.delete(item);
      },
    };
  }

  onReady(): void {
    this.#delivery.start(0);
  }

  stopAll(): void {
    for (const item of this.#callbacks.keys()) this.#context.items.delete(item);
    this.#callbacks.clear();
    this.#delivery.stop();
  }

  #deliver(): void {
    const { items, loop } = this.#context, { queues, ready } = items;
    const list = dataList(LOCAL_OWNER);
    items.sampler.catchUpAll(LOCAL_OWNER);
    for (let turn = 0; ready.first[list] !== NONE; turn++) {
      if (turn === DELIVERIES_PER_TURN) return this.#delivery.start(0);
      const item = ready.first[list];
      writeSample(queues.blobs, queues.entries.first[item], items.timestamps[item], this.#encoded.reset());
      queues.shift(item);
      if (queues.entries.length[item] === 0) items.unready(item);
      try {
        this.#callbacks.get(item)!(decode(builtin.DataValue, this.#encoded.bytes));
      } catch (error) {
        failureOf(loop, () => "A monitor's callback", error);
      }
    }
  }
}
