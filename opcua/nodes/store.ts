import type { Loop } from "../../hal/loop/loop.ts";
import { Signal } from "../../hal/loop/signal.ts";
import * as builtin from "../codec/builtin.ts";
import { Writer } from "../codec/writer.ts";
import { Blobs } from "../storage/blobs.ts";
import { NONE, Slots } from "../storage/slots.ts";
import { type NodeId, NULL_VARIANT, type QualifiedName, type StatusCode, type Variant } from "../types/builtin.ts";
import type { Ticks } from "../types/date_time.ts";
import * as Id from "../types/generated/ids.ts";
import * as Status from "../types/generated/status.ts";
import { StatusError } from "../types/status.ts";
import { AccessRules, DEFAULT_RULE, type NodeAccess } from "./access.ts";
import {
  Attribute,
  ATTRIBUTE_OF_KEY,
  ATTRIBUTE_RULES,
  type Attributes,
  columnFor,
  DATA_TYPE,
  METHOD,
  READABLE,
  REFERENCE_TYPE,
  SCALAR,
} from "./attributes.ts";
import type { MethodBody, Source } from "./data_source.ts";
import type { Modelling } from "./modelling.ts";
import { NodeIndex } from "./node_index.ts";
import { References } from "./references.ts";
import type { Edition, NodeDefinition, StoreLimits, StoreObserver } from "./store_types.ts";
import { WallTime } from "./wall_time.ts";

const STORED_ATTRIBUTES: readonly number[] = Object.values(ATTRIBUTE_OF_KEY);
const ignore = (): void => {};

/**
 * The nodes, as rows of typed arrays. A node is its row number. Whatever is not a number is kept in its encoded form,
 * so serving it is a copy. The store keeps no rule of the information model: see `AddressSpace` for those.
 */
export class NodeStore {
  readonly loop: Loop;
  readonly wallTime: WallTime;
  readonly slots: Slots;
  readonly blobs: Blobs;
  readonly index: NodeIndex;
  readonly references: References;
  readonly accessRules: AccessRules = new AccessRules();
  /** The namespace URIs, by index. */
  readonly namespaces: string[] = ["http://opcfoundation.org/UA/"];
  /** The edition of each imported model, by its URI. */
  readonly editions: Map<string, Edition> = new Map();
  /** A namespace has been added, or its model imported. */
  readonly namespacesChanged: Signal = new Signal();
  /** Undefined in the Micro server. */
  modelling: Modelling | undefined;
  observer: StoreObserver = { beforeChange: ignore, afterChange: ignore, beforeRemove: ignore };
  /** Rises whenever a data type, or which one a node has, may have changed. */
  typesVersion: number = 0;

  /** By attribute, then by node. */
  readonly columns: readonly ReturnType<typeof columnFor>[];
  readonly nodeClass: Uint8Array;
  readonly accessLevel: Uint32Array;
  readonly accessRule: Uint8Array;
  readonly value: Int32Array;
  readonly status: Int32Array;
  readonly sourceTimeLow: Int32Array;
  readonly sourceTimeHigh: Int32Array;
  readonly sources: (Source | undefined)[];
  readonly methodBodies: Map<number, MethodBody> = new Map();
  /** For an object, a child whose methods may be called on the object itself, as Part 9 has it for shelving. */
  readonly callDelegates: Map<number, number> = new Map();
  /** A cache of browse names. Without it, each search for a child by name would decode them again. */
  readonly #names: (QualifiedName | undefined)[];
  readonly #scratch: Writer = new Writer();

  constructor(loop: Loop, limits: StoreLimits) {
    this.loop = loop;
    this.wallTime = new WallTime(loop);
    this.slots = new Slots(limits.maxNodes);
    const { rows } = this.slots;
    this.blobs = new Blobs(limits.maxNodeBytes);
    this.index = new NodeIndex(rows, this.blobs);
    this.references = new References(limits.maxReferences, rows, this.index);
    this.columns = ATTRIBUTE_RULES.map((rule) => columnFor(rule, rows));
    this.nodeClass = new Uint8Array(rows);
    this.accessLevel = this.columns[Attribute.AccessLevelEx] as Uint32Array;
    this.accessRule = new Uint8Array(rows);
    this.value = this.columns[Attribute.Value] as Int32Array;
    this.status = new Int32Array(rows);
    this.sourceTimeLow = new Int32Array(rows);
    this.sourceTimeHigh = new Int32Array(rows);
    this.sources = new Array<Source | undefined>(rows).fill(undefined);
    this.#names = new Array<QualifiedName | undefined>(rows);
  }

  /** The node of an id, or `NONE`. */
  find(id: NodeId): number {
    return this.index.find(id);
  }

