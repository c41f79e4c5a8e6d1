import type { Job, Loop } from "../../../hal/loop/loop.ts";
import type { MtcError } from "../errors.ts";
import type { Entry } from "./entry.ts";
import type { Lane } from "./read_queue.ts";

/** What keeping contact needs of the process image. */
export interface ContactHost {
  request(entry: Entry): void;
  /** Marks a variable as out of contact. `dropped` is true when a read of it was waiting, and is given up. */
  fail(entry: Entry, error: MtcError, dropped: boolean): void;
}

const HEARTBEAT_MS = 5000;
const RETRY_MS = 500;

/** Notices that a link to the device is lost, keeps trying it, and notices its return. */
export class Contact {
  /** Called when contact was lost, or is whole again. */
  onChange: () => void = (): void => {};
  /** Called when something answers again that did not, and so may have lost what it was told. */
  onReturn: () => void = (): void => {};
  readonly #lanes: readonly Lane[];
  readonly #loop: Loop;
  readonly #host: ContactHost;
  readonly #probe: Job;
  #turn: number = 0;
  #closed: boolean = false;

  constructor(lanes: readonly Lane[], loop: Loop, host: ContactHost) {
    this.#lanes = lanes;
    this.#loop = loop;
    this.#host = host;
    this.#probe = loop.every(HEARTBEAT_MS, () => this.#probeLanes());
  }

  /** Why contact is lost, wholly or in part, while it is. */
  get error(): MtcError | undefined {
    return this.#lanes.find((lane) => lane.error)?.error;
  }

  /** Notes that the device has answered a read of `entry`, or a write. */
  noteAnswer(lane: Lane, entry?: Entry, hadNoContact: boolean = false): void {
    if (entry && !entry.isLasting) lane.lastGood = entry;
    if ((!lane.error && !lane.doubted && !hadNoContact) || this.#closed) return;
    const wasLost = lane.error !== undefined;
    lane.error = undefined;
    lane.doubted = false;
    this.onReturn();
    if (wasLost) this.#regain(lane);
  }

  /** Notes that the device has not answered a read of `entry`, or a write. */
  noteFailure(lane: Lane, error: MtcError, entry?: Entry): void {
    lane.failures++;
    if (lane.entries.length === 0 || this.#closed) return;
    if (!entry) lane.doubted = true;
    const { lastGood } = lane;
    if (!lane.error && lastGood && lastGood !== entry && !lastGood.unmet) this.#host.request(lastGood);
    else this.#lose(lane, error);
  }

  close(): void {
    this.#closed = true;
    this.#probe.stop();
  }

  #lose(lane: Lane, error: MtcError): void {
    const hadContact = this.error === undefined;
    const isNews = lane.error === undefined;
    lane.error = error;
    const dropped = lane.takeWaiting();
    for (const entry of lane.entries) {
      if (!entry.busy && !entry.isLasting && !entry.unmet) this.#host.fail(entry, error, false);
    }
    for (const entry of dropped) this.#host.fail(entry, error, true);
    if (!isNews) return;
    this.#probe.start(RETRY_MS, RETRY_MS);
    if (hadContact) {
      this.#loop.log.error(`Lost contact with the MTC: ${error.message}`);
      this.onChange();
    }
    // What has cut one link has probably cut the others.
    for (const other of this.#lanes) if (!other.error) this.#probeLane(other);
  }

  #regain(lane: Lane): void {
    if (!this.error) {
      this.#probe.start(HEARTBEAT_MS, HEARTBEAT_MS);
      this.#loop.log.info("In contact with the MTC again");
      this.onChange();
    }
    for (const entry of lane.entries) {
      if (lane.error || entry.sample.error?.code !== "communication" || entry.busy) continue;
      entry.readAtMs = -Infinity;
      this.#host.request(entry);
    }
  }

  #probeLanes(): void {
    for (const lane of this.#lanes) {
      const silentMs = this.#loop.nowMs - (lane.lastGood?.readAtMs ?? -Infinity);
      if (lane.error || (lane.kind !== "pushed" && lane.lastGood && silentMs >= HEARTBEAT_MS / 2)) {
        this.#probeLane(lane);
      }
    }
  }

  #probeLane({ lastGood, entries, error }: Lane): void {
    if (lastGood && !lastGood.unmet) return this.#host.request(lastGood);
    const candidates = error ? entries.filter((entry) => !entry.unmet) : [];
    if (candidates.length > 0) this.#host.request(candidates[this.#turn++ % candidates.length]);
  }
}
