import { messageOf } from "../../../hal/loop/logger.ts";
import type { Loop } from "../../../hal/loop/loop.ts";
import { type Step, together } from "../../../hal/loop/serial_queue.ts";
import { Signal } from "../../../hal/loop/signal.ts";
import type { Board, Change, Device } from "../device.ts";
import { type Done, MtcError } from "../errors.ts";
import type { KeyNames } from "../key_names.ts";
import type { MtcDefinition } from "../mtc_definition.ts";
import type { Variable, VariableSource } from "../table.ts";
import { definitionOf, VARIABLE_NAMES, type VariableName } from "../variables.ts";
import { refusalOf } from "./changes.ts";
import { KeyEdges, type KeyEvent } from "./key_edges.ts";
import { OpenTable } from "./open_table.ts";
import { Outputs } from "./outputs.ts";
import { type Persistence, volatilePersistence } from "./persistent_state.ts";
import { ProcessImage } from "./process_image.ts";
import { ScanSchedule } from "./scan_schedule.ts";
import type { VariableState } from "./variable_state.ts";
import { WatchdogKeeper } from "./watchdog.ts";
import { WriteQueue, type WriteRule } from "./write_queue.ts";

/** Something that happened to the device as a whole. */
export type LineEvent =
  | { readonly kind: "contactLost"; readonly error: MtcError }
  | { readonly kind: "contactRestored" }
  | { readonly kind: "watchdogArmed"; readonly timeoutMs: number }
  | { readonly kind: "watchdogDisarmed" }
  | { readonly kind: "watchdogReset" };

/** What a line is opened with. */
export interface LineSetup {
  readonly board: Board;
  readonly loop: Loop;
  /** Without it nothing is kept between runs. */
  readonly persistence?: Persistence;
  /** The line only reads: nothing is written to the device, counted or saved. */
  readonly passive?: boolean;
  /** Opens even if the device, or a part of it, is missing, and takes that up when it appears. */
  readonly keepsTrying?: boolean;
  /** What supplies variables beside the device, such as the host. */
  readonly sources?: readonly VariableSource[];
  /** Opens at once, while the sources are still finding their variables. */
  readonly skipsWaitForSources?: boolean;
  readonly names?: KeyNames;
}

/** The line as the loop sees it, with callbacks. `Line` puts promises and names on top. */
export class LineCore {
  readonly board: Board;
  readonly loop: Loop;
  readonly device: Device;
  /** Every variable: the MTC's, the board's own and the supplied ones. */
  readonly variables: OpenTable;
  readonly image: ProcessImage;
  readonly schedule: ScanSchedule;
  readonly keys: KeyEdges;
  readonly watchdog: WatchdogKeeper;
  /** Present until the sources have added the variables that there are at the start. */
  openingSources: Promise<void> | undefined;
  readonly #writes: WriteQueue;
  readonly #rules: Map<Variable, WriteRule> = new Map();
  readonly #outputs: Outputs;
  readonly #passive: boolean;
  readonly #sources: readonly VariableSource[];
  readonly #logFailure = (error: unknown): void => this.loop.log.error(`A listener failed: ${messageOf(error)}`);
  readonly #keyEdge: Signal<[KeyEvent]> = new Signal(this.#logFailure);
  readonly #event: Signal<[LineEvent]> = new Signal(this.#logFailure);

