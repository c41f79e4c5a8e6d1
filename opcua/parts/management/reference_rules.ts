import {
  ANY_TYPE,
  DATA_TYPE,
  METHOD,
  OBJECT,
  OBJECT_TYPE,
  VARIABLE,
  VARIABLE_TYPE,
  VIEW,
} from "../../nodes/attributes.ts";
import { sourcesOf, targetsOf } from "../../nodes/navigate.ts";
import type { NodeStore } from "../../nodes/store.ts";
import type { NodeId } from "../../types/builtin.ts";
import * as Id from "../../types/generated/ids.ts";
import * as Status from "../../types/generated/status.ts";
import { StatusError } from "../../types/status.ts";

/** Which references a client may make: those that Part 3 allows, and that leave the program's own nodes as they are. */
export class ReferenceRules {
  readonly #store: NodeStore;
  readonly #isClients: (node: number) => boolean;

  constructor(store: NodeStore, isClients: (node: number) => boolean) {
    this.#store = store;
    this.#isClients = isClients;
  }

  /** Whether references of that type say what type a node has, or derives from. */
  givesType(type: number): boolean {
    return this.#is(type, Id.HasTypeDefinition) || this.#is(type, Id.HasSubtype);
  }

  /** Throws unless a new node of that class may hang from `parent` by that type of reference. */
  checkNewChild(parent: number, type: number, nodeClass: number): void {
    if (this.#is(type, Id.HasEncoding)) {
      return demand(nodeClass === OBJECT && this.#store.nodeClass[parent] === DATA_TYPE && this.#isClients(parent));
    }
    const isType = (nodeClass & ANY_TYPE) !== 0;
    demand(this.#is(type, Id.HierarchicalReferences) && isType === this.#is(type, Id.HasSubtype));
    if (!isType) this.#checkSource(parent, type, nodeClass);
  }

  /** Throws unless two nodes that exist may be joined. */
  checkNewReference(source: number, type: number, target: number): void {
    const store = this.#store;
    const isHierarchical = this.#is(type, Id.HierarchicalReferences);
    if (isHierarchical && source === target) throw new StatusError(Status.BadInvalidSelfReference);
    demand(!this.givesType(type));
    this.#checkSource(source, type, store.nodeClass[target]);
    // To own a node of the program's would let a client delete it, or give it another meaning.
    const adopts = isHierarchical && sourcesOf(store, target).every(this.#isClients);
    const takesOver = adopts || this.#is(type, Id.HasChild) || this.#is(type, Id.HasEncoding);
    demand(!takesOver || this.#isClients(target));
    for (const acyclic of [Id.HasChild, Id.HasEventSource]) {
      demand(!this.#is(type, acyclic) || !this.#isAbove(target, source, acyclic));
    }
  }

  #checkSource(source: number, type: number, targetClass: number): void {
    const store = this.#store, sourceClass = store.nodeClass[source];
    demand(!store.attribute(type, "isAbstract"));
    const isProperty = store.references.typeDefinition[source] === store.find(Id.PropertyType);
    demand(!isProperty || !this.#is(type, Id.HierarchicalReferences));
    if (this.#is(type, Id.HasProperty)) demand(targetClass === VARIABLE);
    if (this.#is(type, Id.Organizes)) demand((sourceClass & (OBJECT | OBJECT_TYPE | VIEW)) !== 0);
    if (this.#is(type, Id.HasComponent)) {
      const owners = OBJECT | OBJECT_TYPE | (targetClass === VARIABLE ? VARIABLE | VARIABLE_TYPE : 0);
      demand((targetClass & (OBJECT | VARIABLE | METHOD)) !== 0 && (sourceClass & owners) !== 0);
    }
    if (this.#isClients(source)) return;
    // The program's objects and views can hold more, but its types, variables and methods are what they are.
    const isDeclaration = targetsOf(store, source, Id.HasModellingRule).length > 0;
    const holds = this.#is(type, Id.Organizes) || this.#is(type, Id.HasComponent);
    demand((sourceClass & (OBJECT | VIEW)) !== 0 && !isDeclaration && holds);
  }

  #isAbove(upper: number, node: number, type: NodeId): boolean {
    const above = new Set([node]);
    for (const each of above) for (const parent of sourcesOf(this.#store, each, type)) above.add(parent);
    return above.has(upper);
  }

  #is(type: number, ancestor: NodeId): boolean {
    return this.#store.references.isSubtype(type, this.#store.find(ancestor));
  }
}

function demand(isAllowed: boolean): void {
  if (!isAllowed) throw new StatusError(Status.BadReferenceNotAllowed);
}
