import type { Logger } from "../../../hal/loop/logger.ts";
import { inSequence, type Step } from "../../../hal/loop/serial_queue.ts";
import { unpackCells } from "../../../hal/registers/matrix.ts";
import type { Change, Device } from "../device.ts";
import { MtcError } from "../errors.ts";
import type { VariableName } from "../variables.ts";
import { Commanded, type Run } from "./commanded.ts";
import type { ProcessImage } from "./process_image.ts";
import { numberIn, type VariableState } from "./variable_state.ts";
import type { Write, WriteQueue, WriteRule } from "./write_queue.ts";

/** How old the key level and its mode may be when a write relies on them. */
const LEVEL_AGE_MS = 20;

/** The rules for writing the display, the LEDs, the key level and plain values, and their restoring after a loss. */
export class Outputs {
  readonly #device: Device;
  readonly #image: ProcessImage;
  readonly #queue: WriteQueue;
  readonly #log: Logger;
  /** Brightness and contrast, as far as the board has them. */
  readonly #display: readonly VariableState[];
  #commanded: Commanded = new Commanded();
  /** The restorations that are under way or waiting: at most one of each. */
  #restores: number = 0;

  constructor(device: Device, image: ProcessImage, queue: WriteQueue, log: Logger) {
    this.#device = device;
    this.#image = image;
    this.#queue = queue;
    this.#log = log;
    this.#display = image.states.filter((state) => state.isSupported && state.definition.writeRule === "display");
    const { MkeyLevel, MkeyLevelMode } = image.byName;
    const noteLevel = (): void => {
      // What a device shows between its return and its restoration is not what it should show.
      const inDoubt = this.#restores > 0 || isInDoubt(MkeyLevel) || isInDoubt(MkeyLevelMode);
      if (!inDoubt) this.#commanded.noteLevel(numberIn(MkeyLevelMode), numberIn(MkeyLevel));
    };
    MkeyLevel.onChange(noteLevel);
    MkeyLevelMode.onChange(noteLevel);
    image.contact.onReturn = (): void => this.#restore();
  }

