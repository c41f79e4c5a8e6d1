import type { Writer } from "../../codec/writer.ts";
import { Blobs } from "../../storage/blobs.ts";
import { Lists } from "../../storage/lists.ts";
import { NONE } from "../../storage/slots.ts";
import { heaviestOwner, type ItemOwner } from "./item_owner.ts";

/** The messages that each subscription has sent and the client has not acknowledged. Each starts with its number. */
export class Retransmission {
  readonly blobs: Blobs;
  readonly #messages: Lists;
  readonly #bytesHeld: Int32Array;
  readonly #mostMessages: number;
  readonly #owners: readonly (ItemOwner | undefined)[];

  constructor(owners: readonly (ItemOwner | undefined)[], bytes: number, mostMessages: number) {
    const subscriptionRows = owners.length;
    this.#owners = owners;
    this.blobs = new Blobs(bytes);
    this.#messages = new Lists(subscriptionRows, this.blobs.rows);
    this.#bytesHeld = new Int32Array(subscriptionRows);
    this.#mostMessages = mostMessages;
  }

  /** The most that `writeNumbers` writes. */
  get numbersSize(): number {
    return 4 + 4 * this.#mostMessages;
  }

  countOf(subscription: number): number {
    return this.#messages.length[subscription];
  }

  /**
   * Keeps the message in `written`, and returns how many of the subscription's own were lost for it. Room is made at
   * the cost of the client that holds the most.
   */
  keep(subscription: number, written: Writer): number {
    const messages = this.#messages;
    if (written.at > this.blobs.capacity) return 1;
    const heldBefore = messages.length[subscription];
    if (messages.length[subscription] === this.#mostMessages) this.#drop(subscription, messages.first[subscription]);
    let message: number;
    while ((message = this.blobs.put(NONE, written.view, 0, written.at)) === NONE) {
      const loser = heaviestOwner(this.#owners, this.#bytesHeld),
        goal = Math.max(0, this.#bytesHeld[loser] - written.at);
      // A message is not worth more than all that another client holds.
      if (
        goal === 0 && this.#owners[loser]!.viewer !== this.#owners[subscription]!.viewer &&
        this.#outweighs(subscription, written.at, loser)
      ) {
        return heldBefore + 1 - messages.length[subscription];
      }
      while (this.#bytesHeld[loser] > goal) this.#drop(loser, messages.first[loser]);
    }
    messages.append(subscription, message);
    this.#bytesHeld[subscription] += written.at;
    return heldBefore + 1 - messages.length[subscription];
  }

  /** Lets go of a message, and says whether it was held. */
  acknowledge(subscription: number, sequenceNumber: number): boolean {
    const message = this.#find(subscription, sequenceNumber);
    if (message !== NONE) this.#drop(subscription, message);
    return message !== NONE;
  }

  /** Writes a message again, and says whether it was held. */
  write(subscription: number, sequenceNumber: number, writer: Writer): boolean {
    const message = this.#find(subscription, sequenceNumber);
    if (message !== NONE) this.blobs.write(message, writer);
    return message !== NONE;
  }

  /** Writes the array of the numbers that are held. */
  writeNumbers(subscription: number, writer: Writer): void {
    const messages = this.#messages;
    writer.int32(messages.length[subscription]);
    for (let at = messages.first[subscription]; at !== NONE; at = messages.next[at]) writer.int32(this.#numberOf(at));
  }

  numbersOf(subscription: number): number[] {
    return this.#messages.toArray(subscription).map((message) => this.#numberOf(message));
  }

  clear(subscription: number): void {
    for (const message of this.#messages.toArray(subscription)) this.#drop(subscription, message);
  }

  #outweighs(subscription: number, bytes: number, other: number): boolean {
    const owners = this.#owners, { viewer, weight } = owners[other]!;
    const held = this.#bytesHeld.reduce((sum, each, row) => owners[row]?.viewer === viewer ? sum + each : sum, 0);
    return bytes * owners[subscription]!.weight > held * weight;
  }

  #numberOf(message: number): number {
    return this.blobs.view.getUint32(this.blobs.offsetOf(message), true);
  }

  #find(subscription: number, sequenceNumber: number): number {
    let message = this.#messages.first[subscription];
    while (message !== NONE && this.#numberOf(message) !== sequenceNumber) message = this.#messages.next[message];
    return message;
  }

  #drop(subscription: number, message: number): void {
    this.#bytesHeld[subscription] -= this.blobs.length[message];
    this.#messages.remove(subscription, message);
    this.blobs.free(message);
  }
}
