import type { Job, Loop } from "../../../../hal/loop/loop.ts";
import { type AlarmState, type Level, levelOf, type Limit } from "../../../../opcua/parts/alarms/state.ts";
import type { NodeId, StatusCode } from "../../../../opcua/types/builtin.ts";
import * as Status from "../../../../opcua/types/generated/status.ts";
import type { AlarmHealth } from "../../../device/definition.ts";

/** The states of NAMUR NE 107, by their numbers in DI's DeviceHealth. */
export const HEALTH_STATES = ["NORMAL", "FAILURE", "CHECK_FUNCTION", "OFF_SPEC", "MAINTENANCE_REQUIRED"] as const;

/** How the device is doing. */
export type Health = typeof HEALTH_STATES[number];

/** What an alarm is told: a measurement if it has limits, and otherwise whether it has a cause, or that in words. */
export type Reading = boolean | number | string;

/** What is wrong. */
export interface Trouble {
  readonly text: string;
  readonly health: AlarmHealth;
  readonly severity: number;
}

/** What an alarm watches, and what it then says. */
export interface AlarmDefinition {
  readonly name: string;
  /** Its variable or element, by name and by node. */
  readonly input?: { readonly name: string; readonly id: NodeId };
  readonly description: string;
  /** What it says once all is well again. */
  readonly normalText: string;
  readonly onDelayMs: number;
  /** Present for a limit alarm. */
  readonly limits?: Partial<Record<Limit, number>>;
  readonly hysteresis?: number;
  /** It is rarely raised, so its condition's nodes are not made before that. */
  readonly isLazy?: boolean;
  /** It tells of something that has happened, and ends at once. So it never bears on the health. */
  readonly isMomentary?: boolean;
  /** The line logs the cause itself. */
  readonly isUnlogged?: boolean;
  troubleAt(level: Level, reading: Reading | undefined): Trouble;
}

/** The last time that an alarm was raised. */
export interface Occurrence {
  /** In milliseconds since 1970. */
  readonly raisedMs: number;
  readonly text: string;
}

/** What an alarm needs of its Part 9 condition. */
export interface AlarmCondition {
  set(input: boolean | number): void;
  setQuality(quality: StatusCode): void;
  acknowledge(user: string, comment?: string): void;
}

/**
 * Something that can be wrong with the device. Once it has a condition, that decides when it is active, as it knows what
 * operators have done. Without one it decides by itself, and waits for no acknowledgement.
 */
export class Alarm {
  definition: AlarmDefinition;
  /** The latest that there was. */
  reading: Reading | undefined;
  /** What is wrong, while it is active. */
  trouble: Trouble | undefined;
  occurrence: Occurrence | undefined;
  /** The state of its condition, if it has one. */
  state: AlarmState | undefined;
  readonly #loop: Loop;
  readonly #onChange: () => void;
  readonly #onDelay: Job;
  #condition: AlarmCondition | undefined;
  #level: Level | undefined;
  /** The level of the reading, which the alarm may have yet to follow. */
  #input: Level | undefined;
  #quality: StatusCode = Status.Good;
  #hasLostInput: boolean = false;

  constructor(definition: AlarmDefinition, loop: Loop, onChange: () => void) {
    this.definition = definition;
    this.#loop = loop;
    this.#onChange = onChange;
    this.#onDelay = loop.job(() => this.#show(this.#input));
  }

  get isAcknowledged(): boolean {
    return !this.state?.isEnabled || this.state.isAcknowledged;
  }

  /** Whether it is active, or waits to be acknowledged. */
  get isStanding(): boolean {
    return this.trouble !== undefined || !this.isAcknowledged;
  }

  /** Whether it is active, or will be once its delay has passed. */
  get hasCause(): boolean {
    return this.trouble !== undefined || this.#onDelay.pending;
  }

