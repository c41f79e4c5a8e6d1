import type { WorkQueue } from "../../../hal/loop/work_queue.ts";
import type { Viewer } from "../../nodes/access.ts";

/** How much the bytes of a holder count when a pool is full: an absent client's more, and the program's own less. */
export const ABSENT_WEIGHT = 8, USUAL_WEIGHT = 1, PRIORITY_WEIGHT = 1 / 8;

/** What holds items: a subscription, or the program itself. */
export interface ItemOwner {
  /** Owners with the same viewer are one holder, and share their fate when a pool is full. */
  readonly viewer: Viewer;
  /** One of the three weights above. */
  readonly weight: number;
  /** Where work for its items takes turns with that for others. */
  readonly work: WorkQueue;
  /** Its items sample every change, whatever their interval. */
  readonly takesEveryChange: boolean;
  /** An item has something to report, and none had before. An owner that reports on a timer needs no word. */
  onReady?(): void;
}

/** The owner that must give something up when a pool is full: the largest one of the holder that has the most. */
export function heaviestOwner(owners: readonly (ItemOwner | undefined)[], held: ArrayLike<number>): number {
  const totals = new Map<Viewer, number>();
  owners.forEach((owner, row) => {
    if (owner && held[row] > 0) totals.set(owner.viewer, (totals.get(owner.viewer) ?? 0) + held[row] * owner.weight);
  });
  let heaviest = 0, most = 0;
  owners.forEach((owner, row) => {
    const total = owner && held[row] > 0 ? totals.get(owner.viewer)! : 0;
    if (total > most || (total === most && held[row] > held[heaviest])) [heaviest, most] = [row, total];
  });
  return heaviest;
}
