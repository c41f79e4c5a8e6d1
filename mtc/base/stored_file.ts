import { type JsonFormat, StoredFileError } from "../../hal/files/json_file.ts";
import type { Logger } from "../../hal/loop/logger.ts";
import type { StateFolder } from "./state_folder.ts";

/** A stored file that has been read, and can be replaced. */
export interface StoredFile<T> {
  readonly saved: T | undefined;
  save(value: T): Promise<void>;
}

/**
 * Reads a file that a panel can run without. A damaged one is reported, and set aside when its successor is saved, so
 * that an unattended panel still starts. One from a newer program is refused.
 */
export async function loadStoredFile<T extends object>(
  { state, log }: { readonly state: StateFolder; readonly log: Logger },
  name: string,
  format: JsonFormat<T>,
): Promise<StoredFile<T>> {
  const file = state.file(name, format);
  try {
    return { saved: await file.load(), save: (value) => file.save(value) };
  } catch (error) {
    if (!(error instanceof StoredFileError) || error.isNewer) throw error;
    log.error(`${error.message}. Starting without it; it will be kept as ${name}.damaged`);
    let moved: Promise<void> | undefined;
    const moveAside = (): Promise<void> =>
      moved ??= state.files.rename(file.path, `${file.path}.damaged`).catch((error) => {
        moved = undefined;
        throw error;
      });
    return { saved: undefined, save: (value) => moveAside().then(() => file.save(value)) };
  }
}
