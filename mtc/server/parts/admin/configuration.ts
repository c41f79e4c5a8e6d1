import { Buffer } from "node:buffer";
import { basename, dirname, join, relative, resolve } from "node:path";
import { readFile, readTextFile } from "../../../../hal/files/whole_file.ts";
import { messageOf } from "../../../../hal/loop/logger.ts";
import type { Job } from "../../../../hal/loop/loop.ts";
import { ArgumentError } from "../../../../opcua/nodes/method.ts";
import type { Variable } from "../../../../opcua/nodes/variable.ts";
import * as Status from "../../../../opcua/types/generated/status.ts";
import { StatusError } from "../../../../opcua/types/status.ts";
import { configPathOf, CONFIGURATION_FILE, dropInFolderOf } from "../../../config/load.ts";
import { LONGEST_TRIAL_MS, recordOf, SENT_FILE, type SentFiles, trialFile } from "../../../config/trial.ts";
import { isBuiltInBoard } from "../../../device/boards/names.ts";
import type { Administration } from "./administration.ts";
import { adminMember, ON_TRIAL } from "./ids.ts";

const MAX_FILES = 16;
const MAX_DROP_INS = 32;
const MAX_FILE_BYTES = 256 * 1024;
const SHORTEST_TRIAL_MS = 1000;
const RETRY_MS = 1000;
const DROP_IN = /^mtcua\.toml\.d\/\w[\w.-]{0,63}\.toml$/;
/** A file beside the configuration. The server's own files and folders have no name of this form. */
const NAMED_FILE =
  /^(?!.*\.(json|sqlite|tmp|lock|damaged|d)\b|mtcua\.toml$|update\.pub$)[\w\p{L}][\w\p{L}\p{M} .()+-]{0,63}\.\w{1,8}$/iu;

/** The methods that read and replace the configuration, and the clock of a trial. */
export class RemoteConfiguration {
  readonly #admin: Administration;
  readonly #status: Variable<string | null>;
  readonly #deadline: Job;
  #isVersionConfirmed: boolean = false;
  #hasWarnedOfDelay: boolean = false;

  constructor(admin: Administration) {
    this.#admin = admin;
    const { guard, context } = admin;
    this.#status = admin.addText(
      "ConfigurationStatus",
      "Whether the configuration is on trial, or why one was rolled back",
    );
    const { loop } = context;
    this.#deadline = loop.job(() => loop.settle(this.#giveUp(), () => {}, (error) => this.#retry(error)));
    context.migrations.whenConfirmed(() => this.#isVersionConfirmed = true);
    this.#showStatus();

    guard.addMethod({
      ...adminMember("GetConfiguration", "Gives the configuration file, its drop-in files and the board file"),
      outputs: { names: "String[]", texts: "String[]" },
      call: () => admin.explaining(() => this.#get()),
    });
    guard.addMethod({
      ...adminMember("SetConfiguration", "Checks a configuration, and restarts the program with it on trial"),
      inputs: { names: "String[]", contents: "ByteString[]", confirmWithinMs: "UInt32", force: "Boolean" },
      outputs: { restarts: "Boolean" },
      call: ({ names, contents, confirmWithinMs, force }) =>
        admin.changing(async () => ({
          restarts: await this.#set(this.#filesOf(names, contents), confirmWithinMs, force),
        })),
    }, { secretInputs: [1], subject: ([names]) => `${names?.value}` });
    guard.addMethod({
      ...adminMember("ConfirmConfiguration", "Keeps the configuration that is on trial"),
      call: () => admin.changing(() => this.#confirm()),
    });
  }

  /** The server accepts clients, so the time to confirm begins. */
  listening(): void {
    const { trial, log } = this.#admin.context;
    if (!trial.isRunning) return;
    log.warn(
      `The configuration is on trial. It is rolled back unless confirmed within ${trial.confirmWithinMs / 1000} s`,
    );
    this.#deadline.start(trial.confirmWithinMs);
  }

  stop(): void {
    this.#deadline.stop();
  }

  async #get(): Promise<{ names: string[]; texts: string[] }> {
    const { context, context: { files, config, dropInPaths } } = this.#admin;
    const named: [name: string, path: string | undefined][] = [
      [CONFIGURATION_FILE, context.configPath],
      ...dropInPaths.map((path): [string, string] => [`${dropInFolderOf(CONFIGURATION_FILE)}/${basename(path)}`, path]),
    ];
    if (!isBuiltInBoard(config.board)) {
      named.push([relative(dirname(configPathOf(context)), config.board), config.board]);
    }
    const texts = await Promise.all(named.map(([, path]) => path ? readTextFile(files, path, MAX_FILE_BYTES) : ""));
    return { names: named.map(([name]) => name), texts };
  }

  /** The first file is the configuration or a drop-in. The others are files that it names. */
  #filesOf(names: readonly (string | null)[], contents: readonly (Uint8Array | null)[]): SentFiles {
    const { context } = this.#admin, configPath = resolve(configPathOf(context));
    const refuse = (reason: string): never => {
      throw new ArgumentError("names", Status.BadInvalidArgument, reason);
    };
    if (names.length !== contents.length || names.length === 0 || names.length > MAX_FILES) {
      refuse(`Give from 1 to ${MAX_FILES} names, and as many contents`);
    }
    const pathOf = (name: string, index: number): string => {
      if (index > 0) return NAMED_FILE.test(name) ? context.state.pathOf(name) : refuse(`No file may be named ${name}`);
      if (name === CONFIGURATION_FILE) return configPath;
      if (!DROP_IN.test(name)) refuse(`The first name must be mtcua.toml or mtcua.toml.d/NAME.toml, not ${name}`);
      const path = join(dropInFolderOf(configPath), basename(name));
      const others = context.dropInPaths.filter((each) => resolve(each) !== path);
      return others.length < MAX_DROP_INS ? path : refuse(`There are ${MAX_DROP_INS} drop-in files already`);
    };
    const files = new Map(names.map((name, index) => {
      const bytes = contents[index] ?? new Uint8Array();
      if (bytes.length > MAX_FILE_BYTES) refuse(`${name} is larger than the limit of ${MAX_FILE_BYTES} bytes`);
      return [pathOf(name ?? "", index), bytes.length === 0 && DROP_IN.test(name!) ? null : bytes.slice()];
    }));
    return files.size === names.length ? files : refuse("A file is given twice");
  }

