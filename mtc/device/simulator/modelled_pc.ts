import type { Job, Loop } from "../../../hal/loop/loop.ts";
import type { Backlight, KeyListener, Keypad, Led, Peripherals, WatchdogTimer } from "../controller/peripherals.ts";
import type { Done } from "../errors.ts";
import { VARIABLES } from "../variables.ts";
import { ModelledSensors } from "./modelled_sensors.ts";

/** How the simulated PCs differ. */
export interface PcModel {
  readonly name: string;
  readonly isCModel: boolean;
  readonly firmware: string;
  readonly hasDisplay: boolean;
  readonly hasScanCodes: boolean;
  readonly hasKeySwitch: boolean;
}

/** Keys 64 to 66 choose levels 1 to 3. */
const FIRST_LEVEL_KEY = 64;
const SWITCHES = { offset: 120, count: 4 } as const;
const KEYS = VARIABLES.Mkeys.length;

/** A panel PC's sensors, keys, LEDs, display and watchdog, modelled. Everything answers at once. */
export class ModelledPc implements Peripherals {
  readonly facts: Peripherals["facts"];
  readonly sensors: Peripherals["sensors"];
  readonly modelledSensors: ModelledSensors;
  readonly backlight: Backlight;
  readonly keypad: Keypad;
  readonly keyLeds: ReadonlyMap<number, Led>;
  readonly userLed: Led = { set: (_state: number, done: Done): void => done() };
  readonly temperatureLeds: { readonly pc: Led; readonly display: Led };
  readonly watchdog: WatchdogTimer;
  /** What a person in front of it would see. */
  readonly seen: { brightness: number; contrast: number; pc: boolean; display: boolean } = {
    brightness: 0,
    contrast: 0,
    pc: false,
    display: false,
  };
  keyListener: KeyListener | undefined;
  readonly #deadline: Job;

  constructor(model: PcModel, loop: Loop, events: { onChange(): void; onTimeout(): void }) {
    const show = (seen: Partial<ModelledPc["seen"]>, done: Done): void => {
      Object.assign(this.seen, seen);
      events.onChange();
      done();
    };
    this.facts = factsOf(model);
    this.modelledSensors = new ModelledSensors(loop, model.isCModel);
    this.sensors = this.modelledSensors.sensors;
    this.backlight = {
      hasContrast: true,
      set: (brightness, contrast, done) => show(model.hasDisplay ? { brightness, contrast } : {}, done),
    };
    this.keypad = {
      count: KEYS,
      levelKeys: new Map([1, 2, 3].map((level) => [FIRST_LEVEL_KEY + level - 1, level])),
      switches: model.hasKeySwitch ? SWITCHES : undefined,
      listen: (listener) => this.keyListener = listener,
    };
    this.keyLeds = new Map(Array.from({ length: KEYS }, (_, number) => [number, this.userLed]));
    this.temperatureLeds = {
      pc: { set: (state, done) => show({ pc: state !== 0 }, done) },
      display: { set: (state, done) => show({ display: state !== 0 }, done) },
    };
    this.#deadline = loop.job(events.onTimeout);
    this.watchdog = watchdogOn(this.#deadline);
  }

  open(done: Done): void {
    done();
  }

  close(done: () => void): void {
    this.#deadline.stop();
    done();
  }
}

function watchdogOn(deadline: Job): WatchdogTimer {
  let armedMs = 0;
  const arm = (timeoutMs: number, done?: Done): void => {
    armedMs = timeoutMs;
    if (timeoutMs > 0) deadline.start(timeoutMs);
    else deadline.stop();
    done?.();
  };
  return { setTimeout: arm, adopt: arm, feed: (done) => arm(armedMs, done) };
}

function factsOf({ name, firmware, hasDisplay, hasScanCodes, isCModel }: PcModel): Peripherals["facts"] {
  const inDisplay = hasDisplay ? 8 : 0;
  return {
    IpcVersion: `${name} simulated by mtcua V01.00`,
    MtcVersion: `Simulated MTC V${firmware} 2026-01-01`,
    FpdName: hasDisplay ? "SIM-FPD" : "",
    FpdNumber: hasDisplay ? 1 : 0,
    FpdMkeyRegisters: inDisplay,
    FpdMkeyLedRegisters: inDisplay,
    IpcMkeyRegisters: KEYS / 8 - inDisplay,
    IpcMkeyLedRegisters: KEYS / 8 - inDisplay,
    HardwareDefines: isCModel ? 1 : 0,
    Jumpers: [0, 0],
    ScanCodesStateRam: hasScanCodes,
    ScanCodesStateRom: hasScanCodes,
  };
}
