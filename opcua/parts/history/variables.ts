import { HISTORY_READABLE, HISTORY_WRITABLE } from "../../nodes/attributes.ts";
import type { PartHost } from "../../server/host.ts";
import type { Monitor } from "../../server/subscriptions/local_monitors.ts";
import { NONE } from "../../storage/slots.ts";
import type { NodeId } from "../../types/builtin.ts";
import * as Status from "../../types/generated/status.ts";
import { formatNodeId, parseNodeId } from "../../types/node_id.ts";
import { StatusError } from "../../types/status.ts";
import { DEFAULT_SETTINGS, type Series } from "./aggregates/series.ts";
import type { Archive } from "./archive.ts";
import { describeRecording } from "./description.ts";
import { markCrash, Recorder } from "./recorder.ts";
import { sampleOf } from "./sample.ts";
import type { Sample } from "./storage.ts";
import { Throttle } from "./throttle.ts";

/** How a variable is recorded. */
export interface RecordOptions {
  /** Whether a value holds until the next, rather than sloping towards it. By default true unless it is a number. */
  readonly stepped?: boolean;
  /** A number must move by more than this to be recorded at once. By default 0: every change. */
  readonly deadband?: number;
  /** A value is recorded again after this long, changed or not. By default five minutes. */
  readonly repeatMs?: number;
  /** How often a value that has to be fetched is fetched. By default 1000. */
  readonly intervalMs?: number;
  /**
   * Gives the least average time between two samples, after a burst of 100. Of faster changes, the least, the greatest
   * and the last value are recorded, a little later. By default there is no such limit.
   */
  readonly spacingMs?: () => number;
}

/** A variable that has a history. */
export interface RecordedVariable {
  /** What the storage calls it. */
  readonly name: string;
  /** The generation of its node's row. The row is reused once the node is deleted. */
  readonly generation: number;
  readonly stepped: boolean;
  readonly recorder: Recorder;
  readonly throttle: Throttle | undefined;
  readonly monitor: Monitor;
}

/** The variables that are being recorded. */
export class RecordedVariables {
  readonly #host: PartHost;
  readonly #archive: Archive;
  readonly #variables: Map<number, RecordedVariable> = new Map();
  readonly #unchecked: string[] = [];
  readonly #recordedThisRun: Set<string> = new Set();

  constructor(host: PartHost, archive: Archive) {
    this.#host = host;
    this.#archive = archive;
    archive.beforeWriting = () => this.#checkLastRun();
  }

  add(id: NodeId, options: RecordOptions): void {
    const { store, loop, monitors, check } = this.#host;
    const node = store.get(id);
    const { deadband = 0, repeatMs = 300_000, intervalMs = 1000 } = options;
    if (store.attribute(node, "historizing") === undefined) {
      throw new TypeError(`Cannot record ${id}: it is not a variable`);
    }
    const generation = store.slots.generation[node], earlier = this.#variables.get(node);
    if (earlier?.generation === generation) throw new Error(`${id} is being recorded already`);
    if (earlier) this.#remove(node);
    if (!(deadband >= 0)) {
      throw new RangeError(`Cannot record ${id} with a deadband of ${deadband}: it must be 0 or more`);
    }
    if (!(repeatMs > 0)) throw new RangeError(`Cannot record ${id} every ${repeatMs} ms: the time must be above 0`);
    const { stepped = !check.isNumeric(node) } = options;
    const name = this.#nameOf(store.idOf(node));
    describeRecording(this.#host, id, { stepped, deadband, repeatMs });
    const add = (sample: Sample): void => this.#archive.addSample(name, sample);
    const throttle = options.spacingMs && new Throttle(loop, options.spacingMs, add);
    const recorder = new Recorder(loop, { deadband, repeatMs }, throttle ? (sample) => throttle.offer(sample) : add);
    const monitor = monitors.add(id, (value) => {
      if (value.status === Status.BadNodeIdUnknown && store.slots.generation[node] !== generation) this.#remove(node);
      else recorder.offer(sampleOf(value, loop.clock.wallMs()));
    }, { intervalMs });
    this.#variables.set(node, { name, generation, stepped, recorder, throttle, monitor });
    store.set(node, { historizing: true, accessLevel: store.accessLevel[node] | HISTORY_READABLE | HISTORY_WRITABLE });
    if (!this.#recordedThisRun.has(name)) this.#unchecked.push(name);
    this.#recordedThisRun.add(name);
  }

  /** Does nothing for a variable that is not being recorded. */
  remove(id: NodeId): void {
    const { store } = this.#host, node = store.find(id);
    if (this.#variables.get(node)?.generation !== store.slots.generation[node] || node === NONE) return;
    this.#remove(node);
    store.set(node, {
      historizing: false,
      accessLevel: store.accessLevel[node] & ~(HISTORY_READABLE | HISTORY_WRITABLE),
    });
  }

  /** Throws BadHistoryOperationUnsupported for a node that has no history of values. */
  get(node: number): RecordedVariable {
    const { store } = this.#host, variable = this.#variables.get(node);
    if (variable?.generation === store.slots.generation[node] && store.attribute(node, "historizing")) return variable;
    throw new StatusError(Status.BadHistoryOperationUnsupported, `${store.idOf(node)} is not recorded`);
  }

  /** A variable's samples up to now. Reading them stops with BadRequestCancelledByClient once `isWanted` is false. */
  async seriesOf(node: number, isWanted: () => boolean = () => true): Promise<Series> {
    const { name, stepped } = this.get(node);
    const nowMs = this.#host.loop.clock.wallMs();
    const isComplete = await this.#archive.catchUp(name);
    return {
      ...DEFAULT_SETTINGS,
      stepped,
      heldUntilMs: isComplete ? nowMs : undefined,
      ...this.#archive.sourceOf(name, () => {
        if (!isWanted()) throw new StatusError(Status.BadRequestCancelledByClient);
      }),
    };
  }

  stopAll(): void {
    for (const node of this.#variables.keys()) this.#remove(node);
  }

  /** Marks where a crash ended the last recording of the variables that have been added since the last write. */
  async #checkLastRun(): Promise<void> {
    while (this.#unchecked.length > 0) {
      // A failure to read has been logged, and costs only the marks.
      await markCrash(this.#archive, this.#unchecked.splice(0), this.#host.loop.clock.wallMs()).catch(() => {});
    }
  }

  #remove(node: number): void {
    const { monitor, recorder, throttle } = this.#variables.get(node)!;
    monitor.stop();
    recorder.stop();
    throttle?.flush();
    this.#variables.delete(node);
  }

  /** An index above 1 may change when models are loaded in another order, and the URI of 1 with the host's name. */
  #nameOf(id: NodeId): string {
    const parts = parseNodeId(id);
    if (parts.namespace <= 1) return id;
    return formatNodeId({ ...parts, namespace: 0, namespaceUri: this.#host.store.namespaces[parts.namespace] });
  }
}
