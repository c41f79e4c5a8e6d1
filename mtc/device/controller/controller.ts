import type { Job } from "../../../hal/loop/loop.ts";
import { unpackCells } from "../../../hal/registers/matrix.ts";
import type { AccessPath, BoardContext, Change, Device, DeviceListener, DeviceName, ReadDone } from "../device.ts";
import type { RawValue } from "../sample.ts";
import { type Done, MtcError } from "../errors.ts";
import { definitionOf, VARIABLE_NAMES } from "../variables.ts";
import { KeyLevels } from "./key_levels.ts";
import { LedLevels } from "./led_levels.ts";
import type { FactName, Peripherals, SensorName } from "./peripherals.ts";
import { type CounterName, Records } from "./records.ts";
import { Sensing } from "./sensing.ts";

/** How the controller serves one variable. */
interface Handler {
  readonly path: AccessPath;
  readonly read?: (done: ReadDone) => void;
  readonly write?: (change: Change, done: Done) => void;
}

/** What KeySwitchesOffset reads when no key switch is defined. */
const NO_SWITCH = 0xff;
/** No variable can have this name. */
const WATCHDOG_PRESENCE = "the watchdog's presence";
const SURVEY_MS = 10_000;
const FACTORY_DEFAULTS = { FpdDefaultBrightness: 100, FpdDefaultContrast: 50 } as const;
const IN_MEMORY: AccessPath = { kind: "pushed" };
const ignore = (): void => {};

/** An MTC in software: key levels, LED sets, counters and defaults, on top of modelled or real peripherals. */
export class Controller implements Device {
  readonly presenceChecks: string[] = [];
  readonly #peripherals: Peripherals;
  readonly #context: BoardContext;
  readonly #handlers: Map<string, Handler> = new Map();
  readonly #records: Records;
  readonly #sensing: Sensing;
  readonly #keys: KeyLevels;
  readonly #leds: LedLevels;
  readonly #surveyJob: Job;
  #listener: DeviceListener | undefined;
  #surveyedAtMs: number = 0;
  #keypadError: MtcError | undefined;
  #userLed: boolean = false;
  #display: readonly [brightness: number, contrast: number] = [0, 0];
  #watchdogArmed: boolean = false;

  constructor(peripherals: Peripherals, context: BoardContext) {
    this.#peripherals = peripherals;
    this.#context = context;
    this.#records = new Records(context.persistentState, context.loop.log);
    this.#sensing = new Sensing(context.passive ? { sensors: peripherals.sensors } : peripherals);
    this.#keys = new KeyLevels(peripherals.keypad ?? { levelKeys: new Map() });
    this.#leds = new LedLevels(peripherals.keyLeds ?? new Map());
    this.#surveyJob = context.loop.job(() => this.survey());
  }

  get reportsWatchdogReset(): boolean {
    return this.#peripherals.watchdog?.reportsReset ?? false;
  }

  get canDisarmWatchdog(): boolean {
    return this.#peripherals.watchdog?.canDisarm ?? true;
  }

