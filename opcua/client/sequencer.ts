import type { NotificationMessage } from "../codec/generated/structures.ts";

/** Sequence numbers run from 1 to this, and round again. */
const LAST_NUMBER = 0xffffffff;
/** The most messages that wait behind a missing one or a slow reader. Beyond that the oldest are given up. */
const MAX_HELD = 1000;

/** What a sequencer works with. */
export interface SequencerPorts {
  /** Fetches a message again. Undefined when the server no longer has it; rejects when it cannot be asked. */
  republish(sequenceNumber: number): Promise<NotificationMessage | undefined>;
  /** Must not reject. */
  deliver(message: NotificationMessage): Promise<void>;
  onLoss(count: number): void;
}

/** Hands on one subscription's messages in order and once each, asking again for those that went missing. */
export class Sequencer {
  readonly #ports: SequencerPorts;
  readonly #held: Map<number, NotificationMessage> = new Map();
  #next: number = 1;
  /** The server has sent every message before this one. */
  #horizon: number = 1;
  #available: readonly number[] = [];
  /** Whether to ask for the next message although nothing says that it exists. */
  #isProbing: boolean = false;
  #work: Promise<void> | undefined;

  constructor(ports: SequencerPorts) {
    this.#ports = ports;
  }

  /** Takes a message or a keep-alive, with the numbers that the server can send again. */
  receive(message: NotificationMessage, available: readonly number[]): void {
    const number = message.sequenceNumber;
    if (this.#ahead(number) < 0) return;
    // A keep-alive has the number of the message that will follow it.
    const isKeepAlive = message.notificationData.length === 0;
    if (!isKeepAlive) this.#held.set(number, message);
    if (this.#held.size > MAX_HELD) this.#held.delete(this.#held.keys().next().value!);
    const horizon = isKeepAlive ? number : after(number);
    if (this.#ahead(horizon) > this.#ahead(this.#horizon)) this.#horizon = horizon;
    this.#available = available;
    // A gap that cannot be filled now is tried again with the next message.
    this.#run().catch((): void => {});
  }

  /** Fetches all that was sent while the connection was down. Rejects when the server cannot be asked. */
  async catchUp(): Promise<void> {
    await this.#work?.catch((): void => {});
    this.#isProbing = true;
    await this.#run();
  }

  #run(): Promise<void> {
    return this.#work ??= this.#drain();
  }

  async #drain(): Promise<void> {
    try {
      // Lets `#run` store this promise before the end of the work clears it.
      await undefined;
      while (this.#isProbing || this.#ahead(this.#horizon) > 0) await this.#step();
    } finally {
      this.#work = undefined;
    }
  }

  async #step(): Promise<void> {
    const number = this.#next;
    const isKnown = this.#ahead(this.#horizon) > 0;
    const isWorthAsking = !this.#held.has(number) && (!isKnown || this.#available.includes(number));
    const message = (isWorthAsking ? await this.#ports.republish(number) : undefined) ?? this.#held.get(number);
    if (message) {
      this.#held.delete(number);
      this.#next = after(number);
      if (this.#ahead(this.#horizon) < 0) this.#horizon = this.#next;
      return await this.#ports.deliver(message);
    }
    if (!isKnown) return void (this.#isProbing = false);
    const candidates = [...this.#available, ...this.#held.keys()].map((each) => this.#ahead(each));
    const lost = candidates.reduce(
      (least, each) => each > 0 && each < least ? each : least,
      this.#ahead(this.#horizon),
    );
    this.#next = after(number, lost);
    this.#ports.onLoss(lost);
  }

  /** How far a number is past the next one to deliver; negative for one that is done with. */
  #ahead(number: number): number {
    const distance = (number - this.#next + LAST_NUMBER) % LAST_NUMBER;
    return distance < 2 ** 31 ? distance : distance - LAST_NUMBER;
  }
}

function after(number: number, steps: number = 1): number {
  return (number - 1 + steps) % LAST_NUMBER + 1;
}
