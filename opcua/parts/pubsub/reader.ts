import type { Job } from "../../../hal/loop/loop.ts";
import { failureOf } from "../../nodes/callback.ts";
import type { PartHost } from "../../server/host.ts";
import { QuietLog } from "../../server/connections/quiet_log.ts";
import type { DataValue, NodeId } from "../../types/builtin.ts";
import { StatusError } from "../../types/status.ts";
import { checkWhole } from "./checks.ts";
import type { Arrival, Connection } from "./connection.ts";
import type { ConnectionSender, PubSubState } from "./connection_sender.ts";
import { Feed, type ReaderCounters } from "./feed.ts";
import { DEFAULT_TIMEOUT_MS, LONGEST_INTERVAL_MS, MAX_FIELDS } from "./limits.ts";
import type { Field, Frame, PublisherId } from "./messages/message.ts";
import { parseRawField, type RawField, withLayout } from "./messages/raw_data.ts";
import { TargetVariable } from "./target_variable.ts";
import { checkLevel } from "./topics.ts";

/** Whose data a reader takes, and where it goes. */
export interface ReaderOptions {
  /** Compared as text, so 7 matches a UInt16, a UInt32 and the "7" of JSON. */
  readonly publisherId: PublisherId;
  /** 0 stands for messages that name none. */
  readonly writerId: number;
  /** Passes over UADP of other writer groups, which alone tells them apart when they name no writers. */
  readonly groupId?: number;
  /** The type of each field, such as `Int32`, `String(16)` or `UInt16[4]`, for a writer that sends RawData. */
  readonly layout?: readonly string[];
  /** The variables to write, by the name of a field or, in UADP, by its index from 0. No other is written. */
  readonly targets?: Readonly<Record<string, NodeId>>;
  /** Called with the fields of each new frame, by name, or by index where no name is known. */
  onData?(fields: ReadonlyMap<string, DataValue>): void;
  /** After this long with no new message the state is Error, and any sequence number is taken. By default 10,000. */
  readonly timeoutMs?: number;
  /** The topic of a publisher that does not use the standard tree. */
  readonly topic?: string;
}

/** Takes the frames of one writer of one publisher. */
export class DataSetReader {
  state: PubSubState = "PreOperational";
  readonly #host: PartHost;
  readonly #options: ReaderOptions;
  readonly #name: string;
  readonly #timeoutMs: number;
  readonly #sender: ConnectionSender;
  readonly #layout: readonly RawField[];
  readonly #feed: Feed;
  readonly #targets: Map<string, TargetVariable>;
  readonly #silence: Job;
  readonly #log: QuietLog;
  readonly #stopListening: () => void;

  constructor(host: PartHost, connection: Connection, options: ReaderOptions) {
    const { publisherId, writerId, groupId = 0, layout = [], timeoutMs = DEFAULT_TIMEOUT_MS, topic } = options;
    const targets = Object.entries(options.targets ?? {});
    checkWhole("writerId", writerId, [0, 0xffff]);
    checkWhole("groupId", groupId, [0, 0xffff]);
    checkWhole("The number of fields in a layout", layout.length, [0, MAX_FIELDS]);
    checkWhole("The number of targets", targets.length, [0, MAX_FIELDS]);
    const filters = topic === undefined
      ? (["metadata", "data"] as const).map((type) => connection.filterOf(type, checkLevel(`${publisherId}`), "#"))
      : [checkTopic(topic)];
    this.#host = host;
    this.#options = options;
    this.#name = `writer ${writerId} of ${publisherId}`;
    this.#timeoutMs = checkWhole("timeoutMs", timeoutMs, [1, LONGEST_INTERVAL_MS]);
    this.#log = new QuietLog(host.loop);
    this.#sender = connection.sender;
    this.#layout = layout.map(parseRawField);
    this.#feed = new Feed(timeoutMs, () => true);
    this.#targets = new Map(
      targets.map(([key, id]) => [key, new TargetVariable(host, id, (why) => this.#warn(key, why))]),
    );
    this.#silence = host.loop.job(() => this.#onSilence());
    this.#stopListening = connection.listen({ filters, onArrival: (arrival) => this.#onArrival(arrival) });
  }

  get counters(): ReaderCounters {
    return this.#feed.counters;
  }

  stop(): void {
    this.state = "Disabled";
    this.#silence.stop();
    this.#stopListening();
  }

  #onArrival(arrival: Arrival): void {
    const { publisherId, writerId, groupId } = this.#options, { message } = arrival;
    if (arrival.publisher !== `${publisherId}`) return;
    if (message.type === "metadata" && message.writerId === writerId) this.#feed.describe(message.metaData);
    if (message.type !== "data") return;
    if (groupId !== undefined && (message.groupId ?? groupId) !== groupId) return;
    for (const sent of message.frames) {
      if ((sent.writerId ?? 0) !== writerId || this.state === "Disabled") continue;
      const frame = sent.raw ? this.#readRaw(sent) : sent;
      const fields = frame && this.#feed.take(frame, arrival, this.#host.loop.nowMs);
      if (!fields) continue;
      if (this.state !== "Operational") this.#host.log.info(`PubSub is receiving from ${this.#name}`);
      this.state = "Operational";
      this.#silence.start(this.#timeoutMs);
      if (frame.kind === "keyframe" && fields.length > 0) this.#missTargets(fields);
      if (fields.length > 0) this.#use(fields);
    }
  }

  #readRaw(frame: Frame): Frame | undefined {
    let why = "and its reader has no layout";
    try {
      if (this.#layout.length > 0) return withLayout(frame, this.#layout);
    } catch (error) {
      if (!(error instanceof StatusError)) throw error;
      why = `that does not fit its reader's layout. ${error.reason}`;
    }
    return void this.#sender.reject(`${this.#name} sends RawData ${why}`);
  }

  #use(fields: readonly Field[]): void {
    for (const field of fields) for (const key of keysOf(field)) this.#targets.get(key)?.write(field);
    try {
      this.#options.onData?.(new Map(fields.map((field) => [keysOf(field)[0], field.value])));
    } catch (error) {
      failureOf(this.#host.loop, () => `The reader of ${this.#name}`, error);
    }
  }

  #missTargets(fields: readonly Field[]): void {
    const keys = new Set(fields.flatMap(keysOf));
    const hint = fields[0].name === undefined ? "; with no metadata, fields go by their index from 0" : "";
    for (const key of this.#targets.keys()) if (!keys.has(key)) this.#warn(key, `There is no such field${hint}`);
  }

  #onSilence(): void {
    this.state = "Error";
    this.#host.log.warn(`PubSub has heard nothing from ${this.#name} for ${this.#timeoutMs / 1000} s`);
    for (const target of this.#targets.values()) target.markStale();
  }

  #warn(key: string, why: string): void {
    this.#log.write("warn", key, `Field ${key} from ${this.#name} is not written: ${why}`);
  }
}

function keysOf({ name, index }: Field): string[] {
  return [...new Set([name, index?.toString()])].filter((key) => key !== undefined);
}

function checkTopic(topic: string): string {
  if (/^[^+#\p{C}]{1,1024}$/u.test(topic)) return topic;
  throw new RangeError(`${JSON.stringify(topic)} is not a topic: use up to 1024 printable characters, with no + or #`);
}
