import type { Logger } from "../../../hal/loop/logger.ts";
import { unpackCells } from "../../../hal/registers/matrix.ts";
import { inSequence, SerialQueue, type Step } from "../../../hal/loop/serial_queue.ts";
import type { Change, Device } from "../device.ts";
import { type Done, MtcError } from "../errors.ts";
import { Commanded, type Run } from "./commanded.ts";
import type { Entry } from "./entry.ts";
import type { ProcessImage } from "./process_image.ts";

/** How many writes may wait. */
export const WRITE_CAPACITY = 1024;

/** How old the key level and its mode may be when a write relies on them. */
const LEVEL_AGE_MS = 20;

/** Sends changes to the device, and tells the process image how the link fared. */
export function send(device: Device, image: ProcessImage, changes: readonly Change[], done: Done): void {
  const lane = image.entries[changes[0].name].lane!;
  device.write(changes, (error) => {
    if (error?.code === "communication") image.contact.noteFailure(lane, error);
    else if (!error) image.contact.noteAnswer(lane);
    done(error);
  });
}

/** The queue of all writes but the watchdog's, and the rules that tie variables together. */
export class Outputs {
  readonly #device: Device;
  readonly #image: ProcessImage;
  readonly #log: Logger;
  readonly #queue: SerialQueue = new SerialQueue();
  #commanded: Commanded = new Commanded();
  /** The restorations that are under way or waiting: at most one of each. */
  #restores: number = 0;

  constructor(device: Device, image: ProcessImage, log: Logger) {
    this.#device = device;
    this.#image = image;
    this.#log = log;
    const { MkeyLevel, MkeyLevelMode } = image.entries;
    const noteLevel = (): void => {
      // What a device shows between its return and its restoration is not what it should show.
      const inDoubt = this.#restores > 0 || [MkeyLevel, MkeyLevelMode].some(({ lane }) => lane?.error || lane?.doubted);
      if (!inDoubt) this.#commanded.noteLevel(numberIn(MkeyLevelMode), numberIn(MkeyLevel));
    };
    MkeyLevel.onChange(noteLevel);
    MkeyLevelMode.onChange(noteLevel);
    image.contact.onReturn = (): void => this.#restore();
  }

