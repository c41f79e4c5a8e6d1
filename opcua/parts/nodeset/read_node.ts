// One node element: its attributes and references. Its definition and value wait until all nodes are known.
import type { LocalizedText, NodeId } from "../../types/builtin.ts";
import type { RolePermissionType } from "../../codec/generated/structures.ts";
import { isNullNodeId } from "../../types/node_id.ts";
import { NodeSetError } from "./error.ts";
import { parseBoolean, parseDimensions, parseDouble, parseInteger } from "./literals.ts";
import { checkLimit } from "./limits.ts";
import type { ModelNode, ModelReference } from "./model.ts";
import { type AttributeType, NODE_ATTRIBUTES, xmlNameOf } from "./node_schema.ts";
import { required, type Scope } from "./nodeset_file.ts";
import { child, children, type Element } from "../../codec/xml.ts";

/** Reads the attributes of a node. Those that have their default are left out. */
export function readNode(element: Element, nodeClass: number, scope: Scope): ModelNode {
  const node: ModelNode = {
    nodeId: scope.nodeId(element, required(element, "NodeId")),
    nodeClass,
    browseName: scope.qualifiedName(element, required(element, "BrowseName")),
  };
  if (isNullNodeId(node.nodeId)) throw new NodeSetError(element, "a node cannot have the null NodeId");
  for (const [key, type, classes, absent] of NODE_ATTRIBUTES) {
    const text = element.attributes[xmlNameOf(key)];
    if (text === undefined || !(classes & nodeClass)) continue;
    const value = readAttribute(element, text, type, scope);
    if (String(value) !== String(absent)) Object.assign(node, { [key]: value });
  }
  for (const key of ["displayName", "description", "inverseName"] as const) {
    const texts = readTexts(element, xmlNameOf(key));
    const repeatsName = key === "displayName" && texts.length === 1 && !texts[0].locale &&
      texts[0].text === node.browseName.name;
    if (texts.length > 0 && !repeatsName) node[key] = texts;
  }
  return Object.assign(node, readAccess(element, scope));
}

/** Who may use a node, or by default the nodes of a <Model>. What the element does not say is left out. */
export function readAccess(element: Element, scope: Scope): Pick<ModelNode, "rolePermissions" | "accessRestrictions"> {
  const permissions = children(child(element, "RolePermissions"), "RolePermission");
  checkLimit(element, permissions.length, "role permissions in one list");
  const restrictions = element.attributes.AccessRestrictions;
  return {
    ...(permissions.length > 0 || readFlag(element, "HasNoPermissions")) &&
      { rolePermissions: permissions.map((entry) => readPermission(entry, scope)) },
    ...restrictions !== undefined && { accessRestrictions: parseInteger(element, restrictions, "UInt16") },
  };
}

/** One <Reference> of a node. */
export function readLink(reference: Element, nodeId: NodeId, scope: Scope): ModelReference {
  const type = scope.nodeId(reference, required(reference, "ReferenceType"));
  const other = scope.nodeId(reference, reference.text);
  const isForward = parseBoolean(reference, reference.attributes.IsForward ?? "true");
  return isForward ? { source: nodeId, type, target: other } : { source: other, type, target: nodeId };
}

/** The children of that name that hold a text, one for each locale. */
export function readTexts(element: Element, name: string): LocalizedText[] {
  return children(element, name).filter(({ text }) => text !== "")
    .map(({ text, attributes: { Locale: locale } }) => locale ? { locale, text } : { text });
}

/** A Boolean attribute whose default is false. */
export function readFlag(element: Element, name: string): boolean {
  return parseBoolean(element, element.attributes[name] ?? "false");
}

function readPermission(element: Element, scope: Scope): RolePermissionType {
  const permissions = parseInteger(element, element.attributes.Permissions ?? "0", "UInt32");
  return { roleId: scope.nodeId(element, element.text), permissions };
}

function readAttribute(element: Element, text: string, type: AttributeType, scope: Scope): unknown {
  switch (type) {
    case "Boolean":
      return parseBoolean(element, text);
    case "Double":
      return parseDouble(element, text);
    case "NodeId":
      return scope.nodeId(element, text);
    case "Dimensions":
      return parseDimensions(element, text);
    default:
      return parseInteger(element, text, type);
  }
}
