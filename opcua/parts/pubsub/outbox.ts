import type { Packet } from "../../../hal/net/link.ts";
import { MAX_QUEUED_BYTES } from "./limits.ts";

/** The messages that wait to be sent. When it is full the oldest gives way, as the newest is worth most. */
export class Outbox {
  readonly #capacity: number;
  readonly #onDrop: () => void;
  readonly #packets: Packet[] = [];
  #bytes: number = 0;

  constructor(capacity: number, onDrop: () => void) {
    this.#capacity = capacity;
    this.#onDrop = onDrop;
  }

  add(packet: Packet): void {
    this.#packets.push(packet);
    this.#makeRoom([packet]);
  }

  /** Returns packets that were taken to the front. */
  putBack(packets: readonly Packet[]): void {
    this.#packets.unshift(...packets);
    this.#makeRoom(packets);
  }

  take(): Packet | undefined {
    const packet = this.#packets.shift();
    this.#bytes -= packet?.payload.length ?? 0;
    return packet;
  }

  #makeRoom(added: readonly Packet[]): void {
    for (const { payload } of added) this.#bytes += payload.length;
    while (this.#packets.length > this.#capacity || this.#bytes > MAX_QUEUED_BYTES) {
      this.take();
      this.#onDrop();
    }
  }
}
