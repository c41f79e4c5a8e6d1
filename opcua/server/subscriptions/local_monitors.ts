import type { Job } from "../../../hal/loop/loop.ts";
import type { WorkQueue } from "../../../hal/loop/work_queue.ts";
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
import { CATCH_UP } from "./backlogs.ts";
import { type ItemOwner, PRIORITY_WEIGHT } from "./item_owner.ts";
import { dataList, REPORTING } from "./item_rows.ts";
import type { MonitoredItems } from "./items.ts";
import { writeSample } from "./sample.ts";

/** The row among the owners of items that no subscription has. */
const LOCAL_OWNER = 0;
/** What a callback is charged. The clock ends the slice if it takes longer. */
const CALLBACK_UNITS = 4;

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
  readonly weight: number = PRIORITY_WEIGHT;
  readonly work: WorkQueue;
  readonly #context: MonitorsContext;
  readonly #callbacks: Map<number, (value: DataValue) => void> = new Map();
  readonly #delivery: Job;
  readonly #encoded: Writer = new Writer();

  constructor(context: MonitorsContext) {
    this.#context = context;
    this.work = context.loop.workQueue();
    this.work.isUrgent = true;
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
    if (!this.#delivery.pending) this.#delivery.start(0);
  }

  stopAll(): void {
    for (const item of this.#callbacks.keys()) this.#context.items.delete(item);
    this.#context.items.backlogs.clear(LOCAL_OWNER);
    this.#callbacks.clear();
    this.#delivery.stop();
  }

  #deliver(): void {
    const { items, loop } = this.#context, { queues, ready } = items;
    const list = dataList(LOCAL_OWNER);
    if (items.sampler.isOwedBy(LOCAL_OWNER)) {
      items.backlogs.perform(LOCAL_OWNER, CATCH_UP, items.sampler.catchUpAll(LOCAL_OWNER));
    }
    while (ready.first[list] !== NONE) {
      const item = ready.first[list];
      writeSample(queues.blobs, queues.entries.first[item], items.timestamps[item], this.#encoded.reset());
      queues.shift(item);
      if (queues.entries.length[item] === 0) items.unready(item);
      try {
        this.#callbacks.get(item)!(decode(builtin.DataValue, this.#encoded.bytes));
      } catch (error) {
        failureOf(loop, () => "A monitor's callback", error);
      }
      if (loop.budget.spend(CALLBACK_UNITS)) return this.onReady();
    }
  }
}
