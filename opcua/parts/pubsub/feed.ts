import { BUILTIN_NAMES, type BuiltinName, NULL_VARIANT } from "../../types/builtin.ts";
import type { DataSetMetaDataType } from "../../codec/generated/structures.ts";
import { isBad } from "../../types/status.ts";
import type { Arrival } from "./connection.ts";
import { valueAs } from "./messages/json_field.ts";
import type { Field, Frame } from "./messages/message.ts";

/** What has become of one writer's frames. */
export interface ReaderCounters {
  /** Taken, not counting keep-alives. */
  received: number;
  /** Dropped as repeated, older than one that was taken, or retained. */
  stale: number;
  /** Missing, to judge by the sequence numbers. */
  lost: number;
}

/** One writer as a subscriber follows it: which frames are news, and what their fields are called. */
export class Feed {
  readonly counters: ReaderCounters = { received: 0, stale: 0, lost: 0 };
  readonly #timeoutMs: number;
  readonly #isWanted: (name: string) => boolean;
  /** Of the wanted fields alone, so that a publisher cannot make a subscriber keep much. */
  #names: Map<number, string> = new Map();
  #types: Map<string, BuiltinName | undefined> = new Map();
  #majorVersion: number = 0;
  #expected: number | undefined;
  #lastTimestampMs: number = -Infinity;
  #lastTakenMs: number = -Infinity;

  constructor(timeoutMs: number, isWanted: (name: string) => boolean) {
    this.#timeoutMs = timeoutMs;
    this.#isWanted = isWanted;
  }

  describe({ fields, configurationVersion }: DataSetMetaDataType): void {
    this.#majorVersion = configurationVersion.majorVersion;
    this.#names = new Map();
    this.#types = new Map();
    fields.forEach(({ name, builtInType }, index) => {
      if (name === null || !this.#isWanted(name) || this.#types.has(name)) return;
      this.#names.set(index, name);
      this.#types.set(name, builtInType > 0 ? BUILTIN_NAMES[builtInType] as BuiltinName | undefined : undefined);
    });
  }

  /** The fields of a frame, with the names and types that the metadata gives them; undefined if the frame is stale. */
  take(frame: Frame, { encoding, wasRetained }: Arrival, nowMs: number): Field[] | undefined {
    // A publisher that was away may not have been able to go on counting.
    if (nowMs - this.#lastTakenMs >= this.#timeoutMs || this.#isRestart(frame)) this.#expected = undefined;
    if (wasRetained || !this.#isNews(frame, encoding.sequenceModulus)) {
      this.counters.stale++;
      return undefined;
    }
    this.#lastTakenMs = nowMs;
    this.#lastTimestampMs = frame.timestamp?.getTime() ?? -Infinity;
    if (frame.kind !== "keepalive") this.counters.received++;
    const fields = frame.kind === "deltaframe" ? frame.fields.filter(saysSomething) : frame.fields;
    return fields.map((field) => this.#resolve(field, frame));
  }

  #isRestart({ kind, sequenceNumber, timestamp }: Frame): boolean {
    return kind === "keyframe" && sequenceNumber === 0 && (timestamp?.getTime() ?? -Infinity) > this.#lastTimestampMs;
  }

  /** Part 14, 7.2.3: a number is newer if it is less than a quarter of the range ahead. */
  #isNews({ kind, sequenceNumber }: Frame, modulus: number): boolean {
    if (sequenceNumber === undefined) return true;
    const gap = ((sequenceNumber - (this.#expected ?? sequenceNumber)) % modulus + modulus) % modulus;
    if (gap >= modulus / 4) return false;
    this.counters.lost += gap;
    this.#expected = kind === "keepalive" ? sequenceNumber : sequenceNumber + 1;
    return true;
  }

  #resolve(field: Field, { version, status }: Frame): Field {
    const isDescribed = !version?.majorVersion || version.majorVersion === this.#majorVersion;
    const name = field.name ?? (isDescribed ? this.#names.get(field.index!) : undefined);
    if (isBad(status)) return { index: field.index, name, value: { status } };
    const type = isDescribed && name !== undefined ? this.#types.get(name) : undefined;
    return type ? { index: field.index, name, value: valueAs(field, type) } : { ...field, name };
  }
}

/** open62541 fills a delta frame up with empty fields of index 0. */
function saysSomething({ value: { value = NULL_VARIANT, status, sourceTimestamp } }: Field): boolean {
  return value.type !== "Null" || status !== undefined || sourceTimestamp !== undefined;
}
