import type { Type } from "../codec/type.ts";
import { NONE } from "../storage/slots.ts";
import type { DataValue, NodeId, QualifiedName, Variant } from "../types/builtin.ts";
import * as Id from "../types/generated/ids.ts";
import * as Status from "../types/generated/status.ts";
import { StatusError } from "../types/status.ts";
import { LOCAL_VIEWER, type NodeAccess } from "./access.ts";
import { AttributeReader } from "./attribute_reader.ts";
import {
  Attribute,
  type AttributeName,
  type Attributes,
  DATA_TYPE,
  METHOD,
  OBJECT,
  OBJECT_TYPE,
  READABLE,
  REFERENCE_TYPE,
  VARIABLE,
  VARIABLE_TYPE,
  VIEW,
  WRITABLE,
} from "./attributes.ts";
import { type ArgumentSpecs, bodyOf, describeArguments, type MethodSignature, namedTypes } from "./method.ts";
import type { Modelling } from "./modelling.ts";
import { getChild } from "./navigate.ts";
import type { NodeBuilder, NodeKind } from "./node_builder.ts";
import type {
  DataTypeOptions,
  NodeOptions,
  ObjectOptions,
  ReferenceTypeOptions,
  TypeOptions,
  ValueDeclaration,
  VariableOptions,
  ViewOptions,
} from "./node_options.ts";
import type { NodeStore } from "./store.ts";
import { toVariant, typeOf, type TypeSpec, type ValueOf, valueRankOf, zeroOf } from "./typed.ts";
import type { ValueCheck } from "./value_check.ts";
import { StoredVariable, type Variable } from "./variable.ts";
import { writeAttribute } from "./write_attribute.ts";

/** A reference, as seen from one of its ends. */
export interface Reference {
  readonly type: NodeId;
  readonly isForward: boolean;
  /** The node at the other end. */
  readonly id: NodeId;
  readonly name: QualifiedName;
  /** Its NodeClass. */
  readonly nodeClass: number;
}

/** Which references to list. */
export interface ReferenceFilter {
  /** By default forward. */
  readonly direction?: "forward" | "inverse" | "both";
  /** With its subtypes. By default HierarchicalReferences. */
  readonly type?: NodeId;
}

/** A server's nodes, for the program that runs it. A call that fails throws a StatusError and changes nothing. */
export class AddressSpace {
  readonly #store: NodeStore;
  readonly #check: ValueCheck;
  readonly #builder: NodeBuilder;

  /** Made by the server: use `server.nodes`. */
  constructor(store: NodeStore, check: ValueCheck, builder: NodeBuilder) {
    this.#store = store;
    this.#check = check;
    this.#builder = builder;
  }

  /** The index of a namespace, which is added if it is new. Namespace 1 is the server's own. */
  addNamespace(uri: string): number {
    return this.#store.addNamespace(uri);
  }

  /**
   * Adds standard types, such as `Id.FileType`, with their members and all that they need. A type that a new node names
   * is added without this.
   */
  addStandardTypes(...ids: NodeId[]): void {
    this.#modelling.addStandardNodes(ids);
    for (const id of ids) this.#store.get(id);
  }

  /** Adds an object, with the mandatory children of its type and the optional ones named. */
  addObject(options: ObjectOptions): NodeId {
    const { typeDefinition = Id.BaseObjectType, eventNotifier } = options;
    const kind = { nodeClass: OBJECT, defaultParent: Id.ObjectsFolder, typeDefinition, attributes: { eventNotifier } };
    return this.#store.idOf(this.#add(options, kind));
  }

  /** Adds a folder. */
  addFolder(options: NodeOptions): NodeId {
    return this.addObject({ ...options, typeDefinition: Id.FolderType });
  }