  /** Makes the rule for writing a variable that is not the watchdog's. */
  ruleFor(state: VariableState): WriteRule {
    const plain: WriteRule = { taken: (write) => (this.#note(write), write.end()) };
    switch (state.definition.writeRule) {
      case "display":
        return { ...plain, ...this.#sendingThePair(state) };
      case "default":
        // The values in force must be taken from the old defaults first.
        return { ...plain, reliesOn: () => this.#display };
      case "leds":
        return this.#ledRule(state);
      case "level":
        return this.#levelRule();
      case "levelMode":
        return { taken: (write) => this.#takeLevelMode(write) };
      default:
        return plain;
    }
  }

  /** Forgets what was commanded. */
  forget(): void {
    this.#commanded = new Commanded();
  }

  #note({ changes }: Write): void {
    for (let i = 0; i < changes.length; i++) {
      const state = this.#image.byName[changes[i].name as VariableName];
      if (state.definition.restored) this.#commanded.note(state.definition, changes[i].value);
      this.#image.set(state, changes[i].value);
      // The user's device may round or change what it is sent, so the next Read asks it.
      if (state.definition.group === "Custom" && state.isScanned) state.readAtMs = -Infinity;
    }
  }

  /** Brightness and contrast travel together: the other one is sent as it stands. */
  #sendingThePair(written: VariableState): Omit<WriteRule, "taken"> {
    const display = this.#display;
    const others = display.filter((state) => state !== written);
    const pair = display.map(({ name }) => ({ name, value: 0 as Change["value"] }));
    return {
      reliesOn: () => others,
      prepare(write: Write): undefined {
        for (let i = 0; i < pair.length; i++) {
          pair[i].value = display[i] === written ? write.value : numberIn(display[i]);
        }
        write.changes = pair;
      },
    };
  }

  #levelRule(): WriteRule {
    const reliedOn = [this.#image.byName.MkeyLevelMode];
    return {
      reliesOn: () => reliedOn,
      maxAgeMs: LEVEL_AGE_MS,
      prepare: ({ value }) =>
        value === 0 || reliedOn[0].sample.value !== 0
          ? undefined
          : new MtcError("wrongMode", `Key level ${value} needs MkeyLevelMode 1 (toggle) or 2 (one-shot)`),
      taken: (write) => {
        this.#note(write);
        this.#image.whenLevelIsShown(write.end);
      },
    };
  }

  #takeLevelMode(write: Write): void {
    this.#note(write);
    this.#image.expire(this.#image.byName.MkeyLevel);
    this.#image.whenLevelIsShown(write.end);
  }

  /** The LEDs are written one at a time, or as a matrix. A run of the matrix is sent with the rest as it stands. */
  #ledRule(state: VariableState): WriteRule {
    const level = this.#image.byName.MkeyLevel;
    const [levelAlone, levelAndMatrix] = [[level], [level, state]];
    const isRun = ({ index }: Write): boolean => state.definition.elementWrites === "run" && index !== undefined;
    let levelWritten = 0;
    return {
      reliesOn: (write) => isRun(write) ? levelAndMatrix : levelAlone,
      maxAgeMs: LEVEL_AGE_MS,
      prepare: (write) => {
        levelWritten = numberIn(level);
        if (!isRun(write)) return undefined;
        const matrix = state.sample.value as number[] | undefined;
        if (!matrix) return state.sample.error;
        const bytes = [write.value as number | number[]].flat();
        write.changes = [{ name: write.name, value: matrix.toSpliced(write.index!, bytes.length, ...bytes) }];
        return undefined;
      },
      taken: (write) => this.#takeLeds(write, levelWritten),
    };
  }

  #takeLeds({ changes, end }: Write, level: number): void {
    const leds = this.#image.byName.MkeyLeds;
    const { index, value } = changes[0];
    if (index !== undefined) this.#commanded.noteLed(level, index, value as number);
    else this.#commanded.noteLeds(level, unpackCells(value as number[], 2));
    if (index === undefined || leds.sample.error || leds.isReading) return this.#image.expire(leds, end);
    // The other LEDs are known no better than before.
    const { readAtMs } = leds;
    const shown = leds.sample.value as number[];
    if (shown[index] !== value) this.#image.set(leds, shown.with(index, value as number));
    leds.readAtMs = readAtMs;
    end();
  }

  /** Tells a device that has come back what it had been told before. */
  #restore(): void {
    if (this.#restores === 2) return;
    this.#restores++;
    this.#queue.beforeOrdinary((finished) => {
      const { byName } = this.#image;
      const runs = this.#commanded.replay((name) => byName[name].isSupported && !byName[name].unmet);
      const steps = runs.map((run): Step<never> => (next) => this.#replay(run, next));
      const shown = runs.length > 0 ? [byName.MkeyLevelMode, byName.MkeyLevel, byName.MkeyLeds, byName.UserLed] : [];
      const reads = shown.map((state): Step<never> => (next) =>
        state.queue?.error ? next() : this.#image.expire(state, next)
      );
      inSequence([...steps, ...reads], () => {
        this.#restores--;
        finished();
      });
    });
  }

  /** Stops at a failure, so that no LEDs land on the wrong level. A part that is still away is served on its return. */
  #replay(run: Run, done: () => void): void {
    inSequence(run.map((changes): Step<MtcError> => (next) => this.#device.write(changes, next)), (error) => {
      if (error && error.code !== "communication") {
        this.#log.warn(`Cannot restore the device's outputs: ${error.message}`);
      }
      done();
    });
  }
}

function isInDoubt({ queue }: VariableState): boolean {
  return queue !== undefined && (queue.error !== undefined || queue.doubted);
}
