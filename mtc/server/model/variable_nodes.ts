import type { NodeAccess } from "../../../opcua/nodes/access.ts";
import type { AddressSpace } from "../../../opcua/nodes/address_space.ts";
import { VARIABLE } from "../../../opcua/nodes/attributes.ts";
import { targetsOf } from "../../../opcua/nodes/navigate.ts";
import type { NodeStore } from "../../../opcua/nodes/store.ts";
import type { NodeId } from "../../../opcua/types/builtin.ts";
import * as Id from "../../../opcua/types/generated/ids.ts";
import { EUInformation, Range } from "../../../opcua/codec/generated/structures.ts";
import { UNITS } from "../../device/units.ts";
import { formatName } from "../../device/line/names.ts";
import { definitionOf, type VariableName } from "../../device/variables.ts";
import { boundsOf, type VariableDefinition } from "../../device/definition.ts";
import { DEVICE_ID, MTC_NAMESPACE, nodeIdOf } from "../../config/node_ids.ts";

/** The roles that may write a variable, beside admin. */
export function writersOf(name: VariableName): readonly string[] {
  const { writer = "operator" } = definitionOf(name);
  return writer === "admin" ? [] : [writer];
}

/** Adds a variable to the device, with its properties and elements. Returns the rows: the whole, then each element. */
export function addVariableNodes(
  store: NodeStore,
  nodes: AddressSpace,
  name: VariableName,
  samplingMs: number,
): number[] {
  const definition = definitionOf(name);
  const { type, length, access, description } = definition;
  const rule: NodeAccess | undefined = access === "R" ? undefined : { write: writersOf(name) };
  const { id } = nodes.addVariable({
    id: nodeIdOf({ name }),
    name,
    parent: DEVICE_ID,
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
  const whole = store.get(id);
  const properties = targetsOf(store, whole, Id.HasProperty);
  const [hasComponent, hasProperty, hasType] = [Id.HasComponent, Id.HasProperty, Id.HasTypeDefinition].map((id) =>
    store.get(id)
  );
  const addElement = (index: number): number => {
    const element = store.add({
      nodeId: nodeIdOf({ name, index }),
      nodeClass: VARIABLE,
      browseName: { namespace: MTC_NAMESPACE, name: formatName({ name, index }) },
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
  return [whole, ...Array.from({ length: length ?? 0 }, (_, index) => addElement(index))];
}

function variableTypeOf({ type, states, unit, range }: VariableDefinition): NodeId {
  if (states) return type === "Boolean" ? Id.TwoStateDiscreteType : Id.MultiStateDiscreteType;
  return unit ? Id.AnalogUnitRangeType : range ? Id.AnalogItemType : Id.BaseDataVariableType;
}

function describeValues(nodes: AddressSpace, id: NodeId, definition: VariableDefinition): void {
  const { type, states, unit, range } = definition;
  const texts = states?.map((text) => ({ text }));
  if (texts && type === "Boolean") {
    nodes.variable(nodes.child(id, "FalseState"), "LocalizedText").set(texts[0]);
    nodes.variable(nodes.child(id, "TrueState"), "LocalizedText").set(texts[1]);
  } else if (texts) {
    nodes.variable(nodes.child(id, "EnumStrings"), "LocalizedText[]").set(texts);
  } else if (unit || range) {
    const [low, high] = range ?? boundsOf(type);
    nodes.variable(nodes.child(id, "EURange"), Range).set({ low, high });
  }
  if (!unit) return;
  const { code, symbol = unit, name: unitName } = UNITS.get(unit)!;
  nodes.variable(nodes.child(id, "EngineeringUnits"), EUInformation).set({
    namespaceUri: "http://www.opcfoundation.org/UA/units/un/cefact",
    unitId: [...code].reduce((number, letter) => number << 8 | letter.charCodeAt(0), 0),
    displayName: { text: symbol },
    description: { text: unitName },
  });
}
