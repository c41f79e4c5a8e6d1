import { FileError } from "../../../../hal/files/files.ts";
import { messageOf } from "../../../../hal/loop/logger.ts";
import type { Loop } from "../../../../hal/loop/loop.ts";
import type { AddressSpace } from "../../../../opcua/nodes/address_space.ts";
import { READABLE, WRITABLE } from "../../../../opcua/nodes/attributes.ts";
import type { Caller } from "../../../../opcua/nodes/data_source.ts";
import type { ArgumentValues } from "../../../../opcua/nodes/method.ts";
import type { Variable } from "../../../../opcua/nodes/variable.ts";
import type { PartHost } from "../../../../opcua/server/host.ts";
import type { NodeId } from "../../../../opcua/types/builtin.ts";
import * as Status from "../../../../opcua/types/generated/status.ts";
import { StatusError } from "../../../../opcua/types/status.ts";
import { type BootRecord, describeRecord, describeRollback, fallbackOf } from "../../../deploy/update/boot_record.ts";
import type { Release } from "../../../deploy/update/image.ts";
import { Refusal } from "../../../deploy/update/refusal.ts";
import * as steps from "../../../deploy/update/steps.ts";
import type { Updater } from "../../../deploy/update/updater.ts";
import { Upload } from "../../../deploy/update/upload.ts";
import { FileTransfer } from "./file_transfer.ts";
import { FOR_ADMIN, MANUFACTURER_URI, updateNode } from "./model.ts";
import { addUpdateNodes, bindForAdmin, showVersion } from "./nodes.ts";
import { StateMachine, type Transition } from "./state_machine.ts";

/** The bits of DI's UpdateBehavior. */
const KEEPS_PARAMETERS = 1, WILL_DISCONNECT = 2;

const VERSION_INPUTS = { manufacturerUri: "String", revision: "String", patches: "String[]" } as const;
type VersionInputs = ArgumentValues<typeof VERSION_INPUTS>;

/** Where a `SoftwareUpdate` says what happens. */
export interface Reports {
  announce(transition: Transition): void;
  /** Records what an administrator did through the method at a path. */
  audit(method: string, message: string, caller: Caller): void;
}

/** What a `SoftwareUpdate` is made from. */
export interface SoftwareUpdateOptions extends Reports {
  readonly host: PartHost;
  readonly updater: Updater;
}

/** DI's SoftwareUpdate object, with cached loading, installation and confirmation. */
export class SoftwareUpdate {
  readonly #nodes: AddressSpace;
  readonly #loop: Loop;
  readonly #updater: Updater;
  readonly #audit: Reports["audit"];
  readonly #transfer: FileTransfer;
  readonly #installation: StateMachine<"Idle" | "Installing" | "Error">;
  readonly #confirmation: StateMachine<"NotWaitingForConfirm" | "WaitingForConfirm">;
  readonly #confirmWithinMs: Variable<number>;
  readonly #force: Variable<boolean>;
  #forcingSession: NodeId | undefined;
  /** The record forgets a version on trial that gives way, while it still runs. */
  #current: Partial<Release> | undefined;
  #shown: string = "";

