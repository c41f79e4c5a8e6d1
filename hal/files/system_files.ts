import { reasonOf } from "../loop/os_error.ts";
import {
  FileError,
  type FileErrorKind,
  type FileInfo,
  type FileLock,
  type FileReader,
  type Files,
  type FileWriter,
  isMissing,
} from "./files.ts";

const KINDS: Record<string, FileErrorKind> = {
  ENOENT: "missing",
  ENOTDIR: "missing",
  EEXIST: "exists",
  ENOTEMPTY: "exists",
  EACCES: "denied",
  EPERM: "denied",
  EROFS: "denied",
  ENOSPC: "full",
  EDQUOT: "full",
};

async function attempt<T>(action: string, path: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    const reason = reasonOf(error);
    const kind = KINDS[(error as { code?: string }).code ?? ""] ?? (/no space left/i.test(reason) ? "full" : "other");
    throw new FileError(kind, `Cannot ${action} ${path}: ${reason}`);
  }
}

function closer(file: Deno.FsFile): () => Promise<void> {
  return (): Promise<void> => Promise.resolve(file[Symbol.dispose]());
}

async function open(path: string): Promise<FileReader> {
  const file = await attempt("read", path, () => Deno.open(path));
  return { read: (into) => attempt("read", path, async () => await file.read(into) ?? 0), close: closer(file) };
}

async function create(path: string, mode: number): Promise<FileWriter> {
  const file = await attempt("write", path, () => Deno.open(path, { write: true, create: true, truncate: true, mode }));
  // The umask, or an older file, may have left other bits. FAT has none to set, which is no reason to fail.
  if ((await file.stat()).isFile) await Deno.chmod(path, mode).catch((): void => {});
  const write = async (bytes: Uint8Array): Promise<void> => {
    for (let done = 0; done < bytes.length;) done += await file.write(bytes.subarray(done));
  };
  return {
    write: (bytes) => attempt("write", path, () => write(bytes)),
    sync: () => attempt("write", path, () => file.sync()),
    close: closer(file),
  };
}

async function stat(path: string): Promise<FileInfo | undefined> {
  try {
    const { isDirectory, size, mode, mtime } = await attempt("read", path, () => Deno.stat(path));
    return { isFolder: isDirectory, size, mode: (mode ?? 0o666) & 0o777, modifiedMs: mtime?.getTime() ?? 0 };
  } catch (error) {
    if (isMissing(error)) return undefined;
    throw error;
  }
}

async function remove(path: string): Promise<void> {
  try {
    await attempt("remove", path, () => Deno.remove(path, { recursive: true }));
  } catch (error) {
    if (!isMissing(error)) throw error;
  }
}

async function syncFolder(path: string): Promise<void> {
  if (Deno.build.os === "windows") return;
  using folder = await Deno.open(path);
  await folder.sync();
}

async function lock(path: string): Promise<FileLock | undefined> {
  const file = await Deno.open(path, { write: true, create: true, mode: 0o600 });
  let held = false;
  try {
    held = await file.tryLock(true);
  } finally {
    if (!held) file.close();
  }
  return held ? { release: (): void => file[Symbol.dispose]() } : undefined;
}

/** The machine's own file system. */
export const systemFiles: Files = {
  open,
  create,
  stat,
  remove,
  list: (path) => attempt("list", path, async () => (await Array.fromAsync(Deno.readDir(path), (e) => e.name)).sort()),
  makeFolder: (path, mode) => attempt("make the folder", path, () => Deno.mkdir(path, { recursive: true, mode })),
  rename: (from, to) => attempt(`move ${from} to`, to, () => Deno.rename(from, to)),
  symlink: (target, path) => attempt("make the link", path, () => Deno.symlink(target, path)),
  syncFolder: (path) => attempt("sync", path, () => syncFolder(path)),
  lock: (path) => attempt("lock", path, () => lock(path)),
};
