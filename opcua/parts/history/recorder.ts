import type { Job, Loop } from "../../../hal/loop/loop.ts";
import { Variant as VariantType } from "../../codec/builtin.ts";
import { encode } from "../../codec/type.ts";
import type { Variant } from "../../types/builtin.ts";
import { equalBytes } from "../../types/bytes.ts";
import * as Status from "../../types/generated/status.ts";
import { isBad } from "../../types/status.ts";
import type { Archive } from "./archive.ts";
import { nearest } from "./raw.ts";
import { derived, justAfter, justBefore, numberOf } from "./sample.ts";
import type { Sample, Scan } from "./storage.ts";

/** Which of a variable's values are worth keeping. */
export interface RecordingRules {
  /** A number is recorded when it is more than this from the last one recorded. */
  readonly deadband: number;
  /** A value is recorded again after this long, changed or not, which bounds what a crash leaves unknown. */
  readonly repeatMs: number;
}

/** Turns one variable's changes into samples. */
export class Recorder {
  readonly #loop: Loop;
  readonly #add: (sample: Sample) => void;
  readonly #rules: RecordingRules;
  readonly #repeat: Job;
  #latest: Sample | undefined;
  #recorded: Sample | undefined;

  constructor(loop: Loop, rules: RecordingRules, add: (sample: Sample) => void) {
    this.#loop = loop;
    this.#add = add;
    this.#rules = rules;
    this.#repeat = loop.job(() => this.#recordLatestAt(loop.clock.wallMs()));
  }

  /** Takes the variable's present value. */
  offer(sample: Sample): void {
    if (sample.status === Status.BadWaitingForInitialData) return;
    this.#latest = sample;
    const last = this.#recorded;
    // The first value may date from before the last run's end, where it would not show that recording has resumed.
    if (last === undefined) this.#recordLatestAt(Math.max(sample.timeMs, this.#loop.clock.wallMs()));
    else if (sample.status !== last.status || differs(sample.value, last.value, this.#rules.deadband)) {
      this.#record(sample);
    }
  }

  /** Marks the end of recording, so that no one takes the last value to have held. */
  stop(): void {
    const nowMs = this.#loop.clock.wallMs();
    if (this.#recorded && !isBad(this.#recorded.status)) {
      if (this.#recorded.timeMs < nowMs - 1) this.#recordLatestAt(nowMs - 1);
      this.#add(derived(nowMs, Status.BadDataLost));
    }
    this.#repeat.stop();
    this.#recorded = undefined;
  }

  #recordLatestAt(timeMs: number): void {
    this.#record({ ...this.#latest!, timeMs, serverTimeMs: timeMs });
  }

  #record(sample: Sample): void {
    this.#recorded = sample;
    this.#add(sample);
    if (isBad(sample.status)) this.#repeat.stop();
    else this.#repeat.start(this.#rules.repeatMs);
  }
}

function differs(a: Variant, b: Variant, deadband: number): boolean {
  if (deadband > 0 && a.type === b.type && a.type !== "Boolean") {
    const distance = distanceOf(a, b);
    if (!Number.isNaN(distance)) return distance > deadband;
  }
  return !equalBytes(encode(VariantType, a), encode(VariantType, b));
}

/** The greatest difference between two numbers or arrays of numbers, and NaN for anything else. */
function distanceOf(a: Variant, b: Variant): number {
  const [left, right]: unknown[] = [a.value, b.value];
  if (!Array.isArray(left) || !Array.isArray(right)) return Math.abs(numberOf(a) - numberOf(b));
  if (left.length !== right.length || typeof left[0] !== "number") return NaN;
  return left.reduce((most, element, index) => Math.max(most, Math.abs(element - right[index])), 0);
}

/** Adds the end marks that a crash kept the last run from writing. Call it before any of this run's samples are stored. */
export async function markCrash(archive: Archive, names: readonly string[], nowMs: number): Promise<void> {
  const lasts = await Promise.all(names.map(async (name) => {
    const read = (scan: Scan) => archive.read((storage) => storage.readSamples(name, scan));
    // The clock may have been reset to before all of them.
    const [past, any] = await Promise.all([
      nearest(read, justBefore(nowMs), true),
      nearest(read, justAfter(Infinity), true),
    ]);
    const last = past ?? any;
    return last && !isBad(last.status) ? last.timeMs : -Infinity;
  }));
  const endMs = lasts.reduce((a, b) => Math.max(a, b), -Infinity) + 1;
  names.forEach((name, index) => {
    if (lasts[index] > -Infinity) archive.addSample(name, derived(endMs, Status.BadDataLost));
  });
}