  /** Adds a variable. */
  addVariable<Spec extends TypeSpec>(options: VariableOptions<Spec>): Variable<ValueOf<Spec>> {
    const { read, write, beforeRead, afterWrite, unit, range, states } = options;
    const isWritable = options.writable ?? Boolean(write ?? afterWrite);
    const type = typeOf(options.type);
    const item = (unit ?? range ?? states) === undefined ? undefined : this.#modelling.dataItemFor(type, options);
    const { typeDefinition = item?.typeDefinition ?? Id.BaseDataVariableType } = options;
    const checkWrite = (options.accessLevel ?? (isWritable ? WRITABLE : 0)) & WRITABLE ? item?.checkWrite : undefined;
    const attributes = {
      ...this.#valueAttributes(type, {
        ...options,
        value: options.value === undefined ? item?.initial : options.value,
      }),
      accessLevel: options.accessLevel ?? READABLE | (isWritable ? WRITABLE : 0),
      minimumSamplingInterval: options.minimumSamplingIntervalMs,
    };
    let variable!: Variable<ValueOf<Spec>>;
    this.#add(
      item ? { ...options, optionals: [...options.optionals ?? [], ...item.optionals] } : options,
      { nodeClass: VARIABLE, defaultParent: Id.ObjectsFolder, typeDefinition, attributes },
      (node) => {
        variable = new StoredVariable<ValueOf<Spec>>(this.#store, this.#check, node, type, checkWrite);
        item?.describe(variable.id);
        if (read && options.value === undefined) variable.setStatus(Status.BadWaitingForInitialData);
        if (read || write || beforeRead || afterWrite || checkWrite) variable.bind(options);
      },
    );
    return variable;
  }

  /** Adds a property: a variable that describes its parent. */
  addProperty<Spec extends TypeSpec>(options: VariableOptions<Spec>): Variable<ValueOf<Spec>> {
    return this.addVariable({ ...options, reference: Id.HasProperty, typeDefinition: Id.PropertyType });
  }

  /** Adds a method. One added to a type serves all of its instances. */
  addMethod<
    const Inputs extends ArgumentSpecs = Record<never, never>,
    const Outputs extends ArgumentSpecs = Record<never, never>,
  >(
    options: NodeOptions & MethodSignature<Inputs, Outputs>,
  ): NodeId {
    for (const { type } of [options.inputs, options.outputs].flatMap((specs) => namedTypes(specs))) {
      this.#store.modelling?.addDataType(type);
    }
    const method = this.#add(options, { nodeClass: METHOD, defaultParent: Id.ObjectsFolder }, (node) => {
      const parent = this.#store.idOf(node);
      for (const [name, specs] of [["InputArguments", options.inputs], ["OutputArguments", options.outputs]] as const) {
        if (!specs) continue;
        const value = describeArguments(specs), arrayDimensions = [Object.keys(specs).length];
        // The usual id below a standard node is the name alone, which two methods would share.
        const id = parent.startsWith("i=") ? `ns=1;s=${parent.slice(2)}.${name}` : undefined;
        this.#builder.add({ id, name: { namespace: 0, name }, reference: Id.HasProperty }, {
          nodeClass: VARIABLE,
          defaultParent: parent,
          typeDefinition: Id.PropertyType,
          attributes: { dataType: Id.Argument, valueRank: 1, arrayDimensions, value },
        });
      }
      this.#store.methodBodies.set(node, bodyOf(options));
    });
    return this.#store.idOf(method);
  }

  /** Adds an object type. */
  addObjectType(options: TypeOptions): NodeId {
    return this.#addType(options, OBJECT_TYPE, Id.BaseObjectType, {});
  }

  /** Adds a variable type. */
  addVariableType<Spec extends TypeSpec>(options: TypeOptions & ValueDeclaration<Spec>): NodeId {
    const attributes = this.#valueAttributes(typeOf(options.type), options);
    return this.#addType(options, VARIABLE_TYPE, Id.BaseDataVariableType, attributes);
  }

  /** Adds a reference type. */
  addReferenceType(options: ReferenceTypeOptions): NodeId {
    const { symmetric, inverseName } = options;
    return this.#addType(options, REFERENCE_TYPE, Id.NonHierarchicalReferences, { symmetric, inverseName });
  }

  /** Adds a data type's node, such as a subtype of Double. */
  addDataType(options: DataTypeOptions): NodeId {
    return this.#addType(options, DATA_TYPE, Id.BaseDataType, { dataTypeDefinition: options.dataTypeDefinition });
  }

  /** Adds a view. */
  addView(options: ViewOptions): NodeId {
    const { containsNoLoops, eventNotifier } = options;
    const kind = { nodeClass: VIEW, defaultParent: Id.ViewsFolder, attributes: { containsNoLoops, eventNotifier } };
    return this.#store.idOf(this.#add({ reference: Id.Organizes, ...options }, kind));
  }

  /** Deletes a node, and what is below it and nowhere else. A type that is in use is refused. */
  delete(id: NodeId): void {
    this.#builder.delete(this.#store.get(id));
  }

  /** Adds a reference, unless it is there. */
  addReference(source: NodeId, type: NodeId, target: NodeId): void {
    const store = this.#store;
    store.modelling?.addStandardNodes([source, type, target]);
    if (store.nodeClass[store.find(type)] !== REFERENCE_TYPE) {
      throw new StatusError(Status.BadReferenceTypeIdInvalid, `${type} is not a reference type`);
    }
    store.addReference(store.get(source), store.get(type), store.get(target));
  }

  /** Deletes a reference. */
  deleteReference(source: NodeId, type: NodeId, target: NodeId): void {
    const store = this.#store;
    const reference = store.references.find(store.get(source), store.get(type), store.get(target));
    if (reference === NONE) throw new StatusError(Status.BadNotFound, `${source} has no such reference to ${target}`);
    store.references.remove(reference);
  }

  /** Whether there is such a node. */
  has(id: NodeId): boolean {
    return this.#store.find(id) !== NONE;
  }

  /** The node that a path of names leads to. A plain string matches a name in any namespace. */
  child(id: NodeId, ...path: (string | QualifiedName)[]): NodeId {
    return this.#store.idOf(getChild(this.#store, this.#store.get(id), ...path));
  }

  /** The references of a node. */
  browse(id: NodeId, { direction = "forward", type = Id.HierarchicalReferences }: ReferenceFilter = {}): Reference[] {
    const store = this.#store, { references } = store;
    const node = store.get(id), wanted = store.get(type);
    const describe = (isForward: boolean) => (reference: number): Reference => {
      const far = isForward ? references.target[reference] : references.source[reference];
      const type = store.idOf(references.type[reference]);
      return { type, isForward, id: store.idOf(far), name: store.browseNameOf(far), nodeClass: store.nodeClass[far] };
    };
    return [
      ...direction === "inverse" ? [] : references.from(node, wanted).map(describe(true)),
      ...direction === "forward" ? [] : references.to(node, wanted).map(describe(false)),
    ];
  }

  /** Reads an attribute as it is stored: no callback runs. */
  read(id: NodeId, attribute: AttributeName = "Value"): DataValue {
    return new AttributeReader(this.#store).read(this.#store.get(id), Attribute[attribute], LOCAL_VIEWER);
  }

  /** Stores an attribute, whatever the access level and the write mask: no callback runs. */
  write(id: NodeId, value: Variant, attribute: AttributeName = "Value"): void {
    if (attribute === "Value") this.variable(id, "Variant").set(value);
    else writeAttribute(this.#store, this.#store.get(id), Attribute[attribute], value);
  }

  /** Sets who may do what with a node. */
  setAccess(id: NodeId, access: NodeAccess): void {
    this.#store.setAccess(this.#store.get(id), access);
  }

  /** A typed handle on a variable that exists, such as the child of an instance or one from a nodeset. */
  variable<Spec extends TypeSpec>(id: NodeId, spec: Spec): Variable<ValueOf<Spec>> {
    const node = this.#nodeOfClass(id, VARIABLE | VARIABLE_TYPE, "variable"), type = typeOf(spec);
    if (type.kind === "builtin" && type.name !== "Variant") {
      this.#check.conform(this.#check.demandOf(node), toVariant(type, type.create()));
    }
    return new StoredVariable(this.#store, this.#check, node, type);
  }

  /** Puts a function behind a method that exists. Its arguments are matched to the declared ones by their order. */
  bindMethod<
    const Inputs extends ArgumentSpecs = Record<never, never>,
    const Outputs extends ArgumentSpecs = Record<never, never>,
  >(
    id: NodeId,
    signature: MethodSignature<Inputs, Outputs>,
  ): void {
    this.#store.methodBodies.set(this.#nodeOfClass(id, METHOD, "method"), bodyOf(signature));
  }

  get #modelling(): Modelling {
    if (this.#store.modelling) return this.#store.modelling;
    throw new StatusError(Status.BadNotSupported, "The Micro server lacks this: import Server from the main module");
  }

  #add(options: NodeOptions & Partial<ObjectOptions>, kind: NodeKind, finish?: (node: number) => void): number {
    this.#store.modelling?.addStandardNodes([options.parent, options.reference, kind.typeDefinition]);
    return this.#builder.add(options, kind, finish);
  }

  #nodeOfClass(id: NodeId, classes: number, what: string): number {
    const node = this.#store.get(id);
    if (!(this.#store.nodeClass[node] & classes)) {
      throw new StatusError(Status.BadNodeClassInvalid, `${id} is not a ${what}`);
    }
    return node;
  }

  #addType(options: TypeOptions, nodeClass: number, defaultParent: NodeId, more: Partial<Attributes>): NodeId {
    const attributes = { ...more, isAbstract: options.isAbstract };
    return this.#store.idOf(this.#add(options, { nodeClass, defaultParent, attributes }));
  }

  #valueAttributes(
    type: Type,
    { dataType = type.dataTypeId, dimensions, value }: ValueDeclaration<TypeSpec>,
  ): Partial<Attributes> {
    if (dataType === type.dataTypeId) this.#store.modelling?.addDataType(type);
    this.#store.modelling?.addStandardNodes([dataType]);
    if (this.#store.nodeClass[this.#store.find(dataType)] !== DATA_TYPE) {
      throw new StatusError(Status.BadDataTypeIdUnknown, `The server has no data type ${dataType} (${type.name})`);
    }
    const demand = { dataType, valueRank: dimensions?.length ?? valueRankOf(type), arrayDimensions: dimensions };
    // Clients refuse to write to a variable that reads as null, so a matrix too starts with a value.
    const zero = (): unknown =>
      type.kind === "matrix" ? { values: [], dimensions: Array(dimensions?.length ?? 2).fill(0) } : zeroOf(type);
    return { ...demand, value: this.#check.conform(demand, toVariant(type, value === undefined ? zero() : value)) };
  }
}