  open(listener: DeviceListener, done: Done): void {
    const { keypad, watchdog, bootId } = this.#peripherals;
    keypad?.listen({
      key: (key, down) => this.#changeKeys(() => this.#keys.setKey(key, down)),
      contact: (error) => {
        this.#keypadError = error;
        this.#changeKeys(() => error && this.#keys.releaseAll());
      },
    });
    this.#peripherals.open((error) => {
      if (error) return done(error);
      this.#serveFacts();
      this.#serveSensors();
      this.#serveKeys();
      this.#serveOutputs();
      this.#serveCustom();
      const isNewBoot = bootId === undefined || bootId !== this.#context.persistentState.saved?.bootId;
      if (!this.#context.passive) this.#powerOn();
      if (watchdog?.causedLastStart && isNewBoot) listener.wasReset();
      this.#listener = listener;
      done();
    });
  }

  pathOf(name: string): AccessPath | undefined {
    return this.#handlers.get(name)?.path;
  }

  read(name: string, done: ReadDone): void {
    this.#handlers.get(name)!.read!(done);
  }

  write(changes: readonly Change[], done: Done): void {
    const { write } = this.#handlers.get(changes[0].name)!;
    if (write) return write(changes[0], done);
    // Only brightness and contrast have no handler of their own, and only they come together.
    let [brightness, contrast] = this.#display;
    for (const { name, value } of changes) {
      if (name === "FpdBrightness") brightness = value as number;
      else contrast = value as number;
    }
    this.#setDisplay(brightness, contrast, done);
  }

  adoptWatchdog(timeoutMs: number): void {
    this.#watchdogArmed = true;
    this.#peripherals.watchdog?.adopt(timeoutMs);
  }

  /** Goes through a reset of the PC, after which the peripherals' own watchdog is off. */
  reset(): void {
    this.#watchdogArmed = false;
    this.forgetOutputs();
    this.#powerOn();
  }

  /** Loses what a power cut loses: LEDs, key level and mode, brightness and contrast. */
  forgetOutputs(): void {
    this.#leds.clear();
    this.#changeKeys(() => this.#keys.setMode(0));
    this.#setUserLed(false, ignore);
    this.#setDisplay(this.#default("FpdDefaultBrightness"), this.#default("FpdDefaultContrast"), ignore);
  }

  /** Counts the time since the last survey, and reads the alarms that the counters and temperature LEDs follow. */
  survey(): void {
    const { nowMs } = this.#context.loop;
    const display: CounterName[] = this.#hasDisplay ? ["FpdOperatingHours"] : [];
    const running = ["IpcOperatingHours" as const, ...display, ...this.#sensing.runningCounters];
    this.#records.countTime(running, nowMs - this.#surveyedAtMs);
    this.#surveyedAtMs = nowMs;
    this.#sensing.survey();
  }

  close(done: () => void): void {
    this.#surveyJob.stop();
    const wasRunning = this.#listener !== undefined && !this.#context.passive;
    this.#listener = undefined;
    this.#peripherals.close(() => wasRunning ? this.#records.save(done) : done());
  }

  #powerOn(): void {
    const display: CounterName[] = this.#hasDisplay ? ["FpdPowerOnCycles"] : [];
    this.#records.countPowerOn(["IpcPowerOnCycles", ...display], this.#peripherals.bootId);
    this.#display = [this.#default("FpdDefaultBrightness"), this.#default("FpdDefaultContrast")];
    // Until someone chooses a default, a real backlight stays as the system set it.
    const isChosen = this.#records.get("FpdDefaultBrightness") !== undefined;
    if (isChosen || this.#peripherals.backlight?.initialBrightness === undefined) {
      this.#setDisplay(...this.#display, (error) => error && this.#context.loop.log.warn(error.message));
    }
    this.#surveyedAtMs = this.#context.loop.nowMs;
    this.#surveyJob.start(SURVEY_MS, SURVEY_MS);
    this.#sensing.survey();
  }

  get #hasDisplay(): boolean {
    const { facts, backlight, sensors } = this.#peripherals;
    return facts.FpdNumber === undefined ? Boolean(backlight ?? sensors.FpdTemperature) : facts.FpdNumber !== 0;
  }

  #default(name: keyof typeof FACTORY_DEFAULTS): number {
    const initial = name === "FpdDefaultBrightness" ? this.#peripherals.backlight?.initialBrightness : undefined;
    return this.#records.get(name) ?? initial ?? FACTORY_DEFAULTS[name];
  }

  #serve(name: DeviceName, value: () => RawValue | MtcError, handler: Partial<Handler> = {}): void {
    this.#handlers.set(name, { path: IN_MEMORY, read: (done) => done(value()), ...handler });
  }

  #serveFacts(): void {
    const { keypad, keyLeds, facts } = this.#peripherals;
    const workedOut: Peripherals["facts"] = {
      MtcVersion: "mtcua software controller V01.00",
      FpdNumber: this.#hasDisplay ? 1 : 0,
      FpdMkeyRegisters: 0,
      FpdMkeyLedRegisters: 0,
      IpcMkeyRegisters: Math.ceil((keypad?.count ?? 0) / 8),
      IpcMkeyLedRegisters: Math.ceil((Math.max(-1, ...keyLeds?.keys() ?? []) + 1) / 8),
      ScanCodesStateRam: false,
      ScanCodesStateRom: keypad !== undefined,
    };
    for (const name of VARIABLE_NAMES as FactName[]) {
      const fact = facts[name] ?? workedOut[name];
      if (fact !== undefined) this.#serve(name, () => fact);
    }
  }

  #serveSensors(): void {
    for (const name of VARIABLE_NAMES as SensorName[]) {
      const read: Handler["read"] = (done) => this.#sensing.read(name, done);
      if (this.#sensing.sensors[name]) this.#handlers.set(name, { path: { kind: "exchange" }, read });
    }
    for (const name of VARIABLE_NAMES as CounterName[]) {
      const isCounted = definitionOf(name).counter && (name !== "IpcFanHours" || this.#sensing.knowsFan);
      if (isCounted) this.#serve(name, () => this.#records.count(name));
    }
  }

  #serveKeys(): void {
    const { keypad, keyLeds } = this.#peripherals;
    const keys = this.#keys;
    if (keypad) {
      const path: AccessPath = { kind: "pushed" };
      this.#serve("MkeyMatrix", () => this.#keypadError ?? keys.matrix, { path });
      this.#serve("KeySwitches", () => this.#keypadError ?? keys.switches, { path });
      this.#serve("KeySwitchesOffset", () => keypad.switches?.offset ?? NO_SWITCH);
    }
    if (!keypad && !keyLeds?.size) return;
    const setLevel: Handler["write"] = ({ value }, done) => {
      const allowed = this.#changeKeys(() => keys.setLevel(value as number));
      done(allowed ? undefined : new MtcError("wrongMode", `Key level ${value} needs MkeyLevelMode 1 or 2`));
    };
    const setMode: Handler["write"] = ({ value }, done) => {
      this.#changeKeys(() => keys.setMode(value as number));
      done();
    };
    this.#serve("MkeyLevel", () => keys.level, { write: setLevel });
    this.#serve("MkeyLevelMode", () => keys.mode, { write: setMode });
  }

  #serveOutputs(): void {
    const { keyLeds, userLed, backlight, watchdog } = this.#peripherals;
    const leds = this.#leds;
    const add = (name: DeviceName, handler: Handler): unknown => this.#handlers.set(name, handler);
    const exchange = (): AccessPath => ({ kind: "exchange" });
    const [ledPath, userLedPath, displayPath, watchdogPath] = [exchange(), exchange(), exchange(), exchange()];
    if (keyLeds?.size) {
      const write: Handler["write"] = ({ value, index = 0 }, done) => leds.set(index, [value as number], done);
      add("MkeyLeds", { path: ledPath, read: checked(leds, () => leds.states), write });
      add("MkeyLedMatrix", {
        path: ledPath,
        write: ({ value }, done) => leds.set(0, unpackCells(value as number[], 2), done),
      });
    }
    if (userLed) {
      const write: Handler["write"] = ({ value }, done) => this.#setUserLed(value as boolean, done);
      add("UserLed", { path: userLedPath, read: checked(userLed, () => this.#userLed), write });
    }
    const settings = backlight?.hasContrast ? ["Brightness", "Contrast"] as const : ["Brightness"] as const;
    for (const setting of backlight ? settings : []) {
      const name = `FpdDefault${setting}` as const;
      const write: Handler["write"] = ({ value }, done) => this.#records.set(name, value as number, done);
      add(`Fpd${setting}`, { path: displayPath });
      add(name, { path: displayPath, read: checked(backlight!, () => this.#default(name)), write });
    }
    if (watchdog?.check) {
      const read: Handler["read"] = (done) =>
        watchdog.check!((error) => done(error ? new MtcError("communication", error.message) : true));
      this.#handlers.set(WATCHDOG_PRESENCE, { path: watchdogPath, read });
      this.presenceChecks.push(WATCHDOG_PRESENCE);
    }
    if (watchdog) {
      add("Watchdog", { path: watchdogPath, write: (_, done) => this.#watchdogArmed ? watchdog.feed(done) : done() });
      add("WatchdogTime", { path: watchdogPath, write: ({ value }, done) => this.#setWatchdog(value as number, done) });
    }
  }

  /** Each has a path of its own, so that one that has gone takes no other with it. */
  #serveCustom(): void {
    for (const [name, custom] of this.#peripherals.custom ?? []) {
      this.#handlers.set(name, {
        path: { kind: "exchange", isSeparate: true },
        read: (done) => custom.read(done),
        write: ({ value }, done) => custom.write!(value, done),
      });
    }
  }

  #changeKeys<Result>(change: () => Result): Result {
    const levelBefore = this.#keys.level;
    const result = change();
    this.#leds.show(this.#keys.level);
    if (this.#keys.level !== levelBefore) this.#listener?.changed("MkeyLevel");
    this.#listener?.changed("MkeyMatrix");
    this.#listener?.changed("KeySwitches");
    return result;
  }

  #setUserLed(lit: boolean, done: Done): void {
    this.#peripherals.userLed?.set(lit ? 3 : 0, (error) => {
      if (!error) this.#userLed = lit;
      done(error);
    });
  }

  #setDisplay(brightness: number, contrast: number, done: Done): void {
    const { backlight } = this.#peripherals;
    if (!backlight) return done();
    backlight.set(brightness, contrast, (error) => {
      if (!error) this.#display = [brightness, contrast];
      done(error);
    });
  }

  #setWatchdog(timeoutMs: number, done: Done): void {
    this.#peripherals.watchdog!.setTimeout(timeoutMs, (error) => {
      if (!error) this.#watchdogArmed = timeoutMs > 0;
      done(error);
    });
  }
}

/** Reads a value that the controller keeps, unless the part that it belongs to has gone. */
function checked(part: { check?(done: Done): void }, value: () => RawValue): (done: ReadDone) => void {
  return (done) => part.check ? part.check((error) => done(error ?? value())) : done(value());
}