  /** What it says once it has ended. A full disk that was unplugged does not have room again. */
  get endText(): string {
    const { input, normalText } = this.definition;
    return this.#hasLostInput && input ? `${input.name} is no longer there` : normalText;
  }

  /** Takes a new reading. */
  observe(reading: Reading): void {
    this.#hasLostInput = false;
    this.#take(reading);
  }

  /** Takes the reason why there is no new reading. The alarm stays as it is. */
  hold(quality: StatusCode): void {
    this.#quality = quality;
    this.#condition?.setQuality(quality);
  }

  /** Ends it, because what it watches is no longer there. */
  end(): void {
    const { limits } = this.definition;
    this.#hasLostInput ||= this.hasCause;
    if (!limits) return this.#take(false);
    const [low, high] = [limits.Low ?? limits.LowLow ?? -Infinity, limits.High ?? limits.HighHigh ?? Infinity];
    // A value at one limit is within it, and further than the hysteresis from the other.
    this.#take((this.#level ?? this.#input)?.startsWith("High") ? low : high);
  }

  /** Does nothing unless it waits for that. */
  acknowledge(user: string, comment?: string): void {
    if (!this.isAcknowledged) this.#condition!.acknowledge(user, comment);
  }

  /** Leaves the decisions to a condition, whose changes must come to `follow`. `saved` is from before a restart. */
  handOver(condition: AlarmCondition, state: AlarmState, saved: Occurrence | undefined): void {
    this.#onDelay.stop();
    this.#condition = condition;
    this.state = state;
    this.occurrence ??= saved;
    if (state.level && state.isEnabled) {
      // It was active before the restart, and so has been since then.
      this.#show(state.level);
      this.occurrence = { raisedMs: state.sinceMs, text: this.reading ? this.trouble!.text : state.message };
    }
    if (this.reading !== undefined && this.#quality === Status.Good) this.#judge();
    else condition.setQuality(this.#quality);
    this.follow(this.state);
  }

  /** Takes its condition's new state. */
  follow(state: AlarmState): void {
    this.state = state;
    this.#show(state.isEnabled ? state.level : undefined, state.sinceMs);
    this.#onChange();
  }

  /** Lets go of its timer, once it is no longer wanted. */
  stop(): void {
    this.#onDelay.stop();
  }

  #take(reading: Reading): void {
    this.reading = reading;
    this.#quality = Status.Good;
    this.#judge();
  }

  #judge(): void {
    const { limits, hysteresis = 0, onDelayMs } = this.definition, { reading } = this;
    this.#input = limits
      ? levelOf(reading as number, limits, hysteresis, this.#level ?? this.#input)
      : reading
      ? "Active"
      : undefined;
    if (this.#condition) {
      this.#condition.setQuality(Status.Good);
      this.#condition.set(limits ? reading as number : Boolean(reading));
      // The same level may now have another cause.
      this.#show(this.#level);
    } else if (this.#input && !this.#level && onDelayMs > 0) {
      if (this.#onDelay.pending) return;
      this.#onDelay.start(onDelayMs);
      // It must get its condition now, or that would begin the delay again.
      if (this.definition.isLazy) this.#onChange();
    } else {
      this.#onDelay.stop();
      this.#show(this.#input);
    }
  }

  #show(level: Level | undefined, sinceMs: number = this.#loop.clock.wallMs()): void {
    const before = this.trouble;
    if (!level && !before) return;
    this.#level = level;
    const trouble = this.trouble = level && this.definition.troubleAt(level, this.reading);
    if (trouble?.text === before?.text && trouble?.health === before?.health) return;
    if (trouble) this.occurrence = { raisedMs: before ? this.occurrence!.raisedMs : sinceMs, text: trouble.text };
    if (!this.definition.isUnlogged) {
      if (!trouble) this.#loop.log.info(`Alarm ended: ${this.endText}`);
      else if (!before) this.#loop.log.warn(`Alarm: ${trouble.text}`);
    }
    this.#onChange();
  }
}
