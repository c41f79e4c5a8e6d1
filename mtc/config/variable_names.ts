// How `[history]` and `[pubsub]` name variables. Whether a name exists is known only with the board and the models.
import type { NodeId } from "../../opcua/types/builtin.ts";
import { formatNodeId, parseExpandedNodeId } from "../../opcua/types/node_id.ts";
import { closest } from "../base/suggest.ts";
import { type KeyPath, SchemaError } from "../base/toml/schema.ts";
import type { VariableDefinition } from "../device/definition.ts";

/** These variables come and go while the program runs. */
export const SUPPLIED: RegExp = /^(Host|Program)\./i;

/** Whether a word is a NodeId, and not a variable's name. */
export function isNodeIdText(text: string): boolean {
  return /^\s*(ns|nsu|[isgb])=/.test(text);
}

/** A NodeId with its namespace as an index. Throws a `SchemaError` at `keys` if no model has the namespace. */
export function localNodeId(text: string, namespaces: readonly string[], keys: KeyPath): NodeId {
  const { namespaceUri, ...parts } = parseExpandedNodeId(text);
  const namespace = namespaceUri === undefined ? parts.namespace : namespaces.indexOf(namespaceUri);
  if (namespace >= 0) return formatNodeId({ ...parts, namespace });
  const likely = closest(namespaceUri!, namespaces);
  throw new SchemaError(`no model has the namespace ${namespaceUri}${likely ? `; did you mean ${likely}?` : ""}`, keys);
}

/**
 * For a name that is none of `variables` and none of `words`. Throws a `SchemaError`, or returns one as a warning if
 * such a variable may still appear.
 */
export function missingVariable(
  name: string,
  keys: KeyPath,
  variables: readonly VariableDefinition[],
  words: readonly string[] = [],
): SchemaError {
  const likely = closest(name, [...variables.map(({ name }) => name), ...words]);
  const advice = likely ? `did you mean ${likely}?` : "mtcua check lists the variables";
  if (SUPPLIED.test(name)) return new SchemaError(`this PC has no ${name} now; ${advice}`, keys);
  throw new SchemaError(`there is no variable ${name}; ${advice}`, keys);
}
