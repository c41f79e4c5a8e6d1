import { basename, dirname, resolve } from "node:path";
import { FileError, type FileInfo, type FileReader, type Files, isMissing } from "./files.ts";

/** The contents of some files by absolute path. Null stands for a file that is gone. */
export type Overlay = ReadonlyMap<string, Uint8Array | null>;

const OVERLAID_MODE = 0o600;

/** Shows `files` as they would be with some of them replaced. Writes go to the real files. The overlay may change. */
export function overlayFiles(files: Files, overlay: Overlay): Files {
  const inFolder = (folder: string): string[] =>
    [...overlay.keys()].filter((path) => dirname(path) === resolve(folder));
  return {
    open(path: string): Promise<FileReader> {
      const bytes = overlay.get(resolve(path));
      if (bytes === null) return Promise.reject(new FileError("missing", `Cannot read ${path}: no such file`));
      return bytes ? Promise.resolve(readerOf(bytes)) : files.open(path);
    },
    stat(path: string): Promise<FileInfo | undefined> {
      const bytes = overlay.get(resolve(path));
      if (bytes === undefined) return files.stat(path);
      const info = bytes && { isFolder: false, size: bytes.length, mode: OVERLAID_MODE, modifiedMs: 0 };
      return Promise.resolve(info ?? undefined);
    },
    async list(folder: string): Promise<string[]> {
      const overlaid = inFolder(folder).map((path) => basename(path));
      const real = await files.list(folder).catch((error: unknown) => {
        if (overlaid.length > 0 && isMissing(error)) return [];
        throw error;
      });
      return [...new Set([...real, ...overlaid])].filter((name) => overlay.get(resolve(folder, name)) !== null).sort();
    },
    create: (path, mode) => files.create(path, mode),
    makeFolder: (path, mode) => files.makeFolder(path, mode),
    rename: (from, to) => files.rename(from, to),
    remove: (path) => files.remove(path),
    symlink: (target, path) => files.symlink(target, path),
    syncFolder: (path) => files.syncFolder(path),
    lock: (path) => files.lock(path),
  };
}

function readerOf(bytes: Uint8Array): FileReader {
  let position = 0;
  return {
    read(into: Uint8Array): Promise<number> {
      const next = bytes.subarray(position, position + into.length);
      into.set(next);
      position += next.length;
      return Promise.resolve(next.length);
    },
    close: (): Promise<void> => Promise.resolve(),
  };
}