  async #set(files: SentFiles, confirmWithinMs: number, force: boolean): Promise<boolean> {
    const admin = this.#admin, { context } = admin;
    if (confirmWithinMs < SHORTEST_TRIAL_MS || confirmWithinMs > LONGEST_TRIAL_MS) {
      throw new ArgumentError("confirmWithinMs", Status.BadOutOfRange, "The time to confirm must be from 1 s to a day");
    }
    await context.trial.finish();
    const isInForce = await this.#isInForce(files);
    if (!isInForce && (context.trial.isRunning || !this.#isVersionConfirmed)) {
      const what = context.trial.isRunning ? "Another configuration" : "This version of the program";
      throw new StatusError(Status.BadInvalidState, `${what} is on trial; confirm it, or wait for its rollback`);
    }
    await this.#check(files);
    if (isInForce) return false;
    await admin.disarmWatchdog(force);
    await context.trial.send(files, confirmWithinMs, force);
    admin.endSoon(() => context.restart("to try a new configuration"));
    return true;
  }

  async #isInForce(sent: SentFiles): Promise<boolean> {
    const { files, trial } = this.#admin.context, [first] = sent.keys();
    // The caller goes on to confirm, which must not keep a file that somebody else has put on trial.
    if (trial.isRunning && !trial.overlay.has(first)) return false;
    for (const [path, bytes] of sent) {
      const present = await files.stat(path) && await readFile(files, path, MAX_FILE_BYTES).catch(() => undefined);
      const isSame = bytes && present ? Buffer.compare(bytes, present) === 0 : !bytes && !present;
      if (!isSame) return false;
    }
    return true;
  }

  /** A child does it, because parsing files of any size and shape would hold up the loop. */
  async #check(files: SentFiles): Promise<void> {
    const { context, context: { state } } = this.#admin;
    const record = trialFile(state, SENT_FILE);
    await record.save(recordOf(files, 0));
    const failure = await context.runSelf(["config", "check", configPathOf(context), "--sent-to", state.path]);
    await state.files.remove(record.path);
    if (failure !== undefined) throw new StatusError(Status.BadConfigurationError, failure);
  }

  async #confirm(): Promise<void> {
    const { trial } = this.#admin.context;
    if (!trial.isRunning) {
      const why = trial.rollbackReason && `The new configuration was rolled back: ${trial.rollbackReason}`;
      throw new StatusError(
        why ? Status.BadInvalidState : Status.BadNothingToDo,
        why ?? "No configuration is on trial",
      );
    }
    await trial.confirm().finally(() => this.#showStatus());
    this.#deadline.stop();
  }

  #giveUp(): Promise<void> {
    const admin = this.#admin, { trial, restart } = admin.context;
    return admin.changing(async () => {
      if (!trial.isRunning) return;
      await admin.disarmWatchdog(trial.isForced);
      await trial.rollBack(`it was not confirmed within ${trial.confirmWithinMs / 1000} s`);
      admin.endSoon(() => restart("to go back to the old configuration"));
    });
  }

  /** Another change was under way, or a restart would have let the watchdog reset the PC. */
  #retry(error: unknown): void {
    if (this.#admin.isEnding) return;
    if (!this.#hasWarnedOfDelay) this.#admin.context.log.warn(`The rollback has to wait: ${messageOf(error)}`);
    this.#hasWarnedOfDelay = true;
    this.#deadline.start(RETRY_MS);
  }

  #showStatus(): void {
    const { isRunning, rollbackReason } = this.#admin.context.trial;
    this.#status.set(isRunning ? ON_TRIAL : rollbackReason === undefined ? "" : `Rolled back: ${rollbackReason}`);
  }
}
