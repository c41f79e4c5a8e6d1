// What keeps the work on a NodeSet2 file in proportion to its size. No published model comes near any of these.
import { NodeSetError, type Place } from "./error.ts";

const LIMITS = {
  "namespaces": 1000,
  "supertypes of a type": 256,
  "role permissions in one list": 256,
  "fields in all structures, inherited ones included": 1 << 20,
  "fields in all values, omitted ones included": 1 << 22,
};

/** Throws a NodeSetError when a count is over its limit. */
export function checkLimit(place: Place, count: number, what: keyof typeof LIMITS): void {
  if (count <= LIMITS[what]) return;
  throw new NodeSetError(place, `it is over the limit of ${LIMITS[what].toLocaleString("en")} ${what}`);
}
