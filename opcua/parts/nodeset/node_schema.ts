// How nodes are written in NodeSet2 XML: the tables that reading and writing share.
import type { BuiltinName } from "../../types/builtin.ts";
import { NodeClass } from "../../codec/generated/structures.ts";
import type { ModelNode } from "./model.ts";

/** The type of an XML attribute. */
export type AttributeType = "Boolean" | "Byte" | "UInt16" | "UInt32" | "Int32" | "Double" | "NodeId" | "Dimensions";

type NotInAttributes = "nodeId" | "nodeClass" | "rolePermissions" | "definition";
type AttributeKey = Exclude<keyof ModelNode, NotInAttributes>;

const { Object: OBJECT, Variable, Method, View, ObjectType, VariableType, DataType, ReferenceType } = NodeClass;
const EVERY_CLASS = 0xff;

/** The node class of each element. */
export const NODE_ELEMENTS: ReadonlyMap<string, number> = new Map([
  ["UAObject", OBJECT],
  ["UAVariable", Variable],
  ["UAMethod", Method],
  ["UAView", View],
  ["UAObjectType", ObjectType],
  ["UAVariableType", VariableType],
  ["UADataType", DataType],
  ["UAReferenceType", ReferenceType],
]);

/** The optional XML attributes of nodes, with the mask of the classes that have each, and its default. */
export const NODE_ATTRIBUTES: readonly [key: AttributeKey, type: AttributeType, classes: number, absent: unknown][] = [
  ["writeMask", "UInt32", EVERY_CLASS, 0],
  ["accessRestrictions", "UInt16", EVERY_CLASS, 0],
  ["eventNotifier", "Byte", OBJECT | View, 0],
  ["containsNoLoops", "Boolean", View, false],
  ["isAbstract", "Boolean", ObjectType | VariableType | DataType | ReferenceType, false],
  ["symmetric", "Boolean", ReferenceType, false],
  ["executable", "Boolean", Method, true],
  ["dataType", "NodeId", Variable | VariableType, "i=24"],
  ["valueRank", "Int32", Variable | VariableType, -1],
  ["arrayDimensions", "Dimensions", Variable | VariableType, []],
  ["accessLevel", "UInt32", Variable, 1],
  ["minimumSamplingInterval", "Double", Variable, 0],
  ["historizing", "Boolean", Variable, false],
];

/** The built-in types that are records with every member optional. */
export type RecordName = "LocalizedText" | "DataValue" | "DiagnosticInfo";

/** Their members, in the order of the schema. */
export const RECORD_MEMBERS: Readonly<Record<RecordName, Record<string, BuiltinName>>> = {
  LocalizedText: { locale: "String", text: "String" },
  DataValue: {
    value: "Variant",
    statusCode: "StatusCode",
    sourceTimestamp: "DateTime",
    sourcePicoseconds: "UInt16",
    serverTimestamp: "DateTime",
    serverPicoseconds: "UInt16",
  },
  DiagnosticInfo: {
    symbolicId: "Int32",
    namespaceUri: "Int32",
    locale: "Int32",
    localizedText: "Int32",
    additionalInfo: "String",
    innerStatusCode: "StatusCode",
    innerDiagnosticInfo: "DiagnosticInfo",
  },
};

/** The XML name of a key: `valueRank` is `ValueRank`. */
export function xmlNameOf(key: string): string {
  return key[0].toUpperCase() + key.slice(1);
}

/** The element name of a structure or a field: what XML names cannot hold becomes an underscore. */
export function elementNameOf(name: string): string {
  return name.replace(/[^A-Za-z\d_.\-\u00c0-\u00d6\u00d8-\u00f6\u00f8-\u02ff\u0388-\u1fff\u3001-\ud7ff]/g, "_")
    .replace(/^(?=[\d.-]|$)/, "_");
}
