import type { NodeId } from "../../types/builtin.ts";
import type { Structure } from "../type.ts";

/** The forms of OPC UA JSON: the first two are from version 1.04, the others from 1.05. */
export const JSON_FORMS: readonly JsonForm[] = ["reversible", "non-reversible", "compact", "verbose"];

/** A form of OPC UA JSON. */
export type JsonForm = "reversible" | "non-reversible" | "compact" | "verbose";

/** What JSON is written or read with. */
export interface JsonOptions {
  /** The form to write, by default `reversible`. Reading needs none. */
  readonly form?: JsonForm;
  /** Namespace URIs by index, for the forms that name namespaces by URI. */
  readonly namespaces?: readonly (string | null)[];
  /** Server URIs by index, as in ServerArray, for the forms that name servers by URI. */
  readonly servers?: readonly (string | null)[];
  /** Finds a structure beyond the standard ones, by the id of its data type or of its binary encoding. */
  readonly findStructure?: (id: NodeId) => Structure | undefined;
}

/** The URI of namespace 0. */
export const STANDARD_NAMESPACE = "http://opcfoundation.org/UA/";
