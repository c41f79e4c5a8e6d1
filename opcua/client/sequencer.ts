import type { NotificationMessage } from "../codec/generated/structures.ts";

/** Sequence numbers run from 1 to this, and round again. */
const LAST_NUMBER = 0xffffffff;
/** The most messages that wait behind a missing one or a slow reader. Beyond that the oldest are given up. */
const MAX_HELD = 1000;
/** The most messages that are asked for again in one go, so that a server cannot keep the client at it for ever. */
const MAX_REPUBLISHED = 10_000;

/** What a sequencer works with. */
export interface SequencerPorts {
  /** Fetches a message again. Undefined when the server no longer has it; rejects when it cannot be asked. */
  republish(sequenceNumber: number): Promise<NotificationMessage | undefined>;
  /** Must not reject. */
  deliver(message: NotificationMessage): Promise<void>;
  /** The count is undefined when it cannot be known. */
  onLoss(count?: number): void;
}

/** Hands on one subscription's messages in order and once each, asking again for those that went missing. */
export class Sequencer {
  readonly #ports: SequencerPorts;
  readonly #held: Map<number, NotificationMessage> = new Map();
  #next: number = 1;
  /** The server has sent every message before this one. */
  #horizon: number = 1;
  #available: ReadonlySet<number> = new Set();
  /** How many more times to ask for the next message although nothing says that it exists. */
  #probesLeft: number = 0;
  /** The newest publish time of any message, on the server's clock. */
  #newestMs: number = -Infinity;
  #work: Promise<void> | undefined;

  constructor(ports: SequencerPorts) {
    this.#ports = ports;
  }

  /** Takes a message or a keep-alive, with the numbers that the server can send again. True for a new message. */
  receive(message: NotificationMessage, available: readonly number[]): boolean {
    const number = message.sequenceNumber || LAST_NUMBER;
    // A keep-alive has the number of the message that will follow it (Part 4, 5.14.1.1).
    const isKeepAlive = message.notificationData.length === 0;
    const isNewest = !isKeepAlive && this.#noteTime(message);
    if (this.#ahead(number) < 0) {
      if (!isNewest) return false;
      // An old number on a new message means that the server has begun to count again.
      this.#next = this.#horizon = number;
      this.#held.clear();
      this.#ports.onLoss();
    }
    const isNew = !isKeepAlive && !this.#held.has(number);
    if (!isKeepAlive) this.#held.set(number, message);
    if (this.#held.size > MAX_HELD) this.#held.delete(this.#held.keys().next().value!);
    const horizon = isKeepAlive ? number : after(number);
    if (this.#ahead(horizon) > this.#ahead(this.#horizon)) this.#horizon = horizon;
    this.#available = new Set(available.slice(-MAX_REPUBLISHED));
    // A gap that cannot be filled now is tried again with the next message.
    this.#run().catch((): void => {});
    return isNew;
  }

  /** Fetches all that was sent while the connection was down. Rejects when the server cannot be asked. */
  async catchUp(): Promise<void> {
    await this.#work?.catch((): void => {});
    this.#probesLeft = MAX_REPUBLISHED;
    await this.#run();
  }

  #run(): Promise<void> {
    return this.#work ??= this.#drain();
  }

  async #drain(): Promise<void> {
    try {
      // Lets `#run` store this promise before the end of the work clears it.
      await undefined;
      while (this.#probesLeft > 0 || this.#ahead(this.#horizon) > 0) await this.#step();
    } finally {
      this.#work = undefined;
    }
  }

  async #step(): Promise<void> {
    const number = this.#next;
    const isKnown = this.#ahead(this.#horizon) > 0;
    const isWorthAsking = !this.#held.has(number) && (!isKnown || this.#available.has(number));
    const message = (isWorthAsking ? await this.#ports.republish(number) : undefined) ?? this.#held.get(number);
    if (number !== this.#next) return;
    if (message) {
      if (!isKnown) this.#probesLeft--;
      this.#noteTime(message);
      this.#held.delete(number);
      this.#next = after(number);
      if (this.#ahead(this.#horizon) < 0) this.#horizon = this.#next;
      return await this.#ports.deliver(message);
    }
    if (!isKnown) return void (this.#probesLeft = 0);
    const candidates = [...this.#available, ...this.#held.keys()].map((each) => this.#ahead(each));
    const lost = candidates.reduce(
      (least, each) => each > 0 && each < least ? each : least,
      this.#ahead(this.#horizon),
    );
    this.#next = after(number, lost);
    this.#ports.onLoss(lost);
  }

  /** Returns whether a message is newer than all before it. */
  #noteTime({ publishTime }: NotificationMessage): boolean {
    if (!(publishTime.getTime() > this.#newestMs)) return false;
    this.#newestMs = publishTime.getTime();
    return true;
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
