import { Lists } from "../../storage/lists.ts";
import { NONE, Slots } from "../../storage/slots.ts";

/** The data items by the node that they watch. Those of one owner on one node are a group, and get a change together. */
export class WatchGroups {
  /** The groups of each node. */
  readonly ofNode: Lists;
  /** The items of each group. */
  readonly items: Lists;
  /** The group of each item, or `NONE` for an event item. */
  readonly groupOf: Int32Array;
  readonly owner: Int32Array;
  /** About what it costs to sample a small value for all of a group's items. */
  readonly units: Float32Array;
  /** How many of a group's items owe a sample. */
  readonly owing: Int32Array;
  readonly #slots: Slots;

  constructor(nodeRows: number, mostItems: number) {
    const { rows } = this.#slots = new Slots(mostItems);
    this.ofNode = new Lists(nodeRows, rows);
    this.items = new Lists(rows, rows);
    this.groupOf = new Int32Array(rows);
    this.owner = new Int32Array(rows);
    this.units = new Float32Array(rows);
    this.owing = new Int32Array(rows);
  }

  /** Tells a group from an earlier one in its row. */
  generationOf(group: number): number {
    return this.#slots.generation[group];
  }

  add(item: number, node: number, owner: number, units: number): void {
    let group = this.ofNode.first[node];
    while (group !== NONE && this.owner[group] !== owner) group = this.ofNode.next[group];
    if (group === NONE) {
      group = this.#slots.take();
      this.owner[group] = owner;
      this.ofNode.append(node, group);
    }
    this.items.append(group, item);
    this.groupOf[item] = group;
    this.units[group] += units;
  }

  /** `node` is `NONE` if it has been deleted. */
  remove(item: number, node: number, units: number): void {
    const group = this.groupOf[item];
    this.items.remove(group, item);
    this.groupOf[item] = NONE;
    this.units[group] -= units;
    if (this.items.length[group] > 0) return;
    if (node !== NONE) this.ofNode.remove(node, group);
    this.#slots.release(group);
  }
}
