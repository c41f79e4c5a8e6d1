import { FileError, type Files } from "../../../../hal/files/files.ts";
import { readFile } from "../../../../hal/files/whole_file.ts";
import { NodeSetError } from "../../../../opcua/parts/nodeset/error.ts";
import { MAX_NODESET_SIZE, type NodeSetSource } from "../../../../opcua/parts/nodeset/source.ts";
import { UsageError } from "../../../base/usage_error.ts";

/** Reads NodeSet2 files. One that cannot be read is wrong usage. */
export async function readSources(files: Files, paths: readonly string[]): Promise<NodeSetSource[]> {
  const sources: NodeSetSource[] = [];
  try {
    for (const name of paths) sources.push({ name, content: await readFile(files, name, MAX_NODESET_SIZE) });
  } catch (error) {
    throw asUsage(error);
  }
  return sources;
}

/** The error to throw for one that reading a model gave: a mistake in a model is wrong usage. */
export function asUsage(error: unknown): unknown {
  return error instanceof NodeSetError || error instanceof FileError ? new UsageError(error.message) : error;
}
