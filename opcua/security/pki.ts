import { join } from "node:path";
import type { Clock } from "../../hal/loop/clock.ts";
import { messageOf } from "../../hal/loop/logger.ts";
import { finishNow } from "../../hal/loop/work_queue.ts";
import { CertificateClock } from "./certificate_clock.ts";
import type { CryptoProvider } from "./crypto.ts";
import { ChangeJournal } from "./file_changes.ts";
import { type OwnFiles, OwnFolder } from "./own_folder.ts";
import type { StepRunner } from "./pki_file.ts";
import { TrustFolder } from "./trust_folder.ts";
import type { PkiContext } from "./watched_files.ts";

/** The certificates of a server, on the disk. */
export class Pki {
  readonly own: OwnFolder;
  readonly trust: TrustFolder;
  readonly clock: CertificateClock;
  readonly journal: ChangeJournal;
  readonly crypto: CryptoProvider;
  /** How files are parsed. A server replaces it once it runs, so that a large file does not hold up its loop. */
  runSteps: StepRunner = finishNow;
  readonly #context: PkiContext;

  private constructor(given: PkiContext & { readonly clock: Clock }, path: string, own?: OwnFiles) {
    const context = this.#context = { ...given, runSteps: ((steps) => this.runSteps(steps)) as StepRunner };
    this.crypto = context.crypto;
    this.own = new OwnFolder(context, path, own);
    this.trust = new TrustFolder(context, path);
    this.clock = new CertificateClock(context, join(path, "time.json"));
    this.journal = new ChangeJournal(context.files, path);
  }

  /** Completes any change that a power cut interrupted, and reads the trust list and the stored time. */
  static async open(context: PkiContext & { readonly clock: Clock }, path: string, own?: OwnFiles): Promise<Pki> {
    const pki = new Pki(context, path, own);
    const warn = (error: unknown): void => context.log.warn(`A change is only partly stored: ${messageOf(error)}`);
    await Promise.all([pki.clock.load(), pki.journal.finish().catch(warn).then(() => pki.trust.refresh())]);
    return pki;
  }

  /** Makes the folders of the trust list, so that people see where files go. A disk that refuses is no reason to stop. */
  async createFolders(): Promise<void> {
    await this.trust.create().catch((error: unknown) => this.#context.log.warn(messageOf(error)));
  }
}
