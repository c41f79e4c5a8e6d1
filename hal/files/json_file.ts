import { messageOf } from "../loop/logger.ts";
import { type Files, isMissing } from "./files.ts";
import { readTextFile, writeAtomically } from "./whole_file.ts";

/** A stored format: a JSON object with a `version`. */
export interface JsonFormat<T extends object> {
  /** What this program writes, and the newest that it reads. */
  readonly version: number;
  /** Checks the other fields of a file of this or an older version, and throws if they are wrong. */
  read(fields: Record<string, unknown>, version: number): T;
  /** By default 0o644. */
  readonly mode?: number;
}

/** A stored file that cannot be used. It is left as it is. */
export class StoredFileError extends Error {
  override readonly name: string = "StoredFileError";
  /** True when a newer program wrote it; otherwise it is damaged. */
  readonly isNewer: boolean;

  constructor(message: string, isNewer: boolean) {
    super(message);
    this.isNewer = isNewer;
  }
}

const MAX_BYTES = 4 * 1024 * 1024;

/** A versioned JSON file that is replaced atomically, and only when its content changes. */
export class JsonFile<T extends object> {
  readonly path: string;
  readonly #files: Files;
  readonly #format: JsonFormat<T>;
  #stored: string | undefined;
  #wanted: string = "";
  #writing: Promise<unknown> = Promise.resolve();

  constructor(files: Files, path: string, format: JsonFormat<T>) {
    this.path = path;
    this.#files = files;
    this.#format = format;
  }

  /** The stored value, or undefined when there is no file. */
  async load(): Promise<T | undefined> {
    this.#stored = undefined;
    try {
      this.#stored = await readTextFile(this.#files, this.path, MAX_BYTES);
    } catch (error) {
      if (isMissing(error)) return undefined;
      throw error instanceof Error && error.name === "TextError" ? this.#damaged(error) : error;
    }
    return this.#parse(this.#stored);
  }

  /** Finishes once this value or a later one is on the disk. Calls may overlap. The folder must exist. */
  save(value: T): Promise<void> {
    this.#wanted = `${JSON.stringify({ version: this.#format.version, ...value }, null, 2)}\n`;
    const saved = this.#writing.then(() => this.#writeWanted());
    this.#writing = saved.catch((): void => {});
    return saved;
  }

  async #writeWanted(): Promise<void> {
    const text = this.#wanted;
    if (text === this.#stored) return;
    this.#stored = undefined;
    await writeAtomically(this.#files, this.path, text, this.#format.mode);
    this.#stored = text;
  }

  #parse(text: string): T {
    const newest = this.#format.version;
    let found: number;
    try {
      const { version, ...fields } = JSON.parse(text) ?? {};
      if (!Number.isInteger(version) || version < 1) throw new Error("it has no format version");
      if (version <= newest) return this.#format.read(fields, version);
      found = version;
    } catch (error) {
      throw this.#damaged(error);
    }
    const problem = `it has format version ${found}, and this one reads up to ${newest}`;
    throw new StoredFileError(`${this.path} was written by a newer program: ${problem}`, true);
  }

  #damaged(cause: unknown): StoredFileError {
    return new StoredFileError(`${this.path} is damaged: ${messageOf(cause)}`, false);
  }
}
