import { TURN_UNITS } from "../../../hal/loop/work_budget.ts";
import type { Steps } from "../../../hal/loop/work_queue.ts";
import { Attribute } from "../../nodes/attributes.ts";
import type { StoreObserver } from "../../nodes/store_types.ts";
import { NONE } from "../../storage/slots.ts";
import type { Foundation } from "../foundation.ts";
import type { Delivery, DeliveryKind } from "./backlogs.ts";
import { DISABLED, type ItemRows, sizeFactor } from "./item_rows.ts";
import { OVERFLOW, SEMANTICS_CHANGED } from "./sample.ts";
import { type Sampler, VISIT_UNITS } from "./sampler.ts";
import { percentDeadband, Semantics } from "./semantics.ts";
import type { Snapshot } from "./snapshot.ts";

/** This much of a change's work is done at once whatever the budget says, as it costs no more than the change itself. */
const FREE_UNITS = 4;

/** What a node's items are told. */
const WILL_CHANGE = 0, HAS_CHANGED = 1, HAS_NEW_SEMANTICS = 2, IS_GONE = 3;

/** A change on its way to one group. */
interface ChangeDelivery extends Delivery {
  readonly generation: number;
  readonly news: number;
  readonly takesAll: boolean;
  readonly payload: Snapshot;
}

/**
 * Takes each change in the store to the items that watch it. A group of items that does not fit in the slice gets a
 * snapshot of the value in its owner's backlog, so it sees the same changes in the same order, only later.
 */
