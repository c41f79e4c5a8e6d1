import { dirname } from "node:path";
import type { JsonFile } from "../../hal/files/json_file.ts";
import { makeDurableFolder, writeAtomically } from "../../hal/files/whole_file.ts";
import { type Logger, messageOf } from "../../hal/loop/logger.ts";
import { type StateFolder, storedFormat } from "../base/state_folder.ts";
import * as s from "../base/toml/schema.ts";

/** The record of a trial, in the state folder. */
export const TRIAL_FILE = "configuration-trial.json";
/** A record of the same form, which holds files while they are being checked. */
export const SENT_FILE = "configuration-sent.tmp";
/** The longest that a configuration can be left on trial. */
export const LONGEST_TRIAL_MS = 86_400_000;

/** The files may hold a password or a key. */
const FILE_MODE = 0o600;

const schema = s.table({
  stage: s.choice(["sent", "started", "confirmed", "rolled back"]),
  confirmWithinMs: s.integer(0, LONGEST_TRIAL_MS),
  isForced: s.optional(s.boolean(), false),
  /** The content is in Base64. A file that has none is to be removed. */
  files: s.list(s.table({ path: s.text(), content: s.optional(s.text()) })),
  reason: s.optional(s.text(), ""),
});

type TrialRecord = s.Infer<typeof schema>;

/** Configuration files by their absolute paths. Null stands for a file that is to be removed. */
export type SentFiles = ReadonlyMap<string, Uint8Array | null>;

/** A file that holds the record of a trial. */
export function trialFile(state: StateFolder, name: string = TRIAL_FILE): JsonFile<TrialRecord> {
  return state.file(name, storedFormat(1, schema, FILE_MODE));
}

/** The record of files that have been sent and not yet started. */
export function recordOf(files: SentFiles, confirmWithinMs: number, isForced: boolean = false): TrialRecord {
  const encoded = [...files].map(([path, bytes]) => ({ path, content: bytes?.toBase64() }));
  return { stage: "sent", confirmWithinMs, isForced, files: encoded, reason: "" };
}

/** The files of a record. */
export function filesOf({ files }: TrialRecord): SentFiles {
  return new Map(
    files.map(({ path, content }) => [path, content === undefined ? null : Uint8Array.fromBase64(content)]),
  );
}

/**
 * A configuration on trial. Until it is confirmed, its files exist only in one record, and the real files stay as they
 * were. It gets one start. So after a crash, a power cut or any failure, the old configuration runs again.
 */
export class ConfigurationTrial {
  /** The files on trial, to be shown in place of the real ones. It is empty once the trial is over. */
  readonly overlay: Map<string, Uint8Array | null> = new Map();
  readonly #state: StateFolder;
  readonly #file: JsonFile<TrialRecord>;
  readonly #log: Logger;
  #record: TrialRecord | undefined;

  constructor(state: StateFolder, log: Logger) {
    this.#state = state;
    this.#file = trialFile(state);
    this.#log = log;
  }

  /** Whether the configuration that runs has still to be confirmed. */
  get isRunning(): boolean {
    return this.#record?.stage === "started";
  }

  /** How long after its start it must be confirmed. */
  get confirmWithinMs(): number {
    return this.#record?.confirmWithinMs ?? 0;
  }

  /** Whether its sender accepted restarts with the watchdog armed. That holds for the way back too. */
  get isForced(): boolean {
    return this.#record?.isForced ?? false;
  }

  /** Why the last configuration that was sent is not the one that runs, if that is so. */
  get rollbackReason(): string | undefined {
    return this.#record?.stage === "rolled back" ? this.#record.reason : undefined;
  }

  /** Takes the next step at a start. It never fails: where the record cannot be used, the real files count. */
  async begin(): Promise<void> {
    try {
      const record = this.#record = await this.#file.load();
      if (record?.stage === "started") await this.rollBack("the program ended before it was confirmed");
      if (record?.stage !== "sent" && record?.stage !== "confirmed") return;
      if (record.stage === "sent") await this.#save({ ...record, stage: "started" });
      for (const [path, bytes] of filesOf(record)) this.overlay.set(path, bytes);
      await this.finish();
    } catch (error) {
      this.#log.error(`Cannot go on with the configuration that was sent: ${messageOf(error)}`);
    }
  }

  /** Stores files for the next start to try. */
  async send(files: SentFiles, confirmWithinMs: number, isForced: boolean = false): Promise<void> {
    await this.finish();
    await this.#save(recordOf(files, confirmWithinMs, isForced));
  }

  /** Writes confirmed files that could not be written before. Until then, the record is their only whole copy. */
  async finish(): Promise<void> {
    if (this.#record?.stage === "confirmed") await this.#install(this.#record);
  }

  /** Makes the files on trial the real ones. After a power cut on the way, the next start completes that. */
  async confirm(): Promise<void> {
    const record: TrialRecord = { ...this.#record!, stage: "confirmed" };
    await this.#save(record);
    await this.#install(record);
    this.#log.info("The new configuration is confirmed");
  }

  /** Gives the files on trial up. This holds even if the reason cannot be stored, as they get no second start. */
  async rollBack(reason: string): Promise<void> {
    this.#record = { stage: "rolled back", confirmWithinMs: 0, isForced: false, files: [], reason };
    this.#log.error(`The new configuration is rolled back: ${reason}`);
    await this.#file.save(this.#record).catch((error: unknown) => this.#log.error(messageOf(error)));
  }

  async #save(record: TrialRecord): Promise<void> {
    await this.#file.save(record);
    this.#record = record;
  }

  async #install(record: TrialRecord): Promise<void> {
    const { files } = this.#state;
    // The configuration comes first in the record, and is written last, so that it never names a file that is not there.
    for (const [path, bytes] of [...filesOf(record)].reverse()) {
      await makeDurableFolder(files, dirname(path), 0o700);
      if (bytes) await writeAtomically(files, path, bytes, FILE_MODE);
      else await files.remove(path).then(() => files.syncFolder(dirname(path)));
    }
    await files.remove(this.#file.path);
    await files.syncFolder(this.#state.path);
    this.#record = await this.#file.load();
    this.overlay.clear();
  }
}
