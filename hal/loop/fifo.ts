/** A first-in, first-out queue. Unlike an array it keeps its room when it empties, so steady use allocates nothing. */
export class Fifo<Item> {
  #ring: (Item | undefined)[] = [];
  #first: number = 0;
  #size: number = 0;

  get size(): number {
    return this.#size;
  }

  /** The item that `shift` would take. */
  get first(): Item | undefined {
    return this.#ring[this.#first];
  }

  push(item: Item): void {
    this.#makeRoom();
    this.#ring[(this.#first + this.#size++) % this.#ring.length] = item;
  }

  /** Puts an item ahead of those that wait. */
  unshift(item: Item): void {
    this.#makeRoom();
    this.#first = (this.#first + this.#ring.length - 1) % this.#ring.length;
    this.#ring[this.#first] = item;
    this.#size++;
  }

  /** Takes the first item, if there is one. */
  shift(): Item | undefined {
    if (this.#size === 0) return undefined;
    const item = this.#ring[this.#first];
    this.#ring[this.#first] = undefined;
    this.#first = (this.#first + 1) % this.#ring.length;
    this.#size--;
    return item;
  }

  /** Takes every item. */
  drain(): Item[] {
    return Array.from({ length: this.#size }, () => this.shift()!);
  }

  #makeRoom(): void {
    const ring = this.#ring;
    if (this.#size < ring.length) return;
    const room = new Array<undefined>(Math.max(4, ring.length)).fill(undefined);
    this.#ring = [...ring.slice(this.#first), ...ring.slice(0, this.#first), ...room];
    this.#first = 0;
  }
}
