import type { BuiltinName, ExtensionObject, LocalizedText, NodeId, QualifiedName, Variant } from "../types/builtin.ts";

/** The numbers of the attributes. */
export const Attribute = {
  NodeId: 1,
  NodeClass: 2,
  BrowseName: 3,
  DisplayName: 4,
  Description: 5,
  WriteMask: 6,
  UserWriteMask: 7,
  IsAbstract: 8,
  Symmetric: 9,
  InverseName: 10,
  ContainsNoLoops: 11,
  EventNotifier: 12,
  Value: 13,
  DataType: 14,
  ValueRank: 15,
  ArrayDimensions: 16,
  AccessLevel: 17,
  UserAccessLevel: 18,
  MinimumSamplingInterval: 19,
  Historizing: 20,
  Executable: 21,
  UserExecutable: 22,
  DataTypeDefinition: 23,
  RolePermissions: 24,
  UserRolePermissions: 25,
  AccessRestrictions: 26,
  AccessLevelEx: 27,
} as const;

/** The name of an attribute. */
export type AttributeName = keyof typeof Attribute;

/** The node classes. Each is one bit, so that a set of them is a mask. */
export const OBJECT = 1, VARIABLE = 2, METHOD = 4, OBJECT_TYPE = 8, VARIABLE_TYPE = 16, REFERENCE_TYPE = 32;
export const DATA_TYPE = 64, VIEW = 128;
export const ANY_TYPE: number = OBJECT_TYPE | VARIABLE_TYPE | REFERENCE_TYPE | DATA_TYPE;
const ALL = 0xff;
const VALUED = VARIABLE | VARIABLE_TYPE;

/** The bits of AccessLevel and AccessLevelEx. */
export const READABLE = 1, WRITABLE = 2, HISTORY_READABLE = 4, HISTORY_WRITABLE = 8, STATUS_WRITABLE = 32;
export const TIMESTAMP_WRITABLE = 64, WHOLE_ARRAY_ONLY = 1024;

/** The ValueRanks that are not a number of dimensions. */
export const SCALAR_OR_LIST = -3, ANY_RANK = -2, SCALAR = -1, ANY_ARRAY = 0;

/** A text, or one for each of several locales with the default first. */
export type Texts = string | LocalizedText | readonly LocalizedText[];

/** The attributes that can be given to a node. One that its class lacks is refused. */
export interface Attributes {
  browseName: QualifiedName;
  /** By default the browse name. */
  displayName: Texts;
  description: Texts;
  writeMask: number;
  isAbstract: boolean;
  symmetric: boolean;
  inverseName: Texts;
  containsNoLoops: boolean;
  eventNotifier: number;
  value: Variant;
  /** By default BaseDataType. */
  dataType: NodeId;
  /** By default -1, a scalar. */
  valueRank: number;
  arrayDimensions: readonly number[];
  /** With the bits of AccessLevelEx too. By default 1, readable. */
  accessLevel: number;
  minimumSamplingInterval: number;
  historizing: boolean;
  /** By default true. */
  executable: boolean;
  /** A packed StructureDefinition or EnumDefinition. */
  dataTypeDefinition: ExtensionObject;
}

/** One attribute of every node, by row. */
export type Column = Uint8Array | Int32Array | Uint32Array | Float64Array;

/** What the store knows of an attribute. */
export interface AttributeRule {
  /** The node classes that have it. */
  readonly classes: number;
  readonly type: BuiltinName | "Null";
  /** Its name among `Attributes`, if it is stored. */
  readonly key?: keyof Attributes;
  /** The column of a number or a Boolean. Any other stored attribute is a blob that holds its encoded Variant. */
  readonly column?: new (rows: number) => Column;
  /** The bit of WriteMask that lets an administrator write it. */
  readonly writeBit?: number;
}

/** By the number of the attribute. The optional attributes about roles are not offered. */
export const ATTRIBUTE_RULES: readonly (AttributeRule | undefined)[] = [
  undefined,
  { classes: ALL, type: "NodeId" },
  { classes: ALL, type: "Int32" },
  { classes: ALL, type: "QualifiedName", key: "browseName", writeBit: 2 },
  { classes: ALL, type: "LocalizedText", key: "displayName", writeBit: 6 },
  { classes: ALL, type: "LocalizedText", key: "description", writeBit: 5 },
  { classes: ALL, type: "UInt32", key: "writeMask", column: Uint32Array, writeBit: 20 },
  { classes: ALL, type: "UInt32" },
  { classes: ANY_TYPE, type: "Boolean", key: "isAbstract", column: Uint8Array, writeBit: 11 },
  { classes: REFERENCE_TYPE, type: "Boolean", key: "symmetric", column: Uint8Array, writeBit: 15 },
  { classes: REFERENCE_TYPE, type: "LocalizedText", key: "inverseName", writeBit: 10 },
  { classes: VIEW, type: "Boolean", key: "containsNoLoops", column: Uint8Array, writeBit: 3 },
  { classes: OBJECT | VIEW, type: "Byte", key: "eventNotifier", column: Uint8Array, writeBit: 7 },
  { classes: VALUED, type: "Null", key: "value", writeBit: 21 },
  { classes: VALUED, type: "NodeId", key: "dataType", writeBit: 4 },
  { classes: VALUED, type: "Int32", key: "valueRank", column: Int32Array, writeBit: 19 },
  { classes: VALUED, type: "UInt32", key: "arrayDimensions", writeBit: 1 },
  { classes: VARIABLE, type: "Byte", writeBit: 0 },
  // Only an administrator writes attributes, and for one the UserAccessLevel is the AccessLevel.
  { classes: VARIABLE, type: "Byte", writeBit: 16 },
  { classes: VARIABLE, type: "Double", key: "minimumSamplingInterval", column: Float64Array, writeBit: 12 },
  { classes: VARIABLE, type: "Boolean", key: "historizing", column: Uint8Array, writeBit: 9 },
  { classes: METHOD, type: "Boolean", key: "executable", column: Uint8Array, writeBit: 8 },
  { classes: METHOD, type: "Boolean" },
  { classes: DATA_TYPE, type: "ExtensionObject", key: "dataTypeDefinition", writeBit: 22 },
  undefined,
  undefined,
  { classes: ALL, type: "UInt16" },
  { classes: VARIABLE, type: "UInt32", key: "accessLevel", column: Uint32Array, writeBit: 25 },
];

/** The number of each stored attribute, by its name among `Attributes`. */
export const ATTRIBUTE_OF_KEY: Readonly<Record<keyof Attributes, number>> = Object.fromEntries(
  ATTRIBUTE_RULES.flatMap((rule, id) => rule?.key ? [[rule.key, id]] : []),
) as Record<keyof Attributes, number>;

/** A column for a stored attribute. */
export function columnFor(rule: AttributeRule | undefined, rows: number): Column {
  return new (rule?.column ?? Int32Array)(rule?.key ? rows : 0);
}
