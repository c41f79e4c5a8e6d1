import type { Job, Loop } from "../../../hal/loop/loop.ts";
import { type Step, together } from "../../../hal/loop/serial_queue.ts";
import type { MtcError } from "../errors.ts";
import type { ReadQueue } from "./read_queue.ts";
import type { VariableState } from "./variable_state.ts";

type Queue = ReadQueue<VariableState>;

/** What keeping contact needs of the process image. */
export interface ContactHost {
  request(state: VariableState): void;
  /** Calls `done` after the read that is under way, or after a new one. */
  refresh(state: VariableState, done: () => void): void;
  /** Marks a variable as out of contact. `dropped` is true when a read of it was waiting, and is given up. */
  fail(state: VariableState, error: MtcError, dropped: boolean): void;
}

const HEARTBEAT_MS = 5000;
const RETRY_MS = 500;

/** Notices that a path to the device is lost, keeps trying it, and notices its return. */
export class Contact {
  /** Called when contact was lost, or is whole again. */
  onChange: () => void = (): void => {};
  /** Called when something answers again that did not, and so may have lost what it was told. */
  onReturn: () => void = (): void => {};
  readonly #queues: readonly Queue[];
  readonly #loop: Loop;
  readonly #host: ContactHost;
  readonly #probe: Job;
  #turn: number = 0;
  #isReportedLost: boolean = false;
  #closed: boolean = false;

  constructor(queues: readonly Queue[], loop: Loop, host: ContactHost) {
    this.#queues = queues;
    this.#loop = loop;
    this.#host = host;
    this.#probe = loop.every(HEARTBEAT_MS, () => this.#probeAll());
  }

  /** Why contact is lost, wholly or in part, while it is. */
  get error(): MtcError | undefined {
    return this.#queues.find(isLostPartOfMtc)?.error;
  }

  /** Notes that the device has answered a read of `state`, or a write. */
  noteAnswer(queue: Queue, state?: VariableState, hadNoContact: boolean = false): void {
    if (state && !state.isLasting) queue.lastGood = state;
    if ((!queue.error && !queue.doubted && !hadNoContact) || this.#closed) return;
    const wasLost = queue.error !== undefined;
    queue.error = undefined;
    queue.doubted = false;
    this.onReturn();
    if (wasLost) this.#regain(queue);
  }

  /** Notes that the device has not answered a read of `state`, or a write. */
  noteFailure(queue: Queue, error: MtcError, state?: VariableState): void {
    queue.failures++;
    if (queue.states.length === 0 || this.#closed) return;
    if (!state) queue.doubted = true;
    const { lastGood } = queue;
    if (!queue.error && lastGood && lastGood !== state && !lastGood.unmet) this.#host.request(lastGood);
    else this.#lose(queue, error);
  }

  close(): void {
    this.#closed = true;
    this.#probe.stop();
  }

  #lose(queue: Queue, error: MtcError): void {
    const isNews = queue.error === undefined;
    queue.error = error;
    const dropped = queue.takeWaiting();
    for (const state of queue.states) {
      if (!state.isReading && !state.isLasting && !state.unmet) this.#host.fail(state, error, false);
    }
    for (const state of dropped) this.#host.fail(state, error, true);
    if (!isNews) return;
    this.#probe.start(RETRY_MS, RETRY_MS);
    if (queue.isSeparate) return;
    if (!this.#isReportedLost) {
      this.#isReportedLost = true;
      this.#loop.log.error(`Lost contact with the MTC: ${error.message}`);
      this.onChange();
    }
    // What has cut one path has probably cut the others.
    for (const other of this.#queues) if (!other.error) this.#probeQueue(other);
  }

  #regain(queue: Queue): void {
    if (this.#queues.every(({ error }) => !error)) this.#probe.start(HEARTBEAT_MS, HEARTBEAT_MS);
    const outdated = queue.states.filter(({ sample }) => sample.error?.code === "communication");
    const reads = outdated.map((state): Step<never> => (done) =>
      queue.error ? done() : this.#host.refresh(state, done)
    );
    // Until they are read again, these still show the loss. Whoever heard of its end would take them for new failures.
    together(reads, () => {
      if (this.error || !this.#isReportedLost || this.#closed) return;
      this.#isReportedLost = false;
      this.#loop.log.info("In contact with the MTC again");
      this.onChange();
    });
  }

  #probeAll(): void {
    for (const queue of this.#queues) {
      const silentMs = this.#loop.nowMs - (queue.lastGood?.readAtMs ?? -Infinity);
      if (queue.error || (queue.kind !== "pushed" && queue.lastGood && silentMs >= HEARTBEAT_MS / 2)) {
        this.#probeQueue(queue);
      }
    }
  }

  #probeQueue({ lastGood, states, error }: Queue): void {
    if (lastGood && !lastGood.unmet) return this.#host.request(lastGood);
    const candidates = error ? states.filter((state) => !state.unmet) : [];
    if (candidates.length > 0) this.#host.request(candidates[this.#turn++ % candidates.length]);
  }
}

function isLostPartOfMtc({ error, isSeparate }: Queue): boolean {
  return error !== undefined && !isSeparate;
}
