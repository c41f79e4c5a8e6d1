// The library's surface for models. The XML parser is loaded on first use.
import type { Type } from "../../codec/type.ts";
import type { NodeStore } from "../../nodes/store.ts";
import type { PartHost } from "../../server/host.ts";
import type { Server } from "../../server/server.ts";
import { addDataTypeTo } from "./add_data_type.ts";
import type { ExportOptions } from "./export.ts";
import type { ImportResult } from "./import.ts";
import type { NodeSetSource } from "./source.ts";

export { NodeSetError } from "./error.ts";
export type { ExportOptions, ImportResult, NodeSetSource };

/**
 * Imports NodeSet2 files, given in any order, with the standard and DI nodes that they need.
 * A mistake in a file is a NodeSetError, and too small a limit a StatusError. After either the server is as it was.
 * The work holds up the loop, so import before the server starts.
 */
export async function importNodeSets(
  server: Server,
  sources: readonly NodeSetSource[],
): Promise<ImportResult> {
  return (await import("./import.ts")).importInto(server.use(storeOf), sources);
}

/** The nodes of some namespaces as the text of a NodeSet2 file, with their stored values. What XML cannot hold becomes U+FFFD. */
export async function exportNodeSet(server: Server, options: ExportOptions): Promise<string> {
  return (await import("./export.ts")).exportFrom(server.use(storeOf), options);
}

/** Publishes a structure, union or enumeration that no variable or method has brought in, and the types in it. */
export function addCustomType(server: Server, type: Type): void {
  addDataTypeTo(server.use(storeOf), type);
}

function storeOf({ store }: PartHost): NodeStore {
  return store;
}
