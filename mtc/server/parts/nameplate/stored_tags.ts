import { storedFormat } from "../../../base/state_folder.ts";
import { loadStoredFile, type StoredFile } from "../../../base/stored_file.ts";
import * as s from "../../../base/toml/schema.ts";
import { checkTag, type NameplateTags } from "../../../config/nameplate.ts";
import type { PartContext } from "../../part.ts";

/** What an admin wrote, and what the configuration said at the time. */
const written = s.optional(s.table({ value: s.convert(s.text(), checkTag), configured: s.text() }));
const schema = s.table({ name: written, location: written, assetId: written });

type Stored = s.Infer<typeof schema>;

/** The name, location and asset id. Of the configuration and an admin's write, the later change counts. */
export class StoredTags {
  readonly #file: StoredFile<Partial<Stored>>;
  readonly #configured: NameplateTags;
  #stored: Partial<Stored>;
  #saving: Promise<unknown> = Promise.resolve();

  static async load(context: Pick<PartContext, "state" | "log">, configured: NameplateTags): Promise<StoredTags> {
    return new StoredTags(await loadStoredFile(context, "nameplate.json", storedFormat(1, schema)), configured);
  }

  private constructor(file: StoredFile<Partial<Stored>>, configured: NameplateTags) {
    this.#file = file;
    this.#configured = configured;
    this.#stored = file.saved ?? {};
  }

  get(tag: keyof NameplateTags): string {
    const [configured, written] = [this.#configured[tag], this.#stored[tag]];
    return written && (configured === "" || configured === written.configured) ? written.value : configured;
  }

  /** Finishes once the value is on the disk. If that fails, nothing has changed. */
  set(tag: keyof NameplateTags, value: string): Promise<void> {
    const saved = this.#saving.then(async (): Promise<void> => {
      const stored = { ...this.#stored, [tag]: { value, configured: this.#configured[tag] } };
      await this.#file.save(stored);
      this.#stored = stored;
    });
    this.#saving = saved.catch((): void => {});
    return saved;
  }
}
