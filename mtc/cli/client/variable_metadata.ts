import type { Client } from "../../../opcua/client/client.ts";
import { namedValuesIn } from "../../../opcua/client/data_types.ts";
import { hasStatus } from "../../../opcua/client/pending.ts";
import type { Reading } from "../../../opcua/client/values.ts";
import * as builtin from "../../../opcua/codec/builtin.ts";
import type { Enumeration, Type } from "../../../opcua/codec/type.ts";
import { ANY_RANK } from "../../../opcua/nodes/attributes.ts";
import type { LocalizedText, NodeId } from "../../../opcua/types/builtin.ts";
import * as Id from "../../../opcua/types/generated/ids.ts";
import * as Status from "../../../opcua/types/generated/status.ts";
import type { EUInformation } from "../../../opcua/codec/generated/structures.ts";

/** What it takes to show a variable's values, and to read typed ones. */
export interface VariableMetadata {
  readonly dataTypeId: NodeId;
  readonly type: Type;
  readonly valueRank: number;
  readonly unit?: string;
  /** The texts of its values; 0 and 1 stand for false and true. */
  readonly states: ReadonlyMap<number, string>;
}

const PROPERTIES = ["EngineeringUnits", "EnumStrings", "EnumValues", "FalseState", "TrueState"];

const ABSTRACT_NAMES = { [Id.Number]: "Number", [Id.Integer]: "Integer", [Id.UInteger]: "UInteger" };

/** Such as `Byte`, `Number` or `Double[]`. */
export function typeNameOf({ type, dataTypeId, valueRank }: VariableMetadata): string {
  const name = type === builtin.Variant ? ABSTRACT_NAMES[dataTypeId] ?? type.name : type.name;
  return valueRank >= 0 ? `${name}[]` : name;
}

/** The metadata that a data type alone gives, as for a method's argument. */
export async function metadataOfType(client: Client, dataTypeId: NodeId, valueRank: number): Promise<VariableMetadata> {
  const type = await client.types.typeOf(dataTypeId).catch((error): Type => {
    if (hasStatus(error, Status.BadDataTypeIdUnknown)) return builtin.Variant;
    throw error;
  });
  const members = type.kind === "enumeration" ? Object.entries((type as Enumeration).members) : [];
  return { dataTypeId, type, valueRank, states: new Map(members.map(([name, value]) => [value, name])) };
}

/** Reads the metadata of variables, all in a few requests. An element takes its unit and states from its array. */
export async function metadataOf(
  client: Client,
  nodes: readonly { readonly nodeId: NodeId; readonly arrayId?: NodeId }[],
): Promise<VariableMetadata[]> {
  const read = <T>(attribute: "DataType" | "ValueRank"): Promise<Reading<T | null>[]> =>
    client.read(nodes.map(({ nodeId }) => ({ nodeId, attribute })));
  const owners = nodes.map(({ nodeId, arrayId }) => arrayId ?? nodeId);
  const [dataTypes, ranks, references] = await Promise.all([
    read<NodeId>("DataType"),
    read<number>("ValueRank"),
    client.browse(owners, { referenceType: Id.HasProperty }),
  ]);
  const properties = references.map((all) =>
    all.filter(({ browseName }) => PROPERTIES.includes(browseName.name ?? ""))
  );
  const readings = await client.read(properties.flat().map(({ nodeId }) => nodeId));
  const byId = new Map(readings.map((reading) => [reading.nodeId, reading]));

  const metadata: VariableMetadata[] = [];
  for (const [index, own] of properties.entries()) {
    const base = await metadataOfType(
      client,
      dataTypes[index].value ?? Id.BaseDataType,
      ranks[index].value ?? ANY_RANK,
    );
    const [units, strings, values, ...twoStates] = PROPERTIES.map((name) =>
      byId.get(own.find(({ browseName }) => browseName.name === name)?.nodeId ?? "")
    );
    const states = new Map([...base.states, ...namedValuesIn((strings ?? values)?.variant)]);
    twoStates.forEach((reading, state) => {
      const text = (reading?.value as LocalizedText | null | undefined)?.text;
      if (text) states.set(state, text);
    });
    metadata.push({ ...base, states, unit: (units?.value as EUInformation | null | undefined)?.displayName?.text });
  }
  return metadata;
}
