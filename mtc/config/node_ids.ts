import type { NodeId } from "../../opcua/types/builtin.ts";
import { type ElementName, formatName } from "../device/line/names.ts";

/** The namespace of the MTC's nodes. */
export const MTC_URI = "urn:mtcua:mtc";
/** The indexes that the two namespaces always have. */
export const MTC_NAMESPACE = 2, DI_NAMESPACE = 3;

/** The id of a node in the MTC's namespace. */
export function mtcId(name: string): NodeId {
  return `ns=${MTC_NAMESPACE};s=${name}`;
}

/** The id of a node of DI. */
export function diId(number: number): NodeId {
  return `ns=${DI_NAMESPACE};i=${number}`;
}

/** The id of a variable, or of one element. */
export function nodeIdOf(target: ElementName): NodeId {
  return mtcId(formatName(target));
}

/** The id of the property that says in words why a variable, or any of its elements, is not Good. */
export function causeIdOf(name: string): NodeId {
  return mtcId(`${name}.StatusCause`);
}

/** The device. */
export const DEVICE_ID: NodeId = "ns=2;s=MTC";

/** The type of the event for a key's press or release. */
export const KEY_EVENT_TYPE: NodeId = "ns=2;s=KeyEventType";
