// What the JSON encoder leaves out, and how it folds arrays.
import type * as ua from "../../types/builtin.ts";
import { isNullDate } from "../../types/date_time.ts";
import * as Status from "../../types/generated/status.ts";
import { NULL_NODE_ID } from "../../types/node_id.ts";
import { StatusError } from "../../types/status.ts";
import { MAX_DEPTH } from "../reader.ts";
import type { ValueBudget } from "./budget.ts";
import type { Json, JsonObject } from "./text.ts";

/** One value of a built-in type. */
export type Scalar = { [Name in ua.BuiltinName]: { type: Name; value: ua.BuiltinValues[Name] } }[ua.BuiltinName];

/** Whether a value is the null of its type. */
export function isNull({ type, value }: Scalar): boolean {
  switch (type) {
    case "DateTime":
      return isNullDate(value);
    case "Guid":
      return /^[0-]+$/.test(value);
    case "NodeId":
    case "ExpandedNodeId":
      return value === NULL_NODE_ID;
    case "QualifiedName":
      return value.namespace === 0 && value.name === null;
    case "Variant":
      return value.type === "Null";
    case "LocalizedText":
    case "DataValue":
    case "DiagnosticInfo":
      return Object.values(value).every((field) => field === undefined);
    default:
      return value === null;
  }
}

/** Whether the compact form leaves a field out. */
export function isDefault(json: Json): boolean {
  return typeof json === "object" ? Object.keys(json ?? {}).length === 0 : json === false || Object.is(json, 0);
}

/** An object of those members that are not null. */
export function present(members: Record<string, Json | undefined>): JsonObject {
  const object: JsonObject = {};
  for (const key in members) if ((members[key] ?? null) !== null) object[key] = members[key]!;
  return object;
}

/** Folds a flat array into arrays of arrays. */
export function nest(flat: Json[], dimensions: readonly number[], budget?: ValueBudget): Json[] {
  if (dimensions.length > MAX_DEPTH) {
    throw new StatusError(Status.BadEncodingLimitsExceeded, `${dimensions.length} dimensions are over the limit`);
  }
  if (flat.length === 0) return flat;
  // Dimensions of size 1 multiply the arrays while the elements stay as few.
  let arrays = 1;
  for (const size of dimensions.slice(0, -1)) budget?.spend(arrays *= size);
  return dimensions.slice(1).reduceRight<Json[]>(
    (rows, size) => Array.from({ length: rows.length / size }, (_, row) => rows.slice(row * size, (row + 1) * size)),
    flat,
  );
}