  /** Queues a change. `done` is called once the device has taken it, or it has failed. */
  write(change: Change, done: Done): void {
    if (this.#queue.size >= WRITE_CAPACITY) return done(new MtcError("busy", `${WRITE_CAPACITY} writes are waiting`));
    const entry = this.#image.entries[change.name];
    const failuresBefore = entry.lane?.failures;
    this.#queue.add((finished) => {
      const end: Done = (error) => {
        done(error);
        finished();
      };
      // A queue of writes to a silent device would take minutes to time out one by one.
      const lostMeanwhile = entry.lane?.failures !== failuresBefore ? entry.lane?.error : undefined;
      this.#image.check(entry, (error = lostMeanwhile) => error ? end(error) : this.#carryOut(change, end));
    });
  }

  /** Forgets what was commanded. */
  forget(): void {
    this.#commanded = new Commanded();
  }

  #carryOut(change: Change, done: Done): void {
    const { entries } = this.#image;
    switch (change.name) {
      case "FpdBrightness":
      case "FpdContrast":
        return this.#setDisplay(change, done);
      case "FpdDefaultBrightness":
      case "FpdDefaultContrast":
        // The values in force must be taken from the old defaults first.
        return this.#after(
          [entries.FpdBrightness, entries.FpdContrast],
          Infinity,
          done,
          () => this.#set([change], done),
        );
      case "MkeyLeds":
      case "MkeyLedMatrix":
        return this.#setLeds(change, done);
      case "MkeyLevel":
        return this.#setLevel(change, done);
      default:
        return this.#set([change], done);
    }
  }

  /** Goes on once some variables are fresh, unless the device is out of contact. */
  #after(entries: readonly Entry[], maxAgeMs: number, done: Done, next: () => void): void {
    const steps = entries.map((entry): Step<MtcError> => (read) => {
      const isOut = (): boolean =>
        entry.sample.error?.code === "communication" || entry.sample.error?.code === "closed";
      this.#image.ensure(entry, isOut() ? 0 : maxAgeMs, () => read(isOut() ? entry.sample.error : undefined));
    });
    inSequence(steps, (error) => error ? done(error) : next());
  }

  #set(changes: readonly Change[], done: Done): void {
    send(this.#device, this.#image, changes, (error) => {
      if (error) return done(error);
      const { entries } = this.#image;
      this.#commanded.note(changes);
      for (const { name, value } of changes) this.#image.set(entries[name], value);
      if (changes[0].name === "MkeyLevelMode") this.#image.expire(entries.MkeyLevel);
      if (changes[0].name.startsWith("MkeyLevel")) this.#image.whenLevelIsShown(done);
      else done();
    });
  }

  #setDisplay(change: Change, done: Done): void {
    const pair = [this.#image.entries.FpdBrightness, this.#image.entries.FpdContrast].filter((each) =>
      each.isSupported
    );
    this.#after(pair.filter(({ name }) => name !== change.name), Infinity, done, () => {
      this.#set(
        pair.map((entry) =>
          entry.name === change.name ? change : { name: entry.name, value: numberIn(entry) } as Change
        ),
        done,
      );
    });
  }

  #setLevel(change: Change, done: Done): void {
    const mode = this.#image.entries.MkeyLevelMode;
    this.#after([mode], LEVEL_AGE_MS, done, () => {
      if (change.value === 0 || mode.sample.value !== 0) return this.#set([change], done);
      done(new MtcError("wrongMode", `Key level ${change.value} needs MkeyLevelMode 1 (toggle) or 2 (one-shot)`));
    });
  }

  #setLeds(change: Change, done: Done): void {
    const { MkeyLevel, MkeyLeds, MkeyLedMatrix } = this.#image.entries;
    if (change.name === "MkeyLedMatrix" && change.index !== undefined) {
      return this.#after([MkeyLevel, MkeyLedMatrix], LEVEL_AGE_MS, done, () => {
        const matrix = MkeyLedMatrix.sample.value as number[] | undefined;
        if (!matrix) return done(MkeyLedMatrix.sample.error);
        const bytes = [change.value as number | number[]].flat();
        this.#setLeds({ name: change.name, value: matrix.toSpliced(change.index!, bytes.length, ...bytes) }, done);
      });
    }
    this.#after([MkeyLevel], LEVEL_AGE_MS, done, () => {
      const level = numberIn(MkeyLevel);
      const states = change.index === undefined ? unpackCells(change.value as number[], 2) : [change.value as number];
      send(this.#device, this.#image, [change], (error) => {
        if (error) return done(error);
        this.#commanded.noteLeds(level, change.index ?? 0, states);
        if (change.index === undefined) return this.#image.expire(MkeyLeds, done);
        const { value, error: stale } = MkeyLeds.sample;
        if (stale || MkeyLeds.busy) return this.#image.expire(MkeyLeds, done);
        const { readAtMs } = MkeyLeds;
        this.#image.set(MkeyLeds, (value as number[]).with(change.index, states[0]));
        MkeyLeds.readAtMs = readAtMs;
        done();
      });
    });
  }

  /** Tells a device that has come back what it had been told before. */
  #restore(): void {
    if (this.#restores === 2) return;
    this.#restores++;
    this.#queue.addFirst((finished) => {
      const { entries } = this.#image;
      const runs = this.#commanded.replay((name) => entries[name].isSupported && !entries[name].unmet);
      const steps = runs.map((run): Step<never> => (next) => this.#replay(run, next));
      const shown = runs.length > 0
        ? [entries.MkeyLevelMode, entries.MkeyLevel, entries.MkeyLeds, entries.UserLed]
        : [];
      const reads = shown.map((entry): Step<never> => (next) =>
        entry.lane?.error ? next() : this.#image.expire(entry, next)
      );
      inSequence([...steps, ...reads], () => {
        this.#restores--;
        finished();
      });
    });
  }

  /** Stops at a failure, lest LEDs land on the wrong level. A part that is still away gets its turn when it is back. */
  #replay(run: Run, done: () => void): void {
    inSequence(run.map((changes): Step<MtcError> => (next) => this.#device.write(changes, next)), (error) => {
      if (error && error.code !== "communication") {
        this.#log.warn(`Cannot restore the device's outputs: ${error.message}`);
      }
      done();
    });
  }
}

function numberIn(entry: Entry): number {
  return entry.sample.value as number | undefined ?? 0;
}
