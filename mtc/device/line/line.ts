import { messageOf } from "../../../hal/loop/logger.ts";
import type { Done } from "../errors.ts";
import { Simulator } from "../simulator/simulator.ts";
import type { VariableType } from "../definition.ts";
import type { Variable } from "../table.ts";
import type { NameText, ValueAt, WriteValue } from "./typed_names.ts";
import type { Sample } from "../sample.ts";
import { unfittedElement } from "./conversion.ts";
import type { KeyEvent } from "./key_edges.ts";
import { LineCore, type LineEvent, type LineSetup } from "./line_core.ts";
import { onLoop } from "./on_loop.ts";
import type { WatchdogState } from "./watchdog.ts";

/** What a line tells of one of its variables. */
export interface VariableInfo {
  /** The name to read, write and watch it by. */
  readonly name: string;
  /** Its type, or that of each element. */
  readonly type: VariableType;
  /** The number of elements, if it is an array. */
  readonly length?: number;
  /** Whether it is read, written or both. */
  readonly access: "R" | "W" | "RW";
  /** One sentence on what it means. */
  readonly description: string;
  /** The symbol of its unit. */
  readonly unit?: string;
  /** The values that may be written; of a measurement, those to expect. */
  readonly range?: readonly [low: number, high: number];
  /** What each value from 0, or false and true, stands for. */
  readonly states?: readonly string[];
}

const DEFAULT_PERIOD_MS = 1000;

/** The variables of the MTC, the board and the host, to read, write and watch. Failures are `MtcError`s. */
export class Line implements AsyncDisposable {
  /** Present on a simulated board. */
  readonly simulator: Simulator | undefined;
  readonly #core: LineCore;
  readonly #afterClose: (() => Promise<void>) | undefined;
  #closing: Promise<void> | undefined;

  /** Opens a board on a loop that is running. `afterClose` frees whatever was made for it. */
  static async open(setup: LineSetup, afterClose?: () => Promise<void>): Promise<Line> {
    const core = await onLoop<LineCore>(setup.loop, (done) => LineCore.open(setup, done));
    return new Line(core, afterClose);
  }

  /** The callback interface under a line, for the parts of this program that live in the loop. */
  static coreOf(line: Line): LineCore {
    return line.#core;
  }

  private constructor(core: LineCore, afterClose?: () => Promise<void>) {
    this.#core = core;
    this.#afterClose = afterClose;
    this.simulator = Simulator.of(core);
  }

  /** The name of the board. */
  get board(): string {
    return this.#core.board.name;
  }

  /** False while the device, or a part of it, does not answer. */
  get inContact(): boolean {
    return this.#core.image.contact.error === undefined;
  }

  /** The variables that this PC has at present. The host's may come and go. */
  get variables(): VariableInfo[] {
    return [...this.#core.variables.all()].filter(({ isSupported }) => isSupported).map(({ definition }) => {
      const { name, type, length, access, description, unit, range, states } = definition;
      return { name, type, length, access, description, unit, range, states };
    });
  }

  /** The watchdog, as far as this program knows it. */
  get watchdog(): WatchdogState {
    return this.#core.watchdog.state;
  }

  /** Reads from the device, unless the last value is younger than `maxAgeMs`. Concurrent reads share one exchange. */
  async read<Text extends NameText>(name: Text, options: { readonly maxAgeMs?: number } = {}): Promise<ValueAt<Text>> {
    const { variables, loop } = this.#core;
    const { variable, index } = variables.find(name);
    const { maxAgeMs = 0 } = options;
    const sample = await onLoop<Sample>(
      loop,
      (done) => variables.ensure(variable, maxAgeMs, () => done(variable.sample)),
    );
    const { value, error } = pickerOf(variable, index)(sample);
    if (error) throw error;
    return value as ValueAt<Text>;
  }

  /** Finishes once the device has taken the value. A write that is refused changes nothing. */
  async write<Text extends NameText>(name: Text, value: WriteValue<Text>): Promise<void> {
    const { variable, index } = this.#core.variables.find(name);
    await onLoop<undefined>(this.#core.loop, (done: Done) => this.#core.write(variable, index, value, done));
  }

  /**
   * Scans a variable every `periodMs` (1000 unless given; keys always as often as the board allows), and calls
   * `listener` with its present sample and then with each change. Returns a function that ends this.
   */
  watch<Text extends NameText>(
    name: Text,
    listener: (sample: Sample<ValueAt<Text>>) => void,
    options: { readonly periodMs?: number } = {},
  ): () => void {
    const { variables, loop } = this.#core;
    const { variable, index } = variables.find(name);
    const { periodMs = DEFAULT_PERIOD_MS } = options;
    if (!(periodMs >= 0)) throw new RangeError(`Cannot scan ${variable.name} every ${periodMs} ms`);
    const pick = pickerOf(variable, index);
    let last: Sample | undefined;
    const report = (whole: Sample): void => {
      const sample = pick(whole);
      if (sample.error?.code === "waiting" || (last && last.value === sample.value && last.error === sample.error)) {
        return;
      }
      last = sample;
      loop.wantTurn();
      try {
        listener(sample as Sample<ValueAt<Text>>);
      } catch (error) {
        loop.log.error(`A watcher of ${variable.name} failed: ${messageOf(error)}`);
      }
    };
    const attach = (current: Variable): () => void => {
      const demand = variables.demand(current);
      const first = loop.after(0, () => variables.ensure(current, periodMs, () => watching && report(current.sample)));
      const stopListening = current.onChange(report);
      let watching = true;
      demand.set(periodMs);
      return (): void => {
        watching = false;
        first.stop();
        stopListening();
        demand.set(Infinity);
      };
    };
    // A variable of the host's may go and come back, as a drive does.
    return variables.follow((each) => each.name === variable.name ? attach(each) : undefined);
  }

  /** Scans the keys, and calls `listener` for every press and release, in order. Returns a function that ends this. */
  onKey(listener: (event: KeyEvent) => void): () => void {
    const { schedule, image } = this.#core;
    const demand = schedule.demand(image.byName.MkeyMatrix);
    const stopListening = this.#core.onKey(this.#turning(listener));
    demand.set(0);
    return (): void => {
      stopListening();
      demand.set(Infinity);
    };
  }

  /** Calls `listener` when contact is lost or restored, and for the watchdog. Returns a function that ends this. */
  onEvent(listener: (event: LineEvent) => void): () => void {
    return this.#core.onEvent(this.#turning(listener));
  }

  /** Disarms the watchdog, saves what is kept, and lets go of the device. May be repeated. */
  close(): Promise<void> {
    const closeCore = (done: (result: undefined) => void): void => this.#core.close(() => done(undefined));
    return this.#closing ??= onLoop(this.#core.loop, closeCore).then(this.#afterClose);
  }

  /** Closes the line at the end of an `await using` block. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** A listener may resolve promises, which need the runtime to turn. */
  #turning<Event>(listener: (event: Event) => void): (event: Event) => void {
    return (event: Event): void => {
      this.#core.loop.wantTurn();
      listener(event);
    };
  }
}

/** What takes an element's sample from its array's. */
function pickerOf({ definition }: Variable, index: number | undefined): (sample: Sample) => Sample {
  if (index === undefined) return (sample) => sample;
  const error = unfittedElement(definition, index);
  if (error) return ({ timeMs }) => ({ value: undefined, error, timeMs });
  return (sample) => ({ ...sample, value: (sample.value as readonly number[] | undefined)?.[index] });
}
