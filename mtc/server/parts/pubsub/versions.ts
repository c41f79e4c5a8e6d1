import { messageOf } from "../../../../hal/loop/logger.ts";
import { loadStoredFile, type StoredFile } from "../../../base/stored_file.ts";
import type { PartContext } from "../../part.ts";
import { storedFormat } from "../../../base/state_folder.ts";
import * as s from "../../../base/toml/schema.ts";

const versionTime = s.integer(0, 0xffff_ffff);
const schema = s.table({ latest: versionTime, dataSets: s.list(s.table({ digest: s.text(), version: versionTime })) });

type Stored = s.Infer<typeof schema>;
type Context = Pick<PartContext, "state" | "log">;

/** When each data set got its present fields. It is stored, as a subscriber may be set up for one version. */
export class Versions {
  readonly #file: StoredFile<Stored>;
  readonly #context: Context;
  readonly #inUse: Map<string, number> = new Map();

  static async load(context: Context): Promise<Versions> {
    return new Versions(await loadStoredFile(context, "pubsub.json", storedFormat(1, schema)), context);
  }

  constructor(file: StoredFile<Stored>, context: Context) {
    this.#file = file;
    this.#context = context;
  }

  /** The version of some metadata. A new one is above all earlier ones, whatever the clock says. */
  readonly versionOf = (digest: string, now: number): number => {
    const { latest = 0, dataSets = [] } = this.#file.saved ?? {};
    const version = this.#inUse.get(digest) ??
      dataSets.find((each) => each.digest === digest)?.version ??
      Math.min(Math.max(now, latest + 1), 0xffff_ffff);
    this.#inUse.set(digest, version);
    return version;
  };

  /** Stores the versions that were asked for, if they differ from the stored ones. */
  async save(): Promise<void> {
    const { saved } = this.#file, dataSets = [...this.#inUse].map(([digest, version]) => ({ digest, version }));
    if (JSON.stringify(dataSets) === JSON.stringify(saved?.dataSets)) return;
    await this.#file.save({ latest: Math.max(saved?.latest ?? 0, ...this.#inUse.values()), dataSets }).catch((error) =>
      this.#context.log.warn(`The versions of the data sets will change at the next start: ${messageOf(error)}`)
    );
  }
}