export class FanOut implements StoreObserver {
  /** These two are closures, because the engine then compiles each array to its address. */
  readonly beforeChange: (node: number) => void;
  readonly afterChange: (node: number) => void;
  readonly #foundation: Foundation;
  readonly #items: ItemRows;
  readonly #sampler: Sampler;
  readonly #semantics: Semantics;
  readonly #kind: DeliveryKind<ChangeDelivery> = {
    begin: ({ subject, generation, news, takesAll, payload }) =>
      this.#forEachItem(subject, generation, (item) => this.#tellItem(item, news, takesAll, payload)),
    markLoss: ({ subject, generation }) => this.#markLoss(subject, generation),
  };

  constructor(foundation: Foundation, items: ItemRows, sampler: Sampler) {
    this.#foundation = foundation;
    this.#items = items;
    this.#sampler = sampler;
    this.#semantics = new Semantics(foundation.store, (variable) => this.#tell(variable, HAS_NEW_SEMANTICS));
    const semantics = this.#semantics, { propertyType } = semantics, { owners, backlogs, slots } = items;
    const { value, sources, references: { typeDefinition }, blobs: { length: sizes } } = foundation.store;
    const { ofNode: { first: firstGroup, next: nextGroup }, items: { first, length }, owing, units, owner } =
      items.groups;

    // Most nodes that are watched at all have one item, and it needs no look at the budget.
    const hasOneCheapItem = (node: number, group: number): boolean =>
      length[group] === 1 && nextGroup[group] === NONE && backlogs.isEmpty &&
      units[group] * sizeFactor(sizes[value[node]]) <= FREE_UNITS;

    this.beforeChange = (node) => {
      const group = firstGroup[node];
      if (hasOneCheapItem(node, group)) {
        if (owing[group] > 0) sampler.catchUp(first[group], undefined);
      } else if (group !== NONE) this.#tell(node, WILL_CHANGE);
      if (typeDefinition[node] === propertyType && slots.used > 0) semantics.beforeChange(node);
    };
    this.afterChange = (node) => {
      const group = firstGroup[node];
      if (hasOneCheapItem(node, group)) {
        const takesAll = sources[node]?.hooks.reportsEveryChange === true || owners[owner[group]]!.takesEveryChange;
        sampler.onChange(first[group], takesAll, undefined);
      } else if (group !== NONE) this.#tell(node, HAS_CHANGED);
      if (typeDefinition[node] === propertyType) semantics.afterChange(node);
    };
  }

  beforeRemove(node: number): void {
    const items = this.#items, { groups } = items;
    for (const item of items.eventWatchers.toArray(node)) {
      items.eventWatchers.remove(node, item);
      items.node[item] = NONE;
    }
    if (groups.ofNode.first[node] === NONE) return;
    const all = groups.ofNode.toArray(node);
    for (const group of all) for (const item of groups.items.toArray(group)) items.node[item] = NONE;
    this.#tell(node, IS_GONE);
    for (const group of all) groups.ofNode.remove(node, group);
  }

  #tell(node: number, news: number): void {
    const { groups, backlogs, owners } = this.#items, { store, loop } = this.#foundation;
    const factor = sizeFactor(store.blobs.length[store.value[node]]);
    const reportsAll = store.sources[node]?.hooks.reportsEveryChange === true;
    let freeUnits = FREE_UNITS, snapshot: Snapshot | undefined;
    for (let group = groups.ofNode.first[node]; group !== NONE; group = groups.ofNode.next[group]) {
      const owner = groups.owner[group], units = groups.units[group] * factor;
      const takesAll = reportsAll || owners[owner]!.takesEveryChange, isBehind = backlogs.has(owner, group);
      if (news === WILL_CHANGE && (isBehind ? takesAll : groups.owing[group] === 0)) continue;
      const isFree = !isBehind && units <= freeUnits;
      if (isFree) freeUnits -= units;
      if (isFree || (!isBehind && units <= TURN_UNITS && !loop.budget.spend(0))) {
        const { first, next } = groups.items;
        for (let item = first[group]; item !== NONE; item = next[item]) this.#tellItem(item, news, takesAll, undefined);
      } else {
        this.#defer(
          group,
          news,
          takesAll,
          snapshot ??= this.#sampler.snapshotOf(news === IS_GONE ? NONE : node),
          units,
        );
      }
    }
    if (snapshot !== undefined) backlogs.shed();
  }

  #tellItem(item: number, news: number, takesAll: boolean, snapshot: Snapshot | undefined): void {
    const sampler = this.#sampler;
    if (news === HAS_CHANGED) return sampler.onChange(item, takesAll, snapshot);
    if (news === WILL_CHANGE) return sampler.catchUp(item, snapshot);
    if (news === IS_GONE) sampler.dropDemand(item);
    else if (!this.#takeNewSemantics(item)) return;
    sampler.onChange(item, true, snapshot);
  }

  /** Part 4, 7.38.1: the next notification has the SemanticsChanged bit. The program's own monitors need none. */
  #takeNewSemantics(item: number): boolean {
    const items = this.#items, percent = items.deadbandPercents.get(item), { store, loop } = this.#foundation;
    if (items.attribute[item] !== Attribute.Value || items.owners[items.owner[item]]!.takesEveryChange) return false;
    if (percent !== undefined) {
      items.deadband[item] = percentDeadband(store, items.node[item], percent) ?? items.deadband[item];
      loop.budget.total += FREE_UNITS;
    }
    if (items.mode[item] === DISABLED) return false;
    items.queues.markNext(item, SEMANTICS_CHANGED);
    items.queues.forgetLast(item);
    return true;
  }

  #defer(group: number, news: number, takesAll: boolean, payload: Snapshot, units: number): void {
    const { groups, backlogs } = this.#items, generation = groups.generationOf(group);
    const delivery: ChangeDelivery = {
      subject: group,
      generation,
      news,
      takesAll,
      payload,
      units,
      kind: this.#kind,
      steps: undefined,
    };
    backlogs.add(groups.owner[group], delivery);
    this.#foundation.loop.budget.total += 1;
  }

  #markLoss(group: number, generation: number): Steps {
    const items = this.#items;
    return this.#forEachItem(group, generation, (item) => {
      if (items.node[item] === NONE) this.#sampler.dropDemand(item);
      if (items.mode[item] === DISABLED) return;
      items.queues.markNext(item, OVERFLOW);
      this.#sampler.sampleAgainLater(item);
      items.owners[items.owner[item]]!.onReady?.();
    });
  }

  *#forEachItem(group: number, generation: number, visit: (item: number) => void): Steps {
    const { groups } = this.#items, { budget } = this.#foundation.loop;
    for (const item of groups.items.toArray(group)) {
      if (groups.generationOf(group) !== generation) return;
      if (groups.groupOf[item] === group) visit(item);
      if (budget.spend(VISIT_UNITS)) yield;
    }
  }
}
