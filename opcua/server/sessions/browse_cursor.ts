import type { BrowseDescription } from "../../codec/generated/structures.ts";

/** A browse of one node, and how far it has come. */
export interface BrowseCursor {
  readonly node: number;
  readonly wanted: Omit<BrowseDescription, "nodeId" | "referenceTypeId">;
  /** `NONE` for any. */
  readonly referenceType: number;
  /** `NONE` for the whole address space. */
  readonly view: number;
  readonly pageSize: number;
  isForward: boolean;
  /** The next reference to look at, and its generation. */
  next: number;
  generation: number;
}