  constructor({ host, updater, announce, audit }: SoftwareUpdateOptions) {
    const { nodes, loop } = host;
    this.#nodes = nodes;
    this.#loop = loop;
    this.#updater = updater;
    this.#audit = audit;
    addUpdateNodes(nodes);
    this.#installation = new StateMachine(nodes, updateNode("Installation"), "Idle", announce);
    this.#confirmation = new StateMachine(nodes, updateNode("Confirmation"), "NotWaitingForConfirm", announce);
    this.#confirmWithinMs = this.#bindConfirmationTimeout();
    this.#force = nodes.variable(updateNode("Force"), "Boolean").bind({
      afterWrite: (force, { sessionId }) => this.#forcingSession = force ? sessionId : undefined,
    });
    this.#transfer = new FileTransfer(host, {
      start: (caller) => this.#startUpload(caller),
      commit: (upload, caller) => this.#commit(upload, caller),
      failed: (error) => this.#uploadFailed(error),
    });
    this.#bindMethods();
    this.#say("Loading.ErrorMessage", "");
    updater.onChange(() => this.#show());
    this.#show();
  }

  /** Forgets what a session has left behind. */
  sessionClosed(sessionId: NodeId): void {
    this.#transfer.abort(sessionId);
    if (this.#forcingSession === sessionId) this.#endForce();
  }

  /** Drops an upload that is under way. */
  stop(): Promise<void> {
    return this.#transfer.abort();
  }

  #bindConfirmationTimeout(): Variable<number> {
    const id = updateNode("Confirmation.ConfirmationTimeout");
    this.#nodes.write(id, { type: "Byte", value: READABLE | WRITABLE }, "AccessLevel");
    this.#nodes.setAccess(id, FOR_ADMIN);
    const variable = this.#nodes.variable(id, "Double");
    variable.set(this.#updater.isOnTrial ? this.#updater.record.trial?.confirmWithinMs ?? 0 : 0);
    return variable.bind({
      write(ms: number): void {
        if (!(ms >= 0 && ms <= steps.MAX_CONFIRM_WITHIN_MS)) throw new StatusError(Status.BadOutOfRange);
      },
    });
  }

  #bindMethods(): void {
    const nodes = this.#nodes;
    bindForAdmin(nodes, updateNode("Loading.GetUpdateBehavior"), {
      inputs: VERSION_INPUTS,
      outputs: { behavior: "UInt32" },
      call: (inputs) => {
        this.#find(inputs);
        return { behavior: KEEPS_PARAMETERS | WILL_DISCONNECT };
      },
    });
    bindForAdmin(nodes, updateNode("Installation.InstallSoftwarePackage"), {
      inputs: { ...VERSION_INPUTS, hash: "ByteString" },
      call: (inputs, caller) => {
        this.#installation.expect("Idle");
        this.#install(this.#find(inputs, inputs.hash?.toHex()), caller);
      },
    });
    bindForAdmin(nodes, updateNode("Installation.Resume"), {
      call: () => {
        this.#installation.expect("Error");
        this.#installation.enter("Idle");
        this.#showStatus();
      },
    });
    bindForAdmin(nodes, updateNode("Confirmation.Confirm"), {
      outputs: {},
      call: (_, caller) => this.#confirm(caller),
    });
  }

  #startUpload(caller: Caller): Promise<Upload> {
    if (this.#installation.state === "Installing") throw new Refusal("A version is being installed");
    this.#say("Loading.ErrorMessage", "");
    return Upload.start(this.#updater.slots, this.#isForced(caller));
  }

  async #commit(upload: Upload, caller: Caller): Promise<void> {
    const { version } = await upload.commit();
    await this.#run(() => this.#updater.slots.read());
    this.#audit("Loading.FileTransfer.CloseAndCommit", `Uploaded version ${version}`, caller);
  }

  #uploadFailed(error: unknown): StatusError {
    if (this.#say("Loading.ErrorMessage", messageOf(error))) this.#loop.log.warn(`Upload: ${messageOf(error)}`);
    return error instanceof Refusal ? new StatusError(Status.BadInvalidArgument) : failureOf(error);
  }

  /** The pending or fallback version that a client names. */
  #find({ manufacturerUri, revision, patches }: VersionInputs, hash?: string): Release {
    const { record } = this.#updater;
    const isOurs = manufacturerUri === MANUFACTURER_URI && patches.length === 0;
    const named = [record.pending, fallbackOf(record)].filter((it) => isOurs && it?.version === revision);
    if (named.length === 0) throw new StatusError(Status.BadNotFound, `Version ${revision} is not here`);
    const release = named.find((it) => !hash || it?.packageSha256 === hash);
    if (!release) throw new StatusError(Status.BadInvalidArgument, `Version ${revision} has another hash`);
    return release;
  }

  #install(release: Release, caller: Caller): void {
    const updater = this.#updater;
    const options = { confirmWithinMs: Math.ceil(this.#confirmWithinMs.value), force: this.#isForced(caller) };
    const isRunning = steps.isSame(release, updater.running);
    if (!options.force && !updater.canRestart && !isRunning) {
      this.#say("UpdateStatus", steps.WATCHDOG_IN_THE_WAY);
      throw new StatusError(Status.BadInvalidState, steps.WATCHDOG_IN_THE_WAY);
    }
    const step = release === updater.record.pending
      ? (): Promise<BootRecord> => steps.installPending(updater.slots, release, options)
      : (): Promise<BootRecord> => steps.installFallback(updater.slots, release, options.confirmWithinMs);
    this.#endForce();
    this.#installation.enter("Installing");
    this.#say("UpdateStatus", `Installing version ${release.version}`);
    const action = `Began to install version ${release.version}${options.force ? ", forced" : ""}`;
    this.#audit("Installation.InstallSoftwarePackage", action, caller);
    updater.run(step, (failure) => {
      if (failure === undefined && updater.record.generation === updater.running.generation) {
        this.#loop.log.info(`Version ${release.version} is installed already`);
        this.#installation.enter("Idle");
        return this.#showStatus();
      }
      // The state stays Installing until the next version has taken over.
      if (failure === undefined) return updater.restart(`version ${release.version} is installed`, options.force);
      const message = `Version ${release.version} is not installed: ${messageOf(failure)}`;
      this.#loop.log.error(message);
      this.#say("UpdateStatus", message);
      this.#installation.enter("Error");
    });
  }

  async #confirm(caller: Caller): Promise<void> {
    const updater = this.#updater;
    this.#confirmation.expect("WaitingForConfirm");
    await this.#run(() => steps.confirm(updater.slots, updater.running.generation)).catch((error: unknown) => {
      this.#say("UpdateStatus", `The confirmation failed: ${messageOf(error)}`);
      throw failureOf(error);
    });
    if (updater.isOnTrial) throw new StatusError(Status.BadInvalidState, "The trial has ended");
    this.#audit("Confirmation.Confirm", `Confirmed version ${updater.running.version}`, caller);
  }

  #run(step: () => Promise<BootRecord>): Promise<void> {
    return new Promise((resolve, reject) =>
      this.#updater.run(step, (failure) => failure ? reject(failure) : resolve())
    );
  }

  #isForced({ sessionId }: Caller): boolean {
    return this.#forcingSession === sessionId;
  }

  #endForce(): void {
    this.#forcingSession = undefined;
    this.#force.set(false);
  }

  #show(): void {
    const { record, isOnTrial } = this.#updater;
    const now = JSON.stringify([record, isOnTrial]);
    if (now === this.#shown) return;
    this.#shown = now;
    const { running } = this.#updater;
    const held = Object.values(record.slots).find((release) => steps.isSame(release, running));
    this.#current = held ?? this.#current ?? { version: running.version };
    showVersion(this.#nodes, "CurrentVersion", this.#current);
    showVersion(this.#nodes, "PendingVersion", record.pending);
    showVersion(this.#nodes, "FallbackVersion", fallbackOf(record));
    if (!isOnTrial && this.#confirmation.state === "WaitingForConfirm") this.#confirmWithinMs.set(0);
    this.#confirmation.enter(isOnTrial ? "WaitingForConfirm" : "NotWaitingForConfirm");
    if (this.#installation.state === "Idle") this.#showStatus();
  }

  #showStatus(): void {
    const { record } = this.#updater;
    const rollback = record.rollback ? `; ${describeRollback(record.rollback)}` : "";
    this.#say("UpdateStatus", `Version ${describeRecord(record)}${rollback}`);
  }

  /** Sets a text, and returns whether it is new. */
  #say(path: string, text: string): boolean {
    const variable = this.#nodes.variable(updateNode(path), "LocalizedText");
    const isNew = variable.value.text !== text;
    if (isNew) variable.set({ text });
    return isNew;
  }
}

function failureOf(error: unknown): StatusError {
  const isFull = error instanceof FileError && error.kind === "full";
  return new StatusError(isFull ? Status.BadResourceUnavailable : Status.BadUnexpectedError, messageOf(error));
}