  /** Opens the board's device and the sources, and begins to read every variable once. */
  static open(setup: LineSetup, done: (result: LineCore | MtcError) => void): void {
    const { board, loop, passive = false, keepsTrying, persistence = volatilePersistence() } = setup;
    const device = board.createDevice({ loop, passive, keepsTrying, persistentState: persistence.controller });
    let line: LineCore | undefined;
    let startedByReset = false;
    device.open({
      changed: (name) => line?.image.expire(line.image.byName[name as VariableName]),
      wasReset: () => line ? line.#restart() : startedByReset = true,
    }, (error) => {
      if (error) return device.close(() => done(error));
      const opened = line = new LineCore(setup, persistence, device);
      const { image, variables } = opened;
      if (!passive && startedByReset) opened.#noteReset();
      else if (!passive) opened.watchdog.takeOver();
      // The firmware's version comes first, as a write to the watchdog waits for it.
      for (const state of [image.byName.MtcVersion, ...image.states, ...image.presenceChecks]) {
        if (!state.isKnown) image.request(state);
      }
      const { promise, resolve } = Promise.withResolvers<void>();
      opened.openingSources = promise;
      together(opened.#sources.map((source): Step<never> => (next) => source.open(variables, next)), () => {
        opened.openingSources = undefined;
        resolve();
        loop.wantTurn();
        if (!setup.skipsWaitForSources) done(opened);
      });
      if (setup.skipsWaitForSources) done(opened);
    });
  }

  private constructor(setup: LineSetup, persistence: Persistence, device: Device) {
    const { board, loop } = setup;
    const image = this.image = new ProcessImage(device, loop, definitionsFor(setup));
    const queue = this.#writes = new WriteQueue(device, image, loop.log);
    this.board = board;
    this.loop = loop;
    this.device = device;
    this.#passive = setup.passive ?? false;
    this.#sources = setup.sources ?? [];
    this.schedule = new ScanSchedule(image, loop);
    this.variables = new OpenTable(image, this.schedule, loop);
    this.keys = new KeyEdges(image, (event) => this.#keyEdge.emit(event));
    this.#outputs = new Outputs(device, image, queue, loop.log);
    this.watchdog = new WatchdogKeeper({
      ...{ device, image, queue, loop, persistentState: persistence.watchdog, bootId: board.bootId },
      onChange: (timeoutMs) =>
        this.#event.emit(timeoutMs > 0 ? { kind: "watchdogArmed", timeoutMs } : { kind: "watchdogDisarmed" }),
    });
    for (const state of image.states) if (state.definition.access !== "R") this.#rules.set(state, this.#ruleFor(state));
    image.contact.onChange = (): void => {
      const { error } = image.contact;
      this.#event.emit(error ? { kind: "contactLost", error } : { kind: "contactRestored" });
    };
  }

  /**
   * Checks a value for a variable, or for its element `index`, and writes it. `done` is called once the device has
   * taken it, or it has failed.
   */
  write(variable: Variable, index: number | undefined, given: unknown, done: Done): void {
    const { isSupported, sample, definition } = variable;
    // The caller may change its array while the write waits.
    const value = Array.isArray(given) || given instanceof Uint8Array ? [...given] : given;
    const refusal = isSupported || definition.access === "R" ? refusalOf(definition, index, value) : sample.error;
    if (refusal) return done(refusal);
    if (this.#passive) return done(new MtcError("readOnly", "This line was opened only to look"));
    this.#writes.add(variable as VariableState, this.#rules.get(variable)!, value as Change["value"], index, done);
  }

  /** Calls `listener` for each edge that a scan sees, and causes no scan. Returns a function that ends this. */
  onKey(listener: (event: KeyEvent) => void): () => void {
    return this.#keyEdge.listen(listener);
  }

  /** Returns a function that ends this. */
  onEvent(listener: (event: LineEvent) => void): () => void {
    return this.#event.listen(listener);
  }

  /** Disarms the watchdog, saves, and lets go of the device and the sources. */
  close(done: () => void): void {
    this.schedule.close();
    this.image.close();
    this.variables.close();
    const closeDevice: Step<never> = (closed) => this.watchdog.disarm(() => this.device.close(closed));
    together([closeDevice, ...this.#sources.map((source): Step<never> => (closed) => source.close(closed))], done);
  }

  #ruleFor(state: VariableState): WriteRule {
    const { writeRule } = state.definition;
    return writeRule === "feed" || writeRule === "timeout"
      ? this.watchdog.rules[writeRule]
      : this.#outputs.ruleFor(state);
  }

  #noteReset(): void {
    this.loop.log.warn("The PC was reset by its watchdog");
    this.watchdog.noteReset();
  }

  #restart(): void {
    this.#noteReset();
    this.#outputs.forget();
    this.image.restart();
    this.#event.emit({ kind: "watchdogReset" });
  }
}

/** The MTC's rows, with the user's names for keys and LEDs, then the board's own. */
export function definitionsFor({ board, names }: Pick<LineSetup, "board" | "names">): MtcDefinition[] {
  const labels: Partial<Record<VariableName, KeyNames["keys"]>> = { Mkeys: names?.keys, MkeyLeds: names?.leds };
  const mtc = VARIABLE_NAMES.map((name) => ({
    ...definitionOf(name),
    elementLabels: labels[name],
    ...board.columns?.[name],
  }));
  return [...mtc, ...board.custom ?? []];
}
