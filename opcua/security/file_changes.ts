// Changing several files of the PKI folder as one step. Older versions read the same files, so their layout stays.
import { dirname, join, relative } from "node:path";
import { FileError, type Files } from "../../hal/files/files.ts";
import { JsonFile } from "../../hal/files/json_file.ts";
import { makeDurableFolder, writeAtomically } from "../../hal/files/whole_file.ts";

/** A file to write, or with no content, to remove. */
export interface FileChange {
  readonly path: string;
  readonly content?: Uint8Array | string;
  /** By default 0o644. A file for its owner alone gets a folder for its owner alone. */
  readonly mode?: number;
}

interface StoredChange {
  readonly path: string;
  readonly base64?: string;
  readonly mode?: number;
}

/** Makes changes in their order. Each is on the disk before the next begins. */
export async function applyChanges(files: Files, changes: readonly FileChange[]): Promise<void> {
  for (const { path, content, mode } of changes) {
    await makeFolderFor(files, { path, mode });
    if (content !== undefined) await writeAtomically(files, path, content, mode);
    else await files.remove(path).then(() => files.syncFolder(dirname(path)));
  }
}

/**
 * Makes changes all or nothing. The whole list is stored first, so that whoever opens the folder after a power cut can
 * finish it.
 */
export class ChangeJournal {
  readonly #files: Files;
  readonly #folder: string;
  readonly #journal: JsonFile<{ changes: readonly StoredChange[] }>;

  /** Every change must be within `folder`. */
  constructor(files: Files, folder: string) {
    this.#files = files;
    this.#folder = folder;
    // It may hold a private key.
    this.#journal = new JsonFile(files, join(folder, "changes.json"), { version: 1, mode: 0o600, read: readChanges });
  }

  /** If it throws, then either nothing has changed, or `finish` will do the rest. */
  async commit(changes: readonly FileChange[]): Promise<void> {
    if (changes.length === 0) return;
    await makeDurableFolder(this.#files, this.#folder);
    const isDone = await this.#whileLocked(async () => {
      await this.#replay();
      await this.#store(changes);
      await this.#replay();
    });
    if (!isDone) throw new FileError("other", `Another program is changing ${this.#folder}`);
  }

  /** Completes a commit that was interrupted, if there is one. */
  async finish(): Promise<void> {
    if (await this.#files.stat(this.#journal.path)) await this.#whileLocked(() => this.#replay());
  }

  async #whileLocked(work: () => Promise<void>): Promise<boolean> {
    const lock = await this.#files.lock(`${this.#journal.path}.lock`);
    if (lock) await work().finally(() => lock.release());
    return lock !== undefined;
  }

  /** Writes each file's draft too, so that a full or protected disk shows while the commit can still be given up. */
  async #store(changes: readonly FileChange[]): Promise<void> {
    const files = this.#files, drafts: string[] = [], stored: StoredChange[] = [];
    try {
      for (const { path, content, mode = 0o644 } of changes) {
        const bytes = typeof content === "string" ? new TextEncoder().encode(content) : content;
        await makeFolderFor(files, { path, mode });
        drafts.push(`${path}.tmp`);
        const draft = await files.create(`${path}.tmp`, mode);
        await draft.write(bytes ?? new Uint8Array()).finally(() => draft.close());
        if (!bytes) await files.remove(`${path}.tmp`);
        stored.push({ path: relative(this.#folder, path), base64: bytes?.toBase64(), mode });
      }
      await this.#journal.save({ changes: stored });
    } catch (error) {
      await Promise.allSettled([...drafts, this.#journal.path].map((path) => files.remove(path)));
      throw error;
    }
  }

  async #replay(): Promise<void> {
    const { changes } = await this.#journal.load() ?? {};
    if (!changes) return;
    await applyChanges(this.#files, [
      ...changes.map(({ path, base64, mode }) => ({
        path: join(this.#folder, path),
        content: base64 === undefined ? undefined : Uint8Array.fromBase64(base64),
        mode,
      })),
      { path: this.#journal.path },
    ]);
  }
}

function makeFolderFor(files: Files, { path, mode = 0o644 }: FileChange): Promise<void> {
  return makeDurableFolder(files, dirname(path), mode & 0o077 ? 0o755 : 0o700);
}

function readChanges({ changes }: Record<string, unknown>): { changes: StoredChange[] } {
  const isChange = ({ path, base64 = "", mode = 0 }: Partial<Record<keyof StoredChange, unknown>>): boolean =>
    typeof path === "string" && /^(own|trusted|issuers|rejected)[\\/]/.test(path) &&
    !/(^|[\\/])\.\.([\\/]|$)/.test(path) &&
    typeof base64 === "string" && typeof mode === "number";
  if (!Array.isArray(changes) || !changes.every(isChange)) throw new Error("it is no list of changes to this folder");
  return { changes };
}
