import { MockBus } from "../../../hal/bus/mock_bus.ts";
import type { FifoMailboxShape } from "../../../hal/mailbox/shape.ts";
import { Controller } from "../controller/controller.ts";
import type { SensorName } from "../controller/peripherals.ts";
import type { BoardContext, Change, DeviceListener, SimulatedFault, Simulation } from "../device.ts";
import { RegisterDriver } from "../drivers/register_driver.ts";
import type { Done, MtcError } from "../errors.ts";
import { definitionOf, type VariableName } from "../variables.ts";
import { Chip } from "./chip.ts";
import { ModelledPc, type PcModel } from "./modelled_pc.ts";
import { referenceLayout } from "./reference_layout.ts";
import { RegisterFile } from "./register_file.ts";

/** How a write of the controller has ended, or who waits for that. */
interface Outcome {
  ended: boolean;
  error?: MtcError;
  readonly waiters: Done[];
}

/** Everything on the far side of the mock bus: the chip, the software controller behind it, and the modelled PC. */
class SimulatedMtc implements Simulation {
  readonly bus: MockBus;
  readonly controller: Controller;
  resets: number = 0;
  onChange: () => void = (): void => {};
  onReset: () => void = (): void => {};
  readonly #pc: ModelledPc;
  readonly #chip: Chip;
  #fault: SimulatedFault | undefined;
  /** The latest write that had to wait for the disk. */
  #lastWrite: Outcome = { ended: true, waiters: [] };

  constructor(model: PcModel, context: BoardContext) {
    const layout = referenceLayout(model.isCModel);
    this.#pc = new ModelledPc(model, context.loop, { onChange: () => this.onChange(), onTimeout: () => this.#reset() });
    this.controller = new Controller(this.#pc, context);
    const file = new RegisterFile(this.controller, layout);
    const write = (address: number, bytes: Uint8Array): boolean => {
      const outcome: Outcome = { ended: false, waiters: [] };
      file.write(address, bytes, (error) => {
        Object.assign(outcome, { ended: true, error });
        for (const waiter of outcome.waiters) waiter(error);
      });
      if (!outcome.ended) this.#lastWrite = outcome;
      return outcome.error === undefined;
    };
    this.#chip = new Chip({ read: file.read.bind(file), write }, layout.mailbox as FifoMailboxShape, context.loop);
    this.bus = new MockBus(this.#chip, "The simulated MTC");
  }

  get brightness(): number {
    return this.#pc.seen.brightness;
  }

  get contrast(): number {
    return this.#pc.seen.contrast;
  }

  get temperatureLeds(): Simulation["temperatureLeds"] {
    return { pc: this.#pc.seen.pc, display: this.#pc.seen.display };
  }

  get heldSensors(): ReadonlyMap<string, number> {
    return this.#pc.modelledSensors.held;
  }

  setKey(key: number, down: boolean): void {
    this.#pc.keyListener!.key(key, down);
  }

  setSensor(name: SensorName, index: number | undefined, value: number): void {
    this.#pc.modelledSensors.hold(name, index, value);
    this.controller.survey();
  }

  setFault(fault: SimulatedFault | undefined): void {
    if (this.#fault === "unplugged" && fault !== "unplugged") this.controller.forgetOutputs();
    this.#fault = fault;
    this.#chip.fault = fault === "unplugged" ? undefined : fault;
    this.bus.setPlugged(fault !== "unplugged");
  }

  /** Reports once the latest default is saved. The chip answers before that, as a disk may take longer than a mailbox waits. */
  whenSaved(done: Done): void {
    if (this.#lastWrite.ended) done(this.#lastWrite.error);
    else this.#lastWrite.waiters.push(done);
  }

  #reset(): void {
    this.resets++;
    this.controller.reset();
    this.onReset();
    this.onChange();
  }
}

/** The register driver on the mock bus, which also starts and stops what is behind that bus. */
export class SimulatedDevice extends RegisterDriver {
  readonly simulation: SimulatedMtc;

  constructor(model: PcModel, context: BoardContext) {
    const mtc = new SimulatedMtc(model, context);
    super(mtc.bus, referenceLayout(model.isCModel), context);
    this.simulation = mtc;
  }

  override open(listener: DeviceListener, done: Done): void {
    const unheard = (): void => {};
    this.simulation.onReset = (): void => listener.wasReset();
    this.simulation.controller.open({ changed: unheard, wasReset: unheard }, () => super.open(listener, done));
  }

  override write(changes: readonly Change[], done: Done): void {
    const isKept = definitionOf(changes[0].name as VariableName).kept;
    super.write(changes, isKept ? this.#afterSaving(done) : done);
  }

  #afterSaving(done: Done): Done {
    return (error) => error ? done(error) : this.simulation.whenSaved(done);
  }

  adoptWatchdog(timeoutMs: number): void {
    this.simulation.controller.adoptWatchdog(timeoutMs);
  }

  override close(done: () => void): void {
    super.close(() => this.simulation.controller.close(done));
  }
}