  /** The node of an id. Throws BadNodeIdUnknown. */
  get(id: NodeId): number {
    const node = this.index.find(id);
    if (node === NONE) throw new StatusError(Status.BadNodeIdUnknown, `There is no node ${id}`);
    return node;
  }

  idOf(node: number): NodeId {
    return this.index.idOf(node);
  }

  /** The index of a namespace, which is added if it is new. */
  addNamespace(uri: string): number {
    const isNew = !this.namespaces.includes(uri);
    if (isNew) this.namespaces.push(uri);
    const array = this.find(Id.Server_NamespaceArray);
    if (array !== NONE) this.setValue(array, { type: "String", value: this.namespaces });
    if (isNew) this.namespacesChanged.emit();
    return this.namespaces.indexOf(uri);
  }

  /** Adds a node with no references, or throws and adds nothing. */
  add(definition: NodeDefinition): number {
    const { nodeId, nodeClass, access } = definition;
    return this.#add(nodeId, nodeClass, (node) => {
      this.accessRule[node] = access ? this.accessRules.numberOf(access) : DEFAULT_RULE;
      this.accessLevel[node] = READABLE;
      this.columns[Attribute.ValueRank][node] = SCALAR;
      this.columns[Attribute.Executable][node] = nodeClass === METHOD ? 1 : 0;
      this.#setAll(node, definition, true);
    });
  }

  /** Adds a node with the attributes and the access of another, and no references. */
  addCopy(nodeId: NodeId, original: number): number {
    return this.#add(nodeId, this.nodeClass[original], (node) => {
      this.accessRule[node] = this.accessRule[original];
      for (const attribute of STORED_ATTRIBUTES) {
        const column = this.columns[attribute], cell = column[original];
        if (ATTRIBUTE_RULES[attribute]!.column || cell === NONE) {
          column[node] = cell;
        } else {
          this.blobs.write(cell, this.#scratch.reset());
          column[node] = this.#putScratch(NONE);
        }
      }
      if (this.value[node] !== NONE) this.#stamp(node, Status.Good, this.wallTime.ticks);
    });
  }

  /** Removes a node with every reference from it, to it, or of its type. */
  remove(node: number): void {
    const { references } = this;
    this.observer.beforeRemove(node);
    references.removeAll(node);
    if (this.nodeClass[node] === REFERENCE_TYPE) {
      for (const reference of references.slots) if (references.type[reference] === node) references.remove(reference);
    }
    for (const attribute of STORED_ATTRIBUTES) {
      if (!ATTRIBUTE_RULES[attribute]!.column) this.blobs.free(this.columns[attribute][node]);
      this.columns[attribute][node] = NONE;
    }
    this.nodeClass[node] =
      this.status[node] =
      this.sourceTimeLow[node] =
      this.sourceTimeHigh[node] =
        0;
    this.sources[node] = this.#names[node] = undefined;
    this.methodBodies.delete(node);
    this.callDelegates.delete(node);
    this.index.remove(node);
    this.slots.release(node);
    this.typesVersion++;
  }

  /** Adds a reference unless it is there, and says whether it was added. Throws when full. */
  addReference(source: number, type: number, target: number): boolean {
    const { references } = this;
    if (references.find(source, type, target) !== NONE) return false;
    if (references.add(source, type, target) === NONE) {
      throw full(`${references.slots.capacity} references`, "maxReferences");
    }
    if ((this.nodeClass[source] | this.nodeClass[target]) & DATA_TYPE) this.typesVersion++;
    return true;
  }

  /** Sets attributes, with no check of a value against its data type. */
  set(node: number, attributes: Partial<Attributes>): void {
    this.#setAll(node, attributes, false);
  }

  /** A stored attribute as it was set, with texts as LocalizedText; undefined if it never was. */
  attribute<Key extends keyof Attributes>(node: number, key: Key): Attributes[Key] | undefined {
    const attribute = ATTRIBUTE_OF_KEY[key], rule = ATTRIBUTE_RULES[attribute]!;
    const cell = this.columns[attribute][node];
    if (!(rule.classes & this.nodeClass[node]) || (!rule.column && cell === NONE)) return undefined;
    if (rule.column) return (rule.type === "Boolean" ? cell !== 0 : cell) as Attributes[Key];
    const variant = this.blobs.decode(cell, builtin.Variant);
    return (key === "value" ? variant : variant.value) as Attributes[Key];
  }

  browseNameOf(node: number): QualifiedName {
    return this.#names[node] ??= Object.freeze(this.attribute(node, "browseName")!);
  }

  /** The stored value, whatever its status. */
  storedValue(node: number): Variant {
    return this.attribute(node, "value") ?? NULL_VARIANT;
  }

  setAccess(node: number, access: NodeAccess): void {
    this.accessRule[node] = this.accessRules.numberOf(access);
    this.observer.afterChange(node);
  }

  /** Stores a value, by default with the present time. Throws when there is no room. */
  setValue(node: number, value: Variant, status: StatusCode = Status.Good, time: Ticks = this.wallTime.ticks): void {
    builtin.Variant.encode(this.#scratch.reset(), value);
    if (!this.setEncoded(node, this.#scratch.view, 0, this.#scratch.at, status, time)) throw this.#noBytes();
  }

  /** Stores an encoded Variant. Returns false, having changed nothing, when there is no room. */
  setEncoded(node: number, from: DataView, start: number, end: number, status: StatusCode, time: Ticks): boolean {
    this.observer.beforeChange(node);
    const blob = this.blobs.put(this.value[node], from, start, end);
    if (blob === NONE) return false;
    this.value[node] = blob;
    this.#stamp(node, status, time);
    return true;
  }

  /** Gives a node that has just been added an attribute, as the bytes of its Variant. Throws when there is no room. */
  setVariant(node: number, attribute: number, bytes: Uint8Array): void {
    this.#scratch.reset().raw(bytes);
    this.columns[attribute][node] = this.#putScratch(this.columns[attribute][node]);
    if (attribute === Attribute.Value) this.#stamp(node, Status.Good, this.wallTime.ticks);
    else this.typesVersion++;
  }

  /** Changes the status and the source time, and keeps the value. Clients get no value while the status is Bad. */
  setStatus(node: number, status: StatusCode, time: Ticks = this.wallTime.ticks): void {
    this.observer.beforeChange(node);
    this.#stamp(node, status, time);
  }

  #add(nodeId: NodeId, nodeClass: number, fill: (node: number) => void): number {
    if (this.find(nodeId) !== NONE) throw new StatusError(Status.BadNodeIdExists, `There is already a node ${nodeId}`);
    const node = this.slots.take();
    if (node === NONE) throw full(`${this.slots.capacity} nodes`, "maxNodes");
    if (!this.index.add(node, nodeId)) {
      this.slots.release(node);
      throw nodeId.length > 1024
        ? new StatusError(Status.BadNodeIdRejected, "The NodeId is too long")
        : this.#noBytes();
    }
    this.nodeClass[node] = nodeClass;
    try {
      fill(node);
    } catch (error) {
      this.remove(node);
      throw error;
    }
    return node;
  }

  #putScratch(old: number): number {
    const blob = this.blobs.put(old, this.#scratch.view, 0, this.#scratch.at);
    if (blob === NONE) throw this.#noBytes();
    return blob;
  }

  #stamp(node: number, status: StatusCode, time: Ticks): void {
    this.status[node] = status;
    this.sourceTimeLow[node] = time.low;
    this.sourceTimeHigh[node] = time.high;
    this.observer.afterChange(node);
  }

  #setAll(node: number, attributes: Partial<Attributes>, isNew: boolean): void {
    for (const key in attributes) {
      const attribute = ATTRIBUTE_OF_KEY[key as keyof Attributes], given = attributes[key as keyof Attributes];
      if (attribute === undefined || given === undefined) continue;
      if (!(ATTRIBUTE_RULES[attribute]!.classes & this.nodeClass[node])) {
        throw new StatusError(Status.BadNodeAttributesInvalid, `${this.idOf(node)} cannot have the attribute ${key}`);
      }
      if (attribute === Attribute.Value) this.setValue(node, given as Variant);
      else this.#setAttribute(node, attribute, given, isNew);
    }
  }

  #setAttribute(node: number, attribute: number, given: unknown, isNew: boolean): void {
    const column = this.columns[attribute], rule = ATTRIBUTE_RULES[attribute]!;
    this.observer.beforeChange(node);
    if (rule.column) {
      column[node] = Number(given);
    } else {
      const value = rule.type === "LocalizedText" && typeof given === "string" ? { text: given } : given;
      builtin.Variant.encode(this.#scratch.reset(), { type: rule.type, value } as Variant);
      column[node] = this.#putScratch(column[node]);
    }
    if (attribute === Attribute.BrowseName) this.#names[node] = undefined;
    // No cached type depends on a new variable, so adding one leaves the caches valid.
    if ((attribute === Attribute.DataType && !isNew) || attribute === Attribute.DataTypeDefinition) this.typesVersion++;
    this.observer.afterChange(node);
  }

  #noBytes(): StatusError {
    return full(`${this.blobs.capacity} bytes of names and values`, "maxNodeBytes");
  }
}

function full(what: string, limit: keyof StoreLimits): StatusError {
  return new StatusError(Status.BadOutOfMemory, `The server has room for ${what}: raise the limit ${limit}`);
}
