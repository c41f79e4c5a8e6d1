import { messageOf } from "../loop/logger.ts";
import type { Job, Loop } from "../loop/loop.ts";
import { type Bus, type BusDone, BusError, enqueue, type Transfer } from "./bus.ts";
import { type Window, windowProblem } from "./window.ts";

/** An open device, as a `DeviceBus` uses it. */
export interface Connection {
  /**
   * Serves the first of the waiting transfers, and any that can go with it. It then calls `done`, at once or from the
   * loop, with those that are finished. Any others go on waiting, and so are tried again.
   */
  serve(waiting: readonly Transfer[], done: (finished: readonly Transfer[], error?: BusError) => void): void;
  close(): void;
}

/** What tells one kind of `DeviceBus` from another. */
export interface DeviceBusOptions {
  readonly name: string;
  readonly bytesPerAddress: number;
  readonly window: Window;
  /** Takes hold of the device, or rejects with a message that names it. */
  connect(): Promise<Connection>;
}

/** Bounds the work of one iteration on a device that answers at once. */
const STEPS_PER_ITERATION = 32;

/** What the buses to real devices share: opening, the order of transfers, the window, and letting go after a loss. */
export class DeviceBus implements Bus {
  readonly name: string;
  readonly bytesPerAddress: number;
  readonly #loop: Loop;
  readonly #options: DeviceBusOptions;
  /** Starting in the next iteration lets the reads of one scan gather. */
  readonly #pump: Job;
  #waiting: Transfer[] = [];
  #connection: Connection | undefined;
  #openers: BusDone[] | undefined;
  #serving: boolean = false;
  #loss: BusError;

  constructor(loop: Loop, options: DeviceBusOptions) {
    this.name = options.name;
    this.bytesPerAddress = options.bytesPerAddress;
    this.#loop = loop;
    this.#options = options;
    this.#pump = loop.job(() => this.#serveSome());
    this.#loss = this.#closedError();
  }

  open(done: BusDone): void {
    if (this.#connection) return done();
    if (this.#openers) return void this.#openers.push(done);
    const openers = this.#openers = [done];
    this.#loop.settle(this.#options.connect(), (connection) => {
      if (this.#openers !== openers) return connection.close();
      this.#connection = connection;
      this.#answerOpeners(undefined);
    }, (error) => {
      if (this.#openers === openers) this.#letGo(new BusError("lost", messageOf(error)));
    });
  }

  submit(transfer: Transfer): void {
    if (!this.#connection) return transfer.done(this.#loss);
    const problem = this.#problemWith(transfer);
    if (problem) return transfer.done(new BusError("refused", `${this.name}: ${problem}`));
    enqueue(this.#waiting, transfer);
    this.#wake();
  }

  close(): void {
    this.#letGo(this.#closedError());
  }

  #closedError(): BusError {
    return new BusError("lost", `${this.name} is not open`);
  }

  #problemWith({ direction, address, bytes, fifo }: Transfer): string | undefined {
    const registers = bytes.length / this.bytesPerAddress;
    if (direction === "write" && !Number.isInteger(registers)) return "a part of a register cannot be written";
    return windowProblem(this.#options.window, address, fifo ? 1 : Math.ceil(registers));
  }

  #wake(): void {
    if (this.#waiting.length > 0 && !this.#serving && !this.#pump.pending) this.#pump.start(0);
  }

  #serveSome(): void {
    for (let step = 0; step < STEPS_PER_ITERATION && !this.#serving && this.#waiting.length > 0; step++) {
      const connection = this.#connection!;
      this.#serving = true;
      connection.serve(this.#waiting, (finished, error) => {
        if (connection === this.#connection) this.#finish(finished, error);
      });
    }
  }

  #finish(finished: readonly Transfer[], error: BusError | undefined): void {
    if (error?.fault === "lost") return this.#letGo(error);
    this.#serving = false;
    for (const transfer of finished) this.#waiting.splice(this.#waiting.indexOf(transfer), 1);
    this.#wake();
    for (const transfer of finished) transfer.done(error);
  }

  #letGo(loss: BusError): void {
    const failed = this.#waiting;
    this.#connection?.close();
    this.#connection = undefined;
    this.#loss = loss;
    this.#waiting = [];
    this.#serving = false;
    this.#pump.stop();
    this.#answerOpeners(loss);
    for (const transfer of failed) transfer.done(loss);
  }

  #answerOpeners(error: BusError | undefined): void {
    const openers = this.#openers ?? [];
    this.#openers = undefined;
    for (const done of openers) done(error);
  }
}
