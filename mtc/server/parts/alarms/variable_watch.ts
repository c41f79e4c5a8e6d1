import type { Job, Loop } from "../../../../hal/loop/loop.ts";
import type { StatusCode } from "../../../../opcua/types/builtin.ts";
import type { Quality } from "../../../device/sample.ts";
import type { Alarm } from "./alarm.ts";

/** After this long, a variable that has never been read counts as failed. */
const FIRST_READING_MS = 15_000;
/** Time enough for the other parts of a device to fail too, if the whole of it is lost. */
const UNREACHABLE_MS = 10_000;

/** What is known of a variable, whether it is in the table or in an imported model. */
export interface Observation {
  readonly quality: Quality;
  /** Present while contact is lost. It says whether that is so for the whole device, which is one alarm and not many. */
  readonly isDeviceLost?: () => boolean;
  readonly value?: unknown;
  readonly status: StatusCode;
  readonly cause?: string;
}

/** An alarm on the variable's value, or on one element. */
export interface ValueAlarm {
  readonly alarm: Alarm;
  readonly index?: number;
  /** For a Boolean, the value that raises the alarm. */
  readonly when?: boolean;
}

/** What a watch feeds. */
export interface WatchParts {
  readonly loop: Loop;
  readonly alarms: readonly ValueAlarm[];
  /** Absent if a failure of the variable is no alarm. */
  readonly failure?: Alarm;
  readonly failureDelayMs: number;
  /** Called when the first reading, or the first failure, has been dealt with. */
  onKnown(): void;
}

/** Feeds the alarms of one variable: those on its value, and the one for having no value. */
export class VariableWatch {
  /** False until it is known whether the variable is well. */
  isKnown: boolean = false;
  readonly #parts: WatchParts;
  readonly #failing: Job;
  #cause: string = "";
  #isDeviceLost: Observation["isDeviceLost"];

  constructor(parts: WatchParts) {
    this.#parts = parts;
    this.#failing = parts.loop.job(() => this.#fail());
  }

  /** All that it feeds. */
  get alarms(): Alarm[] {
    const { alarms, failure } = this.#parts;
    return [...alarms.map(({ alarm }) => alarm), ...failure ? [failure] : []];
  }

  /** The alarm for having no value, if there is one. */
  get failure(): Alarm | undefined {
    return this.#parts.failure;
  }

  observe({ quality, value, status, cause = "", isDeviceLost }: Observation): void {
    const { alarms, failure, failureDelayMs } = this.#parts;
    for (const { alarm, index, when } of alarms) {
      if (quality === "notFitted") alarm.end();
      else if (quality !== "good") alarm.hold(status);
      else {
        const element = index === undefined ? value : (value as ArrayLike<unknown>)[index];
        alarm.observe(when === undefined ? Number(element) : element === when);
      }
    }
    this.#cause = quality === "pending" ? "it has given no value yet" : cause;
    // The wait for a lost contact is another than that for a failed sensor.
    const wasUnreachable = this.#isDeviceLost !== undefined;
    if (wasUnreachable !== (isDeviceLost !== undefined)) this.#failing.stop();
    this.#isDeviceLost = isDeviceLost;
    if (quality === "good" || quality === "notFitted") {
      this.#failing.stop();
      if (quality === "good") failure?.observe(false);
      else failure?.end();
      this.#know();
    } else if (isDeviceLost) {
      if (!this.#failing.pending) this.#failing.start(Math.max(failureDelayMs, UNREACHABLE_MS));
    } else if (quality === "failed" && ((!this.isKnown && !wasUnreachable) || failure?.trouble)) {
      // The delay is for a sensor that has worked. One that is dead from the start must never look well.
      this.#fail();
    } else if (!this.#failing.pending) {
      this.#failing.start(quality === "pending" ? FIRST_READING_MS : failureDelayMs);
    }
  }

  stop(): void {
    this.#failing.stop();
  }

  #fail(): void {
    if (this.#isDeviceLost?.()) return void this.#failing.start(UNREACHABLE_MS);
    this.#failing.stop();
    this.#parts.failure?.observe(this.#cause || true);
    this.#know();
  }

  #know(): void {
    if (this.isKnown) return;
    this.isKnown = true;
    this.#parts.onKnown();
  }
}
