import { EUInformation, Range } from "../../../opcua/codec/generated/structures.ts";
import type { NodeAccess } from "../../../opcua/nodes/access.ts";
import type { AddressSpace } from "../../../opcua/nodes/address_space.ts";
import { VARIABLE } from "../../../opcua/nodes/attributes.ts";
import { targetsOf } from "../../../opcua/nodes/navigate.ts";
import type { NodeStore } from "../../../opcua/nodes/store.ts";
import { engineeringUnitOf } from "../../../opcua/parts/modelling/units.ts";
import type { NodeId } from "../../../opcua/types/builtin.ts";
import * as Id from "../../../opcua/types/generated/ids.ts";
import * as Status from "../../../opcua/types/generated/status.ts";
import { causeIdOf, MTC_NAMESPACE, nodeIdOf } from "../../config/node_ids.ts";
import { boundsOf, isFloat, isNumeric, type VariableDefinition } from "../../device/definition.ts";
import { formatName } from "../../device/line/names.ts";

/** Where a variable's values go in the store. */
export interface VariableNodes {
  /** The whole, then each element that is fitted. */
  readonly values: readonly number[];
  /** The property that says why the value is not Good. */
  readonly cause: number;
}

/** Where a variable stands, and how fast it can be sampled. */
export interface VariablePlace {
  readonly parent: NodeId;
  readonly browseName: string;
  readonly samplingMs: number;
}

/** Adds a variable with its properties and elements. */
export function addVariableNodes(
  store: NodeStore,
  nodes: AddressSpace,
  definition: VariableDefinition,
  { parent, browseName, samplingMs }: VariablePlace,
): VariableNodes {
  const { name, type, length, access, writer = "operator", description, elementLabels, fittedLength } = definition;
  const rule: NodeAccess | undefined = access === "R" ? undefined : { write: writer === "admin" ? [] : [writer] };
  const { id } = nodes.addVariable({
    id: nodeIdOf({ name }),
    name: browseName,
    parent,
    description,
    type: length ? `${type}[]` : type,
    dimensions: length ? [length] : undefined,
    value: length ? new Array(length).fill(type === "Boolean" ? true : 0) : undefined,
    typeDefinition: variableTypeOf(definition),
    writable: access !== "R",
    access: rule,
    minimumSamplingIntervalMs: samplingMs,
  });
  describeValues(nodes, id, definition);
  const cause = nodes.addProperty({
    id: causeIdOf(name),
    name: "StatusCause",
    parent: id,
    type: "String",
    description: "Why the value is not Good; empty while it is",
  });
  const whole = store.get(id);
  const properties = targetsOf(store, whole, Id.HasProperty);
  const [hasComponent, hasProperty, hasType] = [Id.HasComponent, Id.HasProperty, Id.HasTypeDefinition].map((id) =>
    store.get(id)
  );
  const addElement = (index: number): number => {
    const element = store.add({
      nodeId: nodeIdOf({ name, index }),
      nodeClass: VARIABLE,
      browseName: { namespace: MTC_NAMESPACE, name: formatName({ name: browseName, index }) },
      displayName: elementLabels?.get(index),
      description: `Element ${index} of ${name}`,
      dataType: Id[type],
      minimumSamplingInterval: samplingMs,
      access: rule,
    });
    store.accessLevel[element] = store.accessLevel[whole];
    store.addReference(whole, hasComponent, element);
    store.addReference(element, hasType, store.references.typeDefinition[whole]);
    // Elements share the array's units and texts, which saves some 400 nodes.
    for (const property of properties) store.addReference(element, hasProperty, property);
    return element;
  };
  const elements = Array.from({ length: length ?? 0 }, (_, index) => addElement(index));
  // An element that is not fitted gets no values. The whole array still shows it as 0, as PVI does.
  for (const unfitted of elements.splice(fittedLength ?? elements.length)) {
    store.setStatus(unfitted, Status.BadNotSupported);
  }
  return { values: [whole, ...elements], cause: store.get(cause.id) };
}

/** The variable types of OPC 10000-8, 5.3. */
function variableTypeOf(definition: VariableDefinition): NodeId {
  const { type, states, unit } = definition;
  if (states) return type === "Boolean" ? Id.TwoStateDiscreteType : Id.MultiStateDiscreteType;
  if (!isNumeric(type)) return Id.BaseDataVariableType;
  if (rangeOf(definition)) return unit ? Id.AnalogUnitRangeType : Id.AnalogItemType;
  return unit ? Id.AnalogUnitType : Id.BaseDataVariableType;
}

/** A small whole number with a unit has its type's range. That of a float or of 64 bits would tell nobody anything. */
function rangeOf({ type, range, unit }: VariableDefinition): readonly [number, number] | undefined {
  return range ?? (unit && !isFloat(type) && !type.endsWith("64") ? boundsOf(type) : undefined);
}

function describeValues(nodes: AddressSpace, id: NodeId, definition: VariableDefinition): void {
  const { type, states, unit } = definition;
  const texts = states?.map((text) => ({ text }));
  if (texts && type === "Boolean") {
    nodes.variable(nodes.child(id, "FalseState"), "LocalizedText").set(texts[0]);
    nodes.variable(nodes.child(id, "TrueState"), "LocalizedText").set(texts[1]);
  } else if (texts) {
    nodes.variable(nodes.child(id, "EnumStrings"), "LocalizedText[]").set(texts);
  } else if (isNumeric(type)) {
    const range = rangeOf(definition);
    if (range) nodes.variable(nodes.child(id, "EURange"), Range).set({ low: range[0], high: range[1] });
    if (unit) nodes.variable(nodes.child(id, "EngineeringUnits"), EUInformation).set(engineeringUnitOf(unit));
  }
}
