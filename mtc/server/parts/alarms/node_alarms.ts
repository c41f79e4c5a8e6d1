// Alarms on the variables of imported models, which are nodes and not rows of the table.
import { VARIABLE } from "../../../../opcua/nodes/attributes.ts";
import type { Server } from "../../../../opcua/server/server.ts";
import type { DataValue, ExtensionObject, NodeId, QualifiedName } from "../../../../opcua/types/builtin.ts";
import * as Id from "../../../../opcua/types/generated/ids.ts";
import * as Status from "../../../../opcua/types/generated/status.ts";
import { parseNodeId } from "../../../../opcua/types/node_id.ts";
import { isBad, statusName } from "../../../../opcua/types/status.ts";
import { unpack } from "../../../../opcua/codec/structure.ts";
import { EUInformation } from "../../../../opcua/codec/generated/structures.ts";
import { closest } from "../../../base/suggest.ts";
import { SchemaError } from "../../../base/toml/schema.ts";
import { checkAlarmTable } from "../../../config/alarm_checks.ts";
import type { AlarmSettings, AlarmTable } from "../../../config/alarms.ts";
import { localNodeId } from "../../../config/variable_names.ts";
import { MTC_NAMESPACE } from "../../../config/node_ids.ts";
import { VARIABLE_TYPES, type VariableDefinition, type VariableType } from "../../../device/definition.ts";
import type { AlarmSet } from "./alarm_set.ts";
import type { Observation } from "./variable_watch.ts";

/** A variable of an imported model, described as a row. */
export interface NodeVariable {
  readonly id: NodeId;
  readonly row: VariableDefinition;
  /** Its table, under the name that its alarm has. */
  readonly table: AlarmTable;
}

/** Finds the variable that a table names by NodeId. Throws a `SchemaError` if there is none that can have an alarm. */
export function findNodeVariable(server: Server, table: AlarmTable): NodeVariable {
  const { nodes, store } = server.use((host) => host);
  const refuse = (why: string): never => {
    throw new SchemaError(why, table.keys);
  };
  const id = localNodeId(table.name, store.namespaces, table.keys), parts = parseNodeId(id), { namespace } = parts;
  if (namespace === MTC_NAMESPACE) refuse(`name a variable of the PC without a NodeId, as ${parts.identifier}`);
  if (!nodes.has(id)) refuse(`no model has this node${advice(id, variablesOf(server, namespace))}`);
  const attribute = (name: "NodeClass" | "ValueRank" | "DataType" | "BrowseName"): unknown =>
    nodes.read(id, name).value?.value;
  if (attribute("NodeClass") !== VARIABLE || attribute("ValueRank") as number >= 0) {
    refuse("this node can have no alarm; name a variable that holds one number or a Boolean");
  }
  // A number or a GUID tells an operator nothing, and many variables share one browse name.
  const label = (attribute("BrowseName") as QualifiedName).name ?? "";
  const name = id.includes(";s=") ? parts.identifier : `${label}.${parts.identifier}`;
  const type = typeOf(server, attribute("DataType") as NodeId);
  const row = { name, type, label, description: "", access: "R", group: "Custom", unit: unitOf(server, id) } as const;
  return { id, row, table: { ...table, name, kind: "name" } };
}

/** Gives the variables their alarms. Returns what is only worth a warning. */
export function watchNodeVariables(
  server: Server,
  alarms: AlarmSet,
  variables: readonly NodeVariable[],
  settings: AlarmSettings,
): SchemaError[] {
  return variables.flatMap(({ id, row, table }) => {
    const warnings = checkAlarmTable(table, row);
    if (alarms.get(row.name)) throw new SchemaError(`there is another alarm called ${row.name}`, table.keys);
    const watch = alarms.watch(row, () => id, settings);
    if (watch) server.monitor(id, (value) => watch.observe(observationOf(value)));
    return warnings;
  });
}

function observationOf({ value: variant, status = Status.Good }: DataValue): Observation {
  const value = variant?.value;
  if (isBad(status)) return { quality: "failed", status, cause: `its status is ${statusName(status)}` };
  if (["boolean", "number", "bigint"].includes(typeof value) && !Number.isNaN(value)) {
    return { quality: "good", status, value };
  }
  return { quality: "failed", status: Status.BadNoValue, cause: "it holds no number" };
}

function typeOf(server: Server, dataType: NodeId): VariableType {
  const store = server.use((host) => host.store);
  const lineage = store.references.lineage(store.get(dataType)).map((node) => store.idOf(node));
  return VARIABLE_TYPES.find((type) => lineage.includes(Id[type])) ??
    (lineage.includes(Id.Number) || lineage.includes(Id.Enumeration) || dataType === Id.BaseDataType
      ? "Double"
      : "String");
}

function unitOf({ nodes }: Server, id: NodeId): string | undefined {
  const property = nodes.browse(id, { type: Id.HasProperty }).find(({ name }) => name.name === "EngineeringUnits");
  const value = property && nodes.read(property.id).value?.value;
  return value ? unpack(EUInformation, value as ExtensionObject)?.displayName.text : undefined;
}

function variablesOf({ nodes }: Server, namespace: number): NodeId[] {
  const seen = new Set<NodeId>([Id.ObjectsFolder]);
  for (const id of seen) for (const child of nodes.browse(id)) seen.add(child.id);
  return [...seen].filter((id) => id.startsWith(`ns=${namespace};s=`));
}

function advice(wrong: string, known: Iterable<string>): string {
  const likely = closest(wrong, known);
  return likely ? `; did you mean ${likely}?` : "";
}
