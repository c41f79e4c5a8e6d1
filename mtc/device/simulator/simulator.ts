import { inSequence, SerialQueue } from "../../../hal/loop/serial_queue.ts";
import { isSensor } from "../controller/peripherals.ts";
import type { SimulatedFault, Simulation } from "../device.ts";
import { type Done, MtcError } from "../errors.ts";
import type { LineCore } from "../line/line_core.ts";
import { onLoop } from "../line/on_loop.ts";
import { SuppliedState } from "../line/supplied_state.ts";
import { type VariableName, VARIABLES } from "../variables.ts";

const FAULTS: readonly SimulatedFault[] = ["timeout", "checksum", "unplugged"];
const MOST_WAITING_KEYS = 4096;

/** Works a simulated panel PC from outside: its keys, its sensors and its faults. */
export class Simulator {
  readonly #line: LineCore;
  readonly #simulation: Simulation;
  /** One edge at a time, so that a scan sees each. */
  readonly #keys: SerialQueue = new SerialQueue();
  #fault: SimulatedFault | "" = "";

  /** The simulator of a line, if its board is simulated. */
  static of(line: LineCore): Simulator | undefined {
    return line.device.simulation && new Simulator(line, line.device.simulation);
  }

  private constructor(line: LineCore, simulation: Simulation) {
    this.#line = line;
    this.#simulation = simulation;
  }

  /** How often the watchdog has reset the simulated PC. */
  get resets(): number {
    return this.#simulation.resets;
  }

  /** The brightness that the display was last sent. */
  get brightness(): number {
    return this.#simulation.brightness;
  }

  /** The contrast that the display was last sent. */
  get contrast(): number {
    return this.#simulation.contrast;
  }

  /** The fault that is set, or an empty text. */
  get fault(): SimulatedFault | "" {
    return this.#fault;
  }

  /** The sensors that are held, with their values. */
  get heldSensors(): ReadonlyMap<string, number> {
    const held = new Map(this.#simulation.heldSensors);
    for (const state of this.#line.variables.all()) {
      if (state instanceof SuppliedState && state.held !== undefined) held.set(state.name, state.held);
    }
    return held;
  }

  /** Whether the temperature LEDs are lit. */
  get temperatureLeds(): { readonly pc: boolean; readonly display: boolean } {
    return this.#simulation.temperatureLeds;
  }

  /** Presses or releases a key, and finishes once a scan has seen it, or has failed. */
  async setKey(key: number, down: boolean): Promise<void> {
    await onLoop<undefined>(this.#line.loop, (done: Done) => this.#setKey(key, down, done));
  }

  /** Holds a temperature, voltage, fan or alarm, or a number or Boolean of the host's, at a value. NaN lets it go. */
  setSensor(name: string, value: number): void {
    const { variable, index } = this.#line.variables.find(name);
    const isSupplied = variable instanceof SuppliedState;
    const isMeasured = isSupplied ? variable.definition.type !== "String" : isSensor(variable.name as VariableName);
    if (!isMeasured) throw new MtcError("illegalValue", `${variable.name} is not measured`);
    if (!variable.isSupported) throw variable.sample.error!;
    if (Math.abs(value) === Infinity) throw new MtcError("illegalValue", `${variable.name} cannot be held at ${value}`);
    if (isSupplied) variable.hold(value);
    else this.#simulation.setSensor(variable.name, index, value);
  }

  /** Makes all access to the device fail in one way. An empty text ends that. */
  setFault(fault: SimulatedFault | ""): void {
    const known = FAULTS.find((each) => each === fault.trim().toLowerCase());
    if (!known && fault.trim() !== "") {
      throw new MtcError("illegalValue", `The faults are ${FAULTS.join(", ")}; an empty text clears them`);
    }
    this.#fault = known ?? "";
    this.#simulation.setFault(known);
  }

  #setKey(key: number, down: boolean, done: Done): void {
    const { image, keys } = this.#line;
    if (!Number.isInteger(key) || key < 0 || key >= VARIABLES.Mkeys.length) {
      return done(
        new MtcError("illegalValue", `There is no key ${key}: they count from 0 to ${VARIABLES.Mkeys.length - 1}`),
      );
    }
    if (this.#keys.size >= MOST_WAITING_KEYS) {
      return done(new MtcError("busy", "Too many key changes are waiting"));
    }
    this.#keys.add((finished) => {
      this.#simulation.setKey(key, down);
      inSequence<never>([
        (next) => image.expire(image.byName.KeySwitches, next),
        (next) => image.expire(image.byName.MkeyMatrix, next),
        (next) => keys.whenDelivered(next),
        (next) => image.whenLevelIsShown(next),
      ], () => {
        done();
        finished();
      });
    });
  }
}
