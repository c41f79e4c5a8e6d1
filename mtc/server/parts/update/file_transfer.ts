import type { Job, Loop } from "../../../../hal/loop/loop.ts";
import type { AddressSpace } from "../../../../opcua/nodes/address_space.ts";
import type { Caller } from "../../../../opcua/nodes/data_source.ts";
import type { NodeId } from "../../../../opcua/types/builtin.ts";
import * as Id from "../../../../opcua/types/generated/ids.ts";
import * as Status from "../../../../opcua/types/generated/status.ts";
import { StatusError } from "../../../../opcua/types/status.ts";
import { Refusal } from "../../../deploy/update/refusal.ts";
import type { Upload } from "../../../deploy/update/upload.ts";
import { PENDING_FILE, updateNode } from "./model.ts";
import { bindForAdmin } from "./nodes.ts";

/** The longest pause between the calls of one transfer. */
const CLIENT_TIMEOUT_MS = 30_000;
const NO_NODE: NodeId = "i=0";
const TRANSFER = updateNode("Loading.FileTransfer");
const FILE = updateNode("Loading.FileTransfer.File");

/** What a `FileTransfer` does with a package. */
export interface Receiver {
  /** Throws, at once or later, if no upload may start now. */
  start(caller: Caller): Promise<Upload>;
  commit(upload: Upload, caller: Caller): Promise<void>;
  /** Shows why the transfer failed, and gives the status for the client. */
  failed(error: unknown): StatusError;
}

interface OpenFile {
  readonly handle: number;
  readonly sessionId: NodeId;
  /** Settles when the calls so far have been dealt with; it stays rejected once the package has been refused. */
  upload: Promise<Upload>;
  size: number;
}

/** The methods of DI's FileTransfer and of its one temporary file, which only the session that made it can use. */
export class FileTransfer {
  readonly #nodes: AddressSpace;
  readonly #receiver: Receiver;
  readonly #timeout: Job;
  #file: OpenFile | undefined;
  #lastHandle: number = 0;
  /** Settles when the last file has let go of the upload's lock. */
  #closed: Promise<void> = Promise.resolve();

  constructor(nodes: AddressSpace, loop: Loop, receiver: Receiver) {
    this.#nodes = nodes;
    this.#receiver = receiver;
    this.#timeout = loop.job(() => {
      receiver.failed(new Refusal(`The upload was dropped after ${CLIENT_TIMEOUT_MS / 1000} s without a call`));
      this.abort();
    });
    nodes.variable(`${TRANSFER}.ClientProcessingTimeout`, "Double").set(CLIENT_TIMEOUT_MS);
    this.#addFile();
    this.#bindMethods();
  }

  /** Drops the file: any, or only that of one session. */
  abort(sessionId: NodeId | undefined = this.#file?.sessionId): Promise<void> {
    if (this.#file && this.#file.sessionId === sessionId) this.#close((upload) => upload.discard());
    return this.#closed;
  }

  #addFile(): void {
    const nodes = this.#nodes;
    nodes.addObject({ name: "File", id: FILE, parent: TRANSFER, typeDefinition: Id.FileType });
    nodes.deleteReference(TRANSFER, Id.HasComponent, FILE);
    for (const name of ["Writable", "UserWritable"]) nodes.variable(`${FILE}.${name}`, "Boolean").set(true);
    this.#show();
  }

  #bindMethods(): void {
    const nodes = this.#nodes;
    bindForAdmin(nodes, `${TRANSFER}.GenerateFileForWrite`, {
      inputs: { options: "Variant" },
      outputs: { file: "NodeId", handle: "UInt32" },
      call: async ({ options }, caller) => ({ file: FILE, handle: await this.#generate(options.value, caller) }),
    });
    bindForAdmin(nodes, `${FILE}.Write`, {
      inputs: { handle: "UInt32", data: "ByteString" },
      outputs: {},
      call: ({ handle, data }, caller) => this.#write(this.#use(handle, caller), data ?? new Uint8Array()),
    });
    bindForAdmin(nodes, `${FILE}.GetPosition`, {
      inputs: { handle: "UInt32" },
      outputs: { position: "UInt64" },
      call: ({ handle }, caller) => ({ position: BigInt(this.#use(handle, caller).size) }),
    });
    bindForAdmin(nodes, `${FILE}.Close`, {
      inputs: { handle: "UInt32" },
      outputs: {},
      call: ({ handle }, caller) => this.abort(this.#use(handle, caller).sessionId),
    });
    bindForAdmin(nodes, `${TRANSFER}.CloseAndCommit`, {
      inputs: { handle: "UInt32" },
      outputs: { completion: "NodeId" },
      call: async ({ handle }, caller) => {
        this.#use(handle, caller);
        await this.#close((upload) => this.#receiver.commit(upload, caller)).catch((error: unknown) => {
          throw this.#receiver.failed(error);
        });
        return { completion: NO_NODE };
      },
    });
    // A package is verified as a stream and not kept, so it can be neither read back nor patched.
    for (const id of [`${TRANSFER}.GenerateFileForRead`, `${FILE}.Open`, `${FILE}.Read`, `${FILE}.SetPosition`]) {
      bindForAdmin(nodes, id, { call: notSupported });
    }
  }

  async #generate(options: unknown, caller: Caller): Promise<number> {
    if (options !== PENDING_FILE) notSupported();
    this.abort(caller.sessionId);
    try {
      if (this.#file) throw new Refusal("Another client is sending a package; try again when it is done");
      const upload = this.#closed.then(() => this.#receiver.start(caller));
      const file = this.#file = { handle: ++this.#lastHandle, sessionId: caller.sessionId, upload, size: 0 };
      this.#use(file.handle, caller);
      await upload.catch((error: unknown) => {
        if (this.#file === file) this.abort();
        throw error;
      });
      return file.handle;
    } catch (error) {
      const failure = this.#receiver.failed(error);
      throw error instanceof Refusal ? new StatusError(Status.BadInvalidState) : failure;
    }
  }

  async #write(file: OpenFile, data: Uint8Array): Promise<void> {
    file.size += data.length;
    this.#show();
    file.upload = file.upload.then((upload) => upload.write(data).then(() => upload));
    await file.upload.catch((error: unknown) => {
      const failure = this.#receiver.failed(error);
      // DI has the verdict on a package come from CloseAndCommit. ErrorMessage shows it now, for a client in a hurry.
      if (!(error instanceof Refusal)) throw failure;
    });
  }

  #use(handle: number, { sessionId }: Caller): OpenFile {
    if (this.#file?.handle !== handle || this.#file.sessionId !== sessionId) {
      throw new StatusError(Status.BadInvalidArgument, "This session has no such file open");
    }
    this.#timeout.start(CLIENT_TIMEOUT_MS);
    this.#show();
    return this.#file;
  }

  #close(finish: (upload: Upload) => Promise<void>): Promise<void> {
    const finished = this.#file!.upload.then(finish);
    this.#closed = finished.catch((): void => {});
    this.#file = undefined;
    this.#timeout.stop();
    this.#show();
    return finished;
  }

  #show(): void {
    this.#nodes.variable(`${FILE}.Size`, "UInt64").set(BigInt(this.#file?.size ?? 0));
    this.#nodes.variable(`${FILE}.OpenCount`, "UInt16").set(this.#file ? 1 : 0);
  }
}

function notSupported(): never {
  throw new StatusError(Status.BadNotSupported);
}
