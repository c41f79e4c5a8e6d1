import { pack } from "../codec/structure.ts";
import type { Init } from "../codec/type.ts";
import { Attribute } from "../nodes/attributes.ts";
import type { ExpandedNodeId, ExtensionObject, NodeId, Variant } from "../types/builtin.ts";
import * as Id from "../types/generated/ids.ts";
import {
  type ContentFilter,
  type ContentFilterElement,
  ElementOperand,
  type EventFilter,
  FilterOperator,
  LiteralOperand,
  SimpleAttributeOperand,
} from "../codec/generated/structures.ts";
import type { DataTypes } from "./data_types.ts";
import { parseBrowseName } from "./operations.ts";

/** An event's selected fields, by the names that selected them. A field that it lacks is null. */
export type EventFields = Record<string, unknown>;

/** Which events, and which of their fields. */
export interface EventSelection {
  /** Such as `Severity`, `ActiveState/Id`, `2:Speed` or `ConditionId`. By default those that every event has. */
  readonly select?: readonly string[];
  /** Only events of this type and its subtypes. */
  readonly ofType?: ExpandedNodeId;
  readonly minSeverity?: number;
  /** Any other condition, in place of `ofType` and `minSeverity`. */
  readonly where?: Init<ContentFilter>;
}

const BASE_FIELDS = ["EventId", "EventType", "SourceNode", "SourceName", "Time", "Message", "Severity"];

/** The names of the fields that are asked for. */
export function selectedFields({ select = BASE_FIELDS }: EventSelection): readonly string[] {
  return select;
}

/** `typeId` is the present NodeId of `ofType`. */
export function eventFilterOf(selection: EventSelection, typeId: NodeId | undefined): Init<EventFilter> {
  const { minSeverity, where } = selection;
  if (where && (typeId || minSeverity !== undefined)) throw new TypeError("where cannot go with ofType or minSeverity");
  const literal = (value: Variant): ExtensionObject => pack(LiteralOperand, { value });
  const elements: ContentFilterElement[] = [];
  if (typeId !== undefined) {
    elements.push({
      filterOperator: FilterOperator.OfType,
      filterOperands: [literal({ type: "NodeId", value: typeId })],
    });
  }
  if (minSeverity !== undefined) {
    const operands = [
      pack(SimpleAttributeOperand, operandOf("Severity")),
      literal({ type: "UInt16", value: minSeverity }),
    ];
    elements.push({ filterOperator: FilterOperator.GreaterThanOrEqual, filterOperands: operands });
  }
  if (elements.length === 2) {
    const both = [1, 2].map((index) => pack(ElementOperand, { index }));
    elements.unshift({ filterOperator: FilterOperator.And, filterOperands: both });
  }
  return { selectClauses: selectedFields(selection).map(operandOf), whereClause: where ?? { elements } };
}

/** Names the fields of one event. */
export async function eventOf(types: DataTypes, selection: EventSelection, fields: Variant[]): Promise<EventFields> {
  const values = await types.unwrap(fields);
  return Object.fromEntries(selectedFields(selection).map((name, index) => [name, values[index] ?? null]));
}

function operandOf(path: string): Init<SimpleAttributeOperand> {
  if (path === "ConditionId") return { typeDefinitionId: Id.ConditionType, attributeId: Attribute.NodeId };
  const browsePath = path.split("/").map(parseBrowseName).map(({ namespace = 0, name }) => ({ namespace, name }));
  return { typeDefinitionId: Id.BaseEventType, browsePath, attributeId: Attribute.Value };
}
