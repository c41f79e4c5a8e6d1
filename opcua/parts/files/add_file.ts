import type { ObjectOptions } from "../../nodes/node_options.ts";
import { filesPack } from "../../nodes/packs/generated/files.ts";
import { loadPack } from "../../nodes/packs/load.ts";
import type { PartHost } from "../../server/host.ts";
import * as Id from "../../types/generated/ids.ts";
import { adminGuard } from "../audit/admin_guard.ts";
import { FileObject, type FileOptions } from "./file_object.ts";
import type { OpenFile } from "./open_file.ts";

/** Adds a FileType object that administrators can read or replace. */
export function addFile<Written extends OpenFile>(
  host: PartHost,
  node: Omit<ObjectOptions, "typeDefinition">,
  options: FileOptions<Written>,
): FileObject<Written> {
  loadPack(host.store, filesPack);
  const id = host.nodes.addObject({ ...node, typeDefinition: Id.FileType });
  host.use(adminGuard).restrict(id);
  return new FileObject(host, id, options);
}
