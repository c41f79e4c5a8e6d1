// Values for the variables that a model leaves without one. Clients refuse to write to a variable that reads as null.
import { Variant } from "../../codec/composites.ts";
import { encode, type Type } from "../../codec/type.ts";
import { checkStructure, TypeResolver } from "../../codec/type_resolver.ts";
import { ANY_ARRAY, SCALAR, VARIABLE } from "../../nodes/attributes.ts";
import type { NodeStore } from "../../nodes/store.ts";
import { toVariant, zeroOf } from "../../nodes/typed.ts";
import type * as ua from "../../types/builtin.ts";
import * as Id from "../../types/generated/ids.ts";
import * as Status from "../../types/generated/status.ts";
import { StatusError } from "../../types/status.ts";
import { describeDataType, type ModelNode, type NodeSource, targetsOf } from "./model.ts";
import { storeSource } from "./store_source.ts";

/** A default with more values in it than this is not made. */
const MAX_VALUES = 1024;
const ABSTRACT_NUMBERS: Record<ua.NodeId, ua.NodeId> = {
  [Id.Number]: Id.Double,
  [Id.Integer]: Id.Int32,
  [Id.UInteger]: Id.UInt32,
};
const EMPTY_VALUES: Record<string, unknown> = { String: "", ByteString: new Uint8Array(0) };

/**
 * Gives each of the variables that has no value the zero of its data type. Where there is no zero, or the value is
 * among the `lost`, or zeros would fill over half of the free memory, its status becomes BadWaitingForInitialData.
 */
export function giveDefaultValues(
  store: NodeStore,
  nodeIds: Iterable<ua.NodeId>,
  lost?: ReadonlySet<ua.NodeId>,
): void {
  const nodes = storeSource(store);
  const types = new TypeResolver((id) => describeDataType(nodes, id));
  const sizes = new Map<Type, number>();
  const zeros = new Map<string, { value: ua.Variant; bytes: number } | undefined>();
  const mostUsed = (store.blobs.used + store.blobs.capacity) / 2;
  for (const nodeId of nodeIds) {
    const row = store.get(nodeId), node = store.nodeClass[row] === VARIABLE ? nodes.node(nodeId)! : undefined;
    if (!node || node.value || store.status[row] !== Status.Good || store.sources[row]) continue;
    const zero = zeros.getOrInsertComputed(`${node.valueRank} ${node.arrayDimensions} ${node.dataType}`, () => {
      const value = zeroFor(node, types, sizes);
      return value && { value, bytes: encode(Variant, value).length };
    });
    if (zero && !lost?.has(nodeId) && store.blobs.used + zero.bytes < mostUsed) store.setValue(row, zero.value);
    else if (!isDeclaration(nodes, nodeId)) store.setStatus(row, Status.BadWaitingForInitialData);
  }
}

function isDeclaration(nodes: NodeSource, nodeId: ua.NodeId): boolean {
  return targetsOf(nodes, nodeId, Id.HasModellingRule).length > 0;
}

function zeroFor(node: ModelNode, types: TypeResolver, sizes: Map<Type, number>): ua.Variant | undefined {
  const { dataType = Id.BaseDataType, valueRank = SCALAR, arrayDimensions = [] } = node;
  try {
    const type = types.typeOf(ABSTRACT_NUMBERS[dataType] ?? dataType);
    const size = checkStructure(type, [], sizes);
    const hasZero = size <= MAX_VALUES && !(type.kind === "builtin" && /^(Variant|ExtensionObject)$/.test(type.name));
    const scalar = hasZero
      ? toVariant(type, (type.kind === "builtin" ? EMPTY_VALUES[type.name] : undefined) ?? zeroOf(type))
      : undefined;
    if (valueRank < ANY_ARRAY) return scalar;
    if (valueRank > MAX_VALUES) return undefined;
    // An array whose length the model gives is most often a controller's, which always has that length.
    const count = arrayDimensions.length === valueRank ? arrayDimensions.reduce((all, each) => all * each, 1) : 0;
    const isFilled = scalar !== undefined && valueRank > 0 && count > 0 && count * size <= MAX_VALUES;
    return {
      type: scalar?.type ?? (type.kind === "structure" ? "ExtensionObject" : type.name),
      value: isFilled ? Array(count).fill(scalar.value) : [],
      ...valueRank > 1 && { dimensions: isFilled ? arrayDimensions : Array(valueRank).fill(0) },
    } as ua.Variant;
  } catch (error) {
    if (error instanceof StatusError) return undefined;
    throw error;
  }
}
