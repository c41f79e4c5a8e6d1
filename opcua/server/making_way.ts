/** The members that belong to the holder with the most, in their order. They are the first to make way. */
export function holdingMost<T>(members: readonly T[], holderOf: (member: T) => unknown): T[] {
  return Map.groupBy(members, holderOf).values().reduce(
    (most, own) => own.length > most.length ? own : most,
    [] as T[],
  );
}
