import { createHash } from "node:crypto";
import { dirname } from "node:path";
import type { JsonFile } from "../../hal/files/json_file.ts";
import { makeDurableFolder } from "../../hal/files/whole_file.ts";
import { type StateFolder, storedFormat } from "../base/state_folder.ts";
import * as s from "../base/toml/schema.ts";

/** After this long, the same command is a new job, such as the next night's, and no longer a rerun. */
const RERUN_WITHIN_MS = 12 * 3_600_000;

const FORMAT = storedFormat(1, s.table({ began: s.number(), done: s.list(s.text(), 100_000) }));

interface Entries {
  readonly began: number;
  readonly done: string[];
}

/** The panels that an unfinished run has changed, for a change such as a restart that a panel cannot tell of itself. */
export class Journal {
  readonly #state: StateFolder;
  readonly #file: JsonFile<Entries>;
  #entries: Entries = { began: Date.now(), done: [] };
  #saved: Promise<void> = Promise.resolve();

  /** `job` is all that makes a later run the same job: the command, its flags and its list. */
  constructor(state: StateFolder, job: readonly unknown[]) {
    const name = createHash("sha256").update(JSON.stringify(job)).digest("hex").slice(0, 16);
    this.#state = state;
    this.#file = state.file(`roll-outs/${name}.json`, FORMAT);
  }

  /** Takes up what an earlier run of the job has noted. */
  async resume(): Promise<void> {
    const earlier = await this.#file.load();
    if (earlier && Math.abs(Date.now() - earlier.began) < RERUN_WITHIN_MS) this.#entries = earlier;
  }

  has(url: string): boolean {
    return this.#entries.done.includes(url);
  }

  /** Notes a panel at once, so that a run which is killed has lost nothing. */
  add(url: string): Promise<void> {
    this.#entries.done.push(url);
    const save = async (): Promise<void> => {
      await this.#state.create();
      await makeDurableFolder(this.#state.files, dirname(this.#file.path));
      await this.#file.save(this.#entries);
    };
    return this.#saved = this.#saved.then(save, save);
  }

  /** The job is done on every panel. */
  finish(): Promise<void> {
    return this.#state.files.remove(this.#file.path);
  }
}
