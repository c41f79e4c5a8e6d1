import type { NodeId, QualifiedName } from "../types/builtin.ts";
import type { NodeAccess } from "./access.ts";
import type { Attributes } from "./attributes.ts";

/** The capacities of a store. */
export interface StoreLimits {
  readonly maxNodes: number;
  readonly maxReferences: number;
  /** For ids, names, texts and values, in bytes. */
  readonly maxNodeBytes: number;
}

/** Which edition of a model a server has. */
export interface Edition {
  readonly version?: string;
  /** As a NodeSet2 file gives it. */
  readonly publicationDate?: string;
  /** A client has added the namespace, so it is for that client to describe. */
  readonly isFromClient?: boolean;
}

/** A node to add. */
export interface NodeDefinition extends Partial<Attributes> {
  nodeId: NodeId;
  /** One of the class bits, which are the values of the NodeClass enumeration. */
  nodeClass: number;
  browseName: QualifiedName;
  access?: NodeAccess;
}

/** Is told of each change, so that monitored items need not poll. It must not change the store. */
export interface StoreObserver {
  beforeChange(node: number): void;
  afterChange(node: number): void;
  beforeRemove(node: number): void;
}
