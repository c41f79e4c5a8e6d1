// Finds the types of namespace 0. Whoever imports this carries all of them.
import type { BuiltinName, NodeId } from "../types/builtin.ts";
import * as Id from "../types/generated/ids.ts";
import * as generated from "./generated/structures.ts";
import * as builtin from "./builtin.ts";
import { Decimal } from "./decimal.ts";
import type { Structure, Type } from "./type.ts";

/** The standard types that only give a built-in type a meaning. */
const SIMPLE_TYPES: Partial<Record<BuiltinName, string>> = {
  UInt32: "IntegerId Counter Index VersionTime Handle",
  UInt64: "BitFieldMaskDataType",
  Double: "Duration",
  String: "LocaleId NumericRange NormalizedString DecimalString DurationString TimeString DateString UriString " +
    "SemanticVersionString TrimmedString EncodedTicket",
  DateTime: "UtcTime",
  ByteString:
    "Image ImageBMP ImageGIF ImageJPG ImagePNG AudioDataType ApplicationInstanceCertificate ContinuationPoint",
  NodeId: "SessionAuthenticationToken",
  ExtensionObject: "Structure",
  Variant: "BaseDataType Number Integer UInteger",
  Int32: "Enumeration",
};

let byName: Map<string, Type> | undefined;
let byId: Map<NodeId, Type> | undefined;

/** Every built-in and standard type by its name. */
export function standardTypes(): ReadonlyMap<string, Type> {
  return byName ??= new Map<string, Type>([
    ...Object.entries({ ...builtin, ...generated, Decimal }),
    ...Object.entries(SIMPLE_TYPES).flatMap(([base, names]) =>
      names.split(" ").map((name): [string, Type] => [name, builtin[base as BuiltinName]])
    ),
  ]);
}

/** The standard type with an id, which for a structure may also be that of its binary encoding. */
export function standardType(id: NodeId): Type | undefined {
  byId ??= new Map([...standardTypes()].flatMap(([name, type]) => idsOf(name, type).map((id) => [id, type] as const)));
  return byId.get(id);
}

/** Like `standardType`, for structures alone. */
export function standardStructureOf(id: NodeId): Structure | undefined {
  const type = standardType(id);
  return type?.kind === "structure" ? type as Structure : undefined;
}

function idsOf(name: string, type: Type): NodeId[] {
  if (type.kind === "structure") return [type.dataTypeId, (type as Structure).binaryEncodingId];
  // An option set or a simple type shares the descriptor of its built-in type.
  const id = type.name === name ? type.dataTypeId : (Id as Record<string, NodeId | undefined>)[name];
  return id ? [id] : [];
}
