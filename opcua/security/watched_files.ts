import { join } from "node:path";
import { type Files, isMissing } from "../../hal/files/files.ts";
import { type Logger, messageOf } from "../../hal/loop/logger.ts";
import type { CryptoProvider } from "./crypto.ts";
import { type PkiFile, readPkiFile, type StepRunner } from "./pki_file.ts";

/** What the folders of certificates run on. */
export interface PkiContext {
  readonly files: Files;
  readonly crypto: CryptoProvider;
  readonly log: Logger;
  /** By default a file is parsed without a pause. */
  readonly runSteps?: StepRunner;
}

/** A file as it was last read. One that could not be used holds nothing, and has a `problem`. */
export interface WatchedFile extends PkiFile {
  readonly path: string;
  readonly size: number;
  readonly mode: number;
  readonly modifiedMs: number;
  readonly problem?: string;
}

/** The most files that are read from one folder. */
const MAX_FOLDER_FILES = 1024;

/** What editors, file managers and our own atomic writes leave about. */
const LITTER = /^\.|\.tmp$|~$|^(thumbs\.db|desktop\.ini)$/i;

/** One file, or all in one folder. `refresh` reads only those that have changed. */
export class WatchedFiles {
  readonly path: string;
  readonly #context: PkiContext;
  #entries: WatchedFile[] = [];

  constructor(context: PkiContext, path: string) {
    this.#context = context;
    this.path = path;
  }

  get entries(): readonly WatchedFile[] {
    return this.#entries;
  }

  /** Returns whether anything has changed. */
  async refresh(): Promise<boolean> {
    const before = this.#entries;
    const entries: WatchedFile[] = [];
    for (const path of await this.#paths()) {
      const entry = await this.#read(path, before.find((known) => known.path === path));
      if (entry) entries.push(entry);
    }
    this.#entries = entries;
    return entries.length !== before.length || entries.some((entry, index) => entry !== before[index]);
  }

  async #paths(): Promise<string[]> {
    const { files } = this.#context;
    if (!(await files.stat(this.path))?.isFolder) return [this.path];
    const names = (await files.list(this.path)).filter((name) => !LITTER.test(name));
    if (names.length > MAX_FOLDER_FILES) throw new Error(`${this.path} holds more than ${MAX_FOLDER_FILES} files`);
    return names.map((name) => join(this.path, name));
  }

  async #read(path: string, known: WatchedFile | undefined): Promise<WatchedFile | undefined> {
    const { files, crypto, runSteps } = this.#context;
    const info = await files.stat(path);
    if (!info || info.isFolder) return undefined;
    const { size, mode, modifiedMs } = info;
    if (known?.size === size && known.mode === mode && known.modifiedMs === modifiedMs) return known;
    try {
      return { path, size, mode, modifiedMs, ...await readPkiFile(files, crypto, path, runSteps) };
    } catch (error) {
      if (isMissing(error)) return undefined;
      return {
        path,
        size,
        mode,
        modifiedMs,
        problem: messageOf(error),
        certificates: [],
        revocationLists: [],
        keys: [],
      };
    }
  }
}
