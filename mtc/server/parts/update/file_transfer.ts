import type { Caller } from "../../../../opcua/nodes/data_source.ts";
import { FileObject } from "../../../../opcua/parts/files/file_object.ts";
import type { OpenFile } from "../../../../opcua/parts/files/open_file.ts";
import type { PartHost } from "../../../../opcua/server/host.ts";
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

interface PackageFile extends OpenFile {
  /** Stays rejected once the package has been refused. */
  upload: Promise<Upload>;
}

/** The methods of DI's FileTransfer, with its one temporary file. */
export class FileTransfer {
  readonly #host: PartHost;
  readonly #receiver: Receiver;
  readonly #file: FileObject<PackageFile>;

  constructor(host: PartHost, receiver: Receiver) {
    const { nodes } = host;
    this.#host = host;
    this.#receiver = receiver;
    nodes.variable(`${TRANSFER}.ClientProcessingTimeout`, "Double").set(CLIENT_TIMEOUT_MS);
    nodes.addObject({ name: "File", id: FILE, parent: TRANSFER, typeDefinition: Id.FileType });
    nodes.deleteReference(TRANSFER, Id.HasComponent, FILE);
    const idle = `The upload was dropped after ${CLIENT_TIMEOUT_MS / 1000} s without a call`;
    this.#file = new FileObject(host, FILE, {
      idleMs: CLIENT_TIMEOUT_MS,
      onIdle: () => receiver.failed(new Refusal(idle)),
    });
    for (const name of ["Writable", "UserWritable"]) nodes.variable(`${FILE}.${name}`, "Boolean").set(true);
    this.#showSize(0);
    this.#bindMethods();
  }

  /** Drops the file: any, or only that of one session. */
  abort(sessionId?: NodeId): Promise<void> {
    return this.#file.closeAll(sessionId);
  }

  #bindMethods(): void {
    const { nodes } = this.#host;
    bindForAdmin(nodes, `${TRANSFER}.GenerateFileForWrite`, {
      inputs: { options: "Variant" },
      outputs: { file: "NodeId", handle: "UInt32" },
      call: async ({ options }, caller) => ({ file: FILE, handle: await this.#generate(options.value, caller) }),
    });
    bindForAdmin(nodes, `${TRANSFER}.CloseAndCommit`, {
      inputs: { handle: "UInt32" },
      outputs: { completion: "NodeId" },
      call: ({ handle }, caller) =>
        this.#file.commit(handle, caller, async ({ upload }) => {
          this.#showSize(0);
          await this.#receiver.commit(await upload, caller);
          return { completion: NO_NODE };
        }).catch((error: unknown) => Promise.reject(this.#receiver.failed(error))),
    });
    // A package is verified as a stream and not kept, so it cannot be read back.
    bindForAdmin(nodes, `${TRANSFER}.GenerateFileForRead`, { call: notSupported });
  }

  async #generate(options: unknown, caller: Caller): Promise<number> {
    if (options !== PENDING_FILE) notSupported();
    this.abort(caller.sessionId);
    try {
      if (this.#file.state) throw new Refusal("Another client is sending a package; try again when it is done");
      return await this.#file.open(caller, "writing", async () => this.#fileOf(await this.#receiver.start(caller)));
    } catch (error) {
      const failure = this.#receiver.failed(error);
      throw error instanceof Refusal ? new StatusError(Status.BadInvalidState) : failure;
    }
  }

  #fileOf(upload: Upload): PackageFile {
    let size = 0;
    const file: PackageFile = {
      upload: Promise.resolve(upload),
      write: async (data: Uint8Array): Promise<void> => {
        this.#showSize(size += data.length);
        file.upload = file.upload.then(() => upload.write(data)).then(() => upload);
        await file.upload.catch((error: unknown) => {
          const failure = this.#receiver.failed(error);
          // DI has the verdict on a package come from CloseAndCommit. ErrorMessage shows it now, for a client in a hurry.
          if (!(error instanceof Refusal)) throw failure;
        });
      },
      discard: (): Promise<void> => {
        this.#showSize(0);
        // An upload that has failed has discarded itself.
        return file.upload.then(() => upload.discard(), (): void => {});
      },
    };
    return file;
  }

  #showSize(bytes: number): void {
    this.#host.nodes.variable(`${FILE}.Size`, "UInt64").set(BigInt(bytes));
  }
}

function notSupported(): never {
  throw new StatusError(Status.BadNotSupported);
}
