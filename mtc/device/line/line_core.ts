import { messageOf } from "../../../hal/loop/logger.ts";
import type { Loop } from "../../../hal/loop/loop.ts";
import type { Board, Device } from "../device.ts";
import { type Done, MtcError } from "../errors.ts";
import { changeFor } from "./changes.ts";
import { KeyEdges, type KeyEvent } from "./key_edges.ts";
import { type Memories, volatileMemories } from "./persistent_state.ts";
import type { Target } from "./names.ts";
import { Outputs } from "./outputs.ts";
import { ProcessImage } from "./process_image.ts";
import { ScanSchedule } from "./scan_schedule.ts";
import { WatchdogKeeper } from "./watchdog.ts";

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
  /** Without them nothing is kept between runs. */
  readonly memories?: Memories;
  /** Only looks: nothing is written to the device, counted or saved. */
  readonly passive?: boolean;
}

/** The line as the loop sees it, with callbacks. `Line` puts promises and names on top. */
export class LineCore {
  readonly board: Board;
  readonly loop: Loop;
  readonly device: Device;
  readonly image: ProcessImage;
  readonly schedule: ScanSchedule;
  readonly keys: KeyEdges;
  readonly watchdog: WatchdogKeeper;
  readonly #outputs: Outputs;
  readonly #passive: boolean;
  readonly #keyListeners: Set<(event: KeyEvent) => void> = new Set();
  readonly #listeners: Set<(event: LineEvent) => void> = new Set();

  /** Opens the board's device, and begins to read every variable once. */
  static open(setup: LineSetup, done: (result: LineCore | MtcError) => void): void {
    const { board, loop, passive = false, memories = volatileMemories() } = setup;
    const device = board.createDevice({ loop, passive, memory: memories.controller });
    let line: LineCore | undefined;
    let startedByReset = false;
    device.open({
      changed: (name) => line?.image.expire(line.image.entries[name]),
      wasReset: () => line ? line.#restart() : startedByReset = true,
    }, (error) => {
      if (error) return device.close(() => done(error));
      line = new LineCore({ board, loop, passive, memories }, device);
      if (!passive && startedByReset) line.#noteReset();
      else if (!passive) line.watchdog.takeOver();
      // The firmware's version comes first, as a write to the watchdog waits for it.
      for (const entry of [line.image.entries.MtcVersion, ...Object.values(line.image.entries)]) {
        if (!entry.isKnown) line.image.request(entry);
      }
      done(line);
    });
  }

  private constructor({ board, loop, passive, memories }: Required<LineSetup>, device: Device) {
    const image = this.image = new ProcessImage(device, loop);
    this.board = board;
    this.loop = loop;
    this.device = device;
    this.#passive = passive;
    this.schedule = new ScanSchedule(image, loop);
    this.keys = new KeyEdges(image, (event) => this.#tell(this.#keyListeners, event));
    this.#outputs = new Outputs(device, image, loop.log);
    const onChange = (timeoutMs: number): void =>
      this.#tell(this.#listeners, timeoutMs > 0 ? { kind: "watchdogArmed", timeoutMs } : { kind: "watchdogDisarmed" });
    this.watchdog = new WatchdogKeeper({
      device,
      image,
      loop,
      memory: memories.watchdog,
      bootId: board.bootId,
      onChange,
    });
    image.contact.onChange = (): void => {
      const { error } = image.contact;
      this.#tell(this.#listeners, error ? { kind: "contactLost", error } : { kind: "contactRestored" });
    };
  }

  /** Checks a value and writes it. `done` is called once the device has taken it, or it has failed. */
  write(target: Target, value: unknown, done: Done): void {
    const { isSupported, sample, definition } = this.image.entries[target.name];
    const change = isSupported || definition.access === "R" ? changeFor(target, value) : sample.error!;
    if (change instanceof MtcError) done(change);
    else if (this.#passive) done(new MtcError("readOnly", "This line was opened only to look"));
    else if (definition.group === "Watchdog") this.watchdog.write(change, done);
    else this.#outputs.write(change, done);
  }

  /** Calls `listener` for each edge that a scan sees, and causes no scan. Returns a function that ends this. */
  onKey(listener: (event: KeyEvent) => void): () => void {
    return subscribe(this.#keyListeners, listener);
  }

  /** Returns a function that ends this. */
  onEvent(listener: (event: LineEvent) => void): () => void {
    return subscribe(this.#listeners, listener);
  }

  /** Disarms the watchdog, saves and lets go of the device. */
  close(done: () => void): void {
    this.schedule.close();
    this.image.close();
    this.watchdog.disarm(() => this.device.close(done));
  }

  #noteReset(): void {
    this.loop.log.warn("The PC was reset by its watchdog");
    this.watchdog.noteReset();
  }

  #restart(): void {
    this.#noteReset();
    this.#outputs.forget();
    this.image.restart();
    this.#tell(this.#listeners, { kind: "watchdogReset" });
  }

  #tell<Event>(listeners: ReadonlySet<(event: Event) => void>, event: Event): void {
    for (const listener of [...listeners]) {
      try {
        listener(event);
      } catch (error) {
        this.loop.log.error(`A listener failed: ${messageOf(error)}`);
      }
    }
  }
}

function subscribe<Event>(listeners: Set<(event: Event) => void>, listener: (event: Event) => void): () => void {
  const own = (event: Event): void => listener(event);
  listeners.add(own);
  return (): void => void listeners.delete(own);
}
