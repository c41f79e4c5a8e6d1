// What a program says to add a node of each class.
import type { NodeId, QualifiedName } from "../types/builtin.ts";
import type { NodeAccess } from "./access.ts";
import type { Attributes, Texts } from "./attributes.ts";
import type { InstanceOptions } from "./instantiate.ts";
import type { TypeSpec, ValueOf } from "./typed.ts";
import type { ValueMeaning } from "./modelling.ts";
import type { VariableCallbacks } from "./variable.ts";

/** What every node has. */
export interface NodeOptions {
  /** Its browse name. A plain string is in the namespace of its id. */
  readonly name: string | QualifiedName;
  /** By default a string id: the parent's and a dot, then the name; `ns=1;s=NAME` under a standard node. */
  readonly id?: NodeId;
  /** By default the Objects folder; for a type its supertype, by default the base type of its class. */
  readonly parent?: NodeId;
  /** The type of the reference from the parent. By default Organizes from a folder, otherwise HasComponent. */
  readonly reference?: NodeId;
  readonly displayName?: Texts;
  readonly description?: Texts;
  /** The attributes that an administrator may write, as an AttributeWriteMask. */
  readonly writeMask?: number;
  readonly access?: NodeAccess;
  /** Within a type: instances get this child only when they ask for it. */
  readonly optional?: boolean;
}

/** An object, which gets the children that its type declares. */
export interface ObjectOptions extends NodeOptions, InstanceOptions, Partial<Pick<Attributes, "eventNotifier">> {
  /** By default BaseObjectType. */
  readonly typeDefinition?: NodeId;
}

/** The value of a variable or of a variable type. */
export interface ValueDeclaration<Spec extends TypeSpec> {
  readonly type: Spec;
  /** A subtype of `type` to show in its place, such as Duration for a Double. */
  readonly dataType?: NodeId;
  /** The most elements in each dimension of an array; 0 for any number. */
  readonly dimensions?: readonly number[];
  /** By default the type's zero. */
  readonly value?: ValueOf<Spec>;
}

/** A variable, which gets the children that its type declares. */
export interface VariableOptions<Spec extends TypeSpec>
  extends NodeOptions, InstanceOptions, ValueDeclaration<Spec>, ValueMeaning, VariableCallbacks<ValueOf<Spec>> {
  /** By default BaseDataVariableType, or the type of Part 8 that has the `unit`, `range` or `states`. */
  readonly typeDefinition?: NodeId;
  /** Whether clients may write it. By default true only when it has a `write` or `afterWrite` callback. */
  readonly writable?: boolean;
  /** The exact bits of AccessLevelEx, in place of `writable`. */
  readonly accessLevel?: number;
  /** How fast it is worth sampling. */
  readonly minimumSamplingIntervalMs?: number;
}

/** An object type or a variable type. Add its children with it as their parent. */
export interface TypeOptions extends NodeOptions {
  readonly isAbstract?: boolean;
  /** Called for each new instance once it has its children, supertypes first. If it throws, the instance is not added. */
  construct?(instance: NodeId): void;
  /** Called before an instance is deleted, subtypes first. */
  destruct?(instance: NodeId): void;
}

/** A reference type. Its parent is by default NonHierarchicalReferences. */
export interface ReferenceTypeOptions
  extends NodeOptions, Partial<Pick<Attributes, "isAbstract" | "symmetric" | "inverseName">> {}

/** A data type. */
export interface DataTypeOptions extends NodeOptions, Partial<Pick<Attributes, "isAbstract" | "dataTypeDefinition">> {}

/** A view: the nodes that can be reached from it down hierarchical references. */
export interface ViewOptions extends NodeOptions, Partial<Pick<Attributes, "containsNoLoops" | "eventNotifier">> {}
