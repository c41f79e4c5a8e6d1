import { Attribute } from "../nodes/attributes.ts";
import type { NodeId, Variant } from "../types/builtin.ts";
import * as Status from "../types/generated/status.ts";
import { isBad, StatusError } from "../types/status.ts";
import type { Connection } from "./connection.ts";
import { type DataTypes, LearnedTypes } from "./data_types.ts";
import { type Operand, readAll } from "./operations.ts";
import type { RequestOptions } from "./options.ts";
import { isVariant, toVariant } from "./values.ts";

const MAX_REMEMBERED_NODES = 100_000;

/** The data types of the attributes that can be written, other than Value, by the numbers of their NodeIds. */
const ATTRIBUTE_TYPES: Record<number, number | undefined> = {
  [Attribute.BrowseName]: 20,
  [Attribute.DisplayName]: 21,
  [Attribute.Description]: 21,
  [Attribute.InverseName]: 21,
  [Attribute.WriteMask]: 7,
  [Attribute.EventNotifier]: 3,
  [Attribute.DataType]: 17,
  [Attribute.ValueRank]: 6,
  [Attribute.ArrayDimensions]: 7,
  [Attribute.AccessLevel]: 3,
  [Attribute.AccessLevelEx]: 7,
  [Attribute.AccessRestrictions]: 5,
  [Attribute.RolePermissions]: 96,
};

/** A connection and what has been learned of the server's model, which is forgotten with the session. */
export class ServerModel {
  readonly connection: Connection;
  types: DataTypes;
  readonly #dataTypeIds: Map<NodeId, NodeId> = new Map();

  constructor(connection: Connection) {
    this.connection = connection;
    this.types = new LearnedTypes(connection);
    let { session } = connection;
    connection.observers.add(() => {
      if (connection.session === session) return;
      session = connection.session;
      this.types = new LearnedTypes(connection);
      this.#dataTypeIds.clear();
    });
  }

  /** Gives each plain value the type of its target. A Variant stays as it is. */
  async typed(operands: readonly Operand[], values: readonly unknown[], options?: RequestOptions): Promise<Variant[]> {
    const plain = operands.filter(({ attributeId }, at) => attributeId === Attribute.Value && !isVariant(values[at]));
    const dataTypeIds = await this.#dataTypesOf(plain.map(({ nodeId }) => nodeId), options);
    const variants: Variant[] = [];
    for (const [index, { nodeId, attributeId, indexRange }] of operands.entries()) {
      const dataTypeId = attributeId === Attribute.Value ? dataTypeIds.get(nodeId) : undefined;
      const variant = await this.convert(
        values[index],
        dataTypeId ?? `i=${ATTRIBUTE_TYPES[attributeId] ?? 24}`,
        options,
      );
      // Part 4 has even one element of an array written as an array.
      const isElement = indexRange && !Array.isArray(variant.value) && !/String$|Null/.test(variant.type);
      variants.push(isElement ? { ...variant, value: [variant.value] } as Variant : variant);
    }
    return variants;
  }

  /** A plain value as a Variant of a data type. */
  async convert(value: unknown, dataTypeId: NodeId, options?: RequestOptions): Promise<Variant> {
    return isVariant(value) ? value : toVariant(value, await this.types.typeOf(dataTypeId, options), dataTypeId);
  }

  async #dataTypesOf(nodeIds: readonly NodeId[], options?: RequestOptions): Promise<Map<NodeId, NodeId | undefined>> {
    const found = new Map(nodeIds.map((nodeId) => [nodeId, this.#dataTypeIds.get(nodeId)]));
    const missing = [...found.keys()].filter((nodeId) => found.get(nodeId) === undefined);
    const targets = missing.map((nodeId) => ({ nodeId, attribute: "DataType" as const }));
    for (const [index, { status, value }] of (await readAll(this.connection, targets, options)).entries()) {
      if (value?.type !== "NodeId") {
        throw new StatusError(isBad(status) ? status! : Status.BadTypeMismatch, `${missing[index]} is not a variable`);
      }
      found.set(missing[index], value.value as NodeId);
      if (this.#dataTypeIds.size < MAX_REMEMBERED_NODES) this.#dataTypeIds.set(missing[index], value.value as NodeId);
    }
    return found;
  }
}
