import type { Logger } from "../../hal/loop/logger.ts";
import type { Loop } from "../../hal/loop/loop.ts";
import { Writer } from "../codec/writer.ts";
import { AddressSpace } from "../nodes/address_space.ts";
import { AttributeReader } from "../nodes/attribute_reader.ts";
import { NodeBuilder } from "../nodes/node_builder.ts";
import { loadCore } from "../nodes/packs/core.ts";
import { NodeStore } from "../nodes/store.ts";
import { ValueCheck } from "../nodes/value_check.ts";
import type { Limits } from "./limits.ts";
import type { Application } from "./options.ts";

/** What all of a server stands on: its loop, its limits and its nodes. It knows nothing of clients. */
export interface Foundation {
  /** The loop that the server runs on. Its `budget` and `workQueue` are for long work. */
  readonly loop: Loop;
  /** The server's log. */
  readonly log: Logger;
  /** The limits in force. */
  readonly limits: Limits;
  /** How the server names itself. A new name shows in the endpoints; BuildInfo keeps the first as the product's. */
  readonly application: Omit<Application, "name"> & { name: string };
  /** The nodes, by NodeId. Most parts need no other way to them. */
  readonly nodes: AddressSpace;
  /** The nodes as rows of tables, for work on encoded values. It checks no rule of the information model. */
  readonly store: NodeStore;
  /** Checks a value against a data type, a rank and dimensions. */
  readonly check: ValueCheck;
  /** Encodes attributes as one session sees them. */
  readonly attributes: AttributeReader;
  /** Adds and deletes nodes by row, with the children that their types demand. */
  readonly builder: NodeBuilder;
  /** For the part of a response that must be made before what precedes it. Nothing in it lasts past a `yield`. */
  readonly scratch: Writer;
}

/** Makes the foundation, with the standard nodes in it. */
export function layFoundation(loop: Loop, limits: Limits, application: Application): Foundation {
  const store = new NodeStore(loop, limits);
  const check = new ValueCheck(store), attributes = new AttributeReader(store), builder = new NodeBuilder(store);
  const nodes = new AddressSpace(store, check, builder);
  loadCore(store);
  store.addNamespace(application.uri);
  const scratch = new Writer(limits.maxMessageSize, limits.maxMessageSize);
  return { loop, log: loop.log, limits, application, nodes, store, check, attributes, builder, scratch };
}
