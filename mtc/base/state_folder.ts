import { join, resolve } from "node:path";
import { FileError, type FileLock, type Files } from "../../hal/files/files.ts";
import { JsonFile, type JsonFormat } from "../../hal/files/json_file.ts";
import { makeDurableFolder } from "../../hal/files/whole_file.ts";
import { type Schema, SchemaError } from "./toml/schema.ts";

/** The file in a state folder that its server holds locked. */
export const LOCK_FILE = "lock";

/** The folder that holds all that one server keeps between runs. */
export class StateFolder {
  readonly files: Files;
  readonly path: string;

  constructor(files: Files, path: string) {
    this.files = files;
    this.path = resolve(path);
  }

  /** The path of something in the folder. */
  pathOf(...names: string[]): string {
    return join(this.path, ...names);
  }

  /** A versioned JSON file in the folder. */
  file<T extends object>(name: string, format: JsonFormat<T>): JsonFile<T> {
    return new JsonFile(this.files, this.pathOf(name), format);
  }

  /** Makes the folder, for its owner alone, unless it is there. */
  create(): Promise<void> {
    return makeDurableFolder(this.files, this.path, 0o700);
  }

  /** Makes the folder and takes it for this process, or throws because a server has it. */
  async lock(): Promise<FileLock> {
    await this.create();
    const lock = await this.files.lock(this.pathOf(LOCK_FILE));
    if (lock) return lock;
    throw new Error(`The state folder ${this.path} is in use by another server; stop it, or give another --state`);
  }

  /**
   * Like `lock`, but gives nothing when the disk is read-only, full or broken, as a panel must serve all the same. A
   * folder that is not there and may not be made is a mistake, and still throws.
   */
  async lockIfWritable(): Promise<FileLock | undefined> {
    try {
      return await this.lock();
    } catch (error) {
      if (!(error instanceof FileError)) throw error;
      const isThere = (await this.files.stat(this.path).catch((): undefined => undefined))?.isFolder;
      if (isThere || error.kind === "full" || /read-only/.test(error.message)) return undefined;
      throw error;
    }
  }
}

/** A stored format whose fields a schema checks. */
export function storedFormat<T extends object>(version: number, schema: Schema<T>, mode?: number): JsonFormat<T> {
  const read = (fields: Record<string, unknown>): T => {
    try {
      return schema(fields, { keys: [], folder: "." });
    } catch (error) {
      throw error instanceof SchemaError ? new Error(`${error.keys.join(".")}: ${error.message}`) : error;
    }
  };
  return { version, read, mode };
}

/** Where state is kept when nothing names a folder. `env` reads an environment variable. */
export function defaultStatePath(env: (name: string) => string | undefined): string {
  const named = env("MTCUA_STATE");
  if (named) return named;
  const home = env("HOME");
  const base = env("XDG_STATE_HOME") || env("LOCALAPPDATA") || (home ? join(home, ".local", "state") : "/var/lib");
  return join(base, "mtcua");
}
