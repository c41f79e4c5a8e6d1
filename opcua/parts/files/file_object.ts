import { messageOf } from "../../../hal/loop/logger.ts";
import type { Job } from "../../../hal/loop/loop.ts";
import type { Eventually } from "../../nodes/callback.ts";
import type { Caller } from "../../nodes/data_source.ts";
import type { PartHost } from "../../server/host.ts";
import type { NodeId } from "../../types/builtin.ts";
import * as Status from "../../types/generated/status.ts";
import { StatusError } from "../../types/status.ts";
import { type AdminGuard, adminGuard } from "../audit/admin_guard.ts";
import type { OpenFile } from "./open_file.ts";

/** The two modes of Open that are served: read, and write from an empty file (Part 20, 4.2.2). */
const OpenMode = { read: 1, replace: 6 } as const;

/** What a FileType object serves. A mode of Open whose function is absent is refused. */
export interface FileOptions<Written extends OpenFile> {
  read?(caller: Caller): Eventually<OpenFile>;
  replace?(caller: Caller): Eventually<Written>;
  /** Throws to refuse an Open for writing, before anything else is checked. */
  checkWriter?(caller: Caller): void;
  /** A handle is closed after this long without a call. By default 60 s. */
  readonly idleMs?: number;
  /** Is called when that has happened. */
  onIdle?(): void;
}

interface Handle {
  readonly sessionId: NodeId;
  readonly isWriting: boolean;
  readonly idle: Job;
  readonly file: Promise<OpenFile>;
  /** Settles when the calls so far have been dealt with. */
  busy: Promise<unknown>;
  position: number;
}

const MAX_HANDLES = 8;
/** The most that one Read gives. Some clients read a trust list with one call, and take what comes for the whole. */
const READ_BLOCK_BYTES = 256 * 1024;
const VALID_MODES = [1, 2, 3, 6, 7, 9, 10, 11, 14, 15];

/**
 * The methods of a FileType object (Part 20, 4.2), for administrators on an encrypted channel. There may be several
 * readers or one writer. A handle works only in its session, and ends with it.
 */
export class FileObject<Written extends OpenFile = OpenFile> {
  readonly #host: PartHost;
  readonly #id: NodeId;
  readonly #options: FileOptions<Written>;
  readonly #handles: Map<number, Handle> = new Map();
  #lastHandle: number = 0;
  #released: Promise<unknown> = Promise.resolve();

  /** `id` is an object of FileType or of a subtype. Its Size says BadNotSupported until its owner sets it. */
  constructor(host: PartHost, id: NodeId, options: FileOptions<Written>) {
    this.#host = host;
    this.#id = id;
    this.#options = options;
    const { nodes } = host, guard = host.use(adminGuard);
    nodes.variable(nodes.child(id, "Size"), "UInt64").setStatus(Status.BadNotSupported);
    for (const name of ["Writable", "UserWritable"]) {
      nodes.variable(nodes.child(id, name), "Boolean").set(options.replace !== undefined);
    }
    this.#showCount();
    this.#bindMethods(guard);
    host.sessionClosed.listen(({ sessionId }) => void this.closeAll(sessionId));
  }

  /** How the file is open now, if it is. */
  get state(): "reading" | "writing" | undefined {
    const [first] = this.#handles.values();
    return first && (first.isWriting ? "writing" : "reading");
  }

  /** The session that has it open for writing, if one has. */
  get writer(): NodeId | undefined {
    return this.#handles.values().find(({ isWriting }) => isWriting)?.sessionId;
  }

  /** Opens it for another method than Open, and returns the handle. `start` runs once earlier files have let go. */
  async open(caller: Caller, state: "reading" | "writing", start: () => Eventually<OpenFile>): Promise<number> {
    const isWriting = state === "writing";
    if (isWriting) this.#options.checkWriter?.(caller);
    if (isWriting ? this.state !== undefined : this.state === "writing") {
      throw new StatusError(isWriting ? Status.BadNotWritable : Status.BadNotReadable, "The file is open already");
    }
    if (this.#handles.size >= MAX_HANDLES) throw new StatusError(Status.BadResourceUnavailable);
    const number = this.#lastHandle = this.#lastHandle % 0xffffffff + 1;
    const idle = this.#host.loop.job(() => {
      this.#options.onIdle?.();
      this.#discard(number);
    });
    const file = this.#released.then(start);
    this.#handles.set(number, { sessionId: caller.sessionId, isWriting, idle, file, busy: file, position: 0 });
    this.#showCount();
    await this.#use(number, caller, () => {}).catch((error: unknown) => {
      this.#discard(number);
      throw error;
    });
    return number;
  }

  /** Ends a handle that is open for writing, and gives its file to `finish` once every Write has been dealt with. */
  commit<T>(number: number, caller: Caller, finish: (file: Written) => Eventually<T>): Promise<T> {
    if (!this.#find(number, caller).isWriting) throw new StatusError(Status.BadInvalidState, "It is open for reading");
    return this.#release(number, (file) => finish(file as Written));
  }

  /** Discards every handle, or those of one session. Settles when all files have let go. */
  async closeAll(sessionId?: NodeId): Promise<void> {
    for (const [number, handle] of this.#handles) {
      if (sessionId === undefined || handle.sessionId === sessionId) this.#discard(number);
    }
    await this.#released;
  }

  #bindMethods(guard: AdminGuard): void {
    const id = this.#id, quiet = { isRoutine: true };
    guard.bindMethod(id, "Open", {
      inputs: { mode: "Byte" },
      outputs: { handle: "UInt32" },
      call: async ({ mode }, caller) => ({ handle: await this.#openIn(mode, caller) }),
    });
    guard.bindMethod(id, "Close", {
      inputs: { handle: "UInt32" },
      call: ({ handle }, caller) => (this.#find(handle, caller), this.#discard(handle)),
    }, quiet);
    guard.bindMethod(id, "Read", {
      inputs: { handle: "UInt32", length: "Int32" },
      outputs: { data: "ByteString" },
      call: ({ handle, length }, caller) =>
        this.#use(handle, caller, async (file, state) => {
          if (length <= 0) throw new StatusError(Status.BadInvalidArgument, "The length must be above 0");
          if (!file.read) throw new StatusError(Status.BadInvalidState, "It is not open for reading");
          const data = await file.read(Math.min(length, READ_BLOCK_BYTES, this.#host.limits.maxMessageSize >> 1));
          state.position += data.length;
          return { data };
        }),
    }, quiet);
    guard.bindMethod(id, "Write", {
      inputs: { handle: "UInt32", data: "ByteString" },
      call: ({ handle, data }, caller) =>
        this.#use(handle, caller, async (file, state) => {
          if (!file.write) throw new StatusError(Status.BadInvalidState, "It is not open for writing");
          if (data?.length) await file.write(data);
          state.position += data?.length ?? 0;
        }),
    }, { ...quiet, secretInputs: [1] });
    guard.bindMethod(id, "GetPosition", {
      inputs: { handle: "UInt32" },
      outputs: { position: "UInt64" },
      call: ({ handle }, caller) => this.#use(handle, caller, (_, { position }) => ({ position: BigInt(position) })),
    }, quiet);
    guard.bindMethod(id, "SetPosition", {
      inputs: { handle: "UInt32", position: "UInt64" },
      call: ({ handle, position }, caller) =>
        this.#use(handle, caller, (file, state) => {
          if (!file.seek) throw new StatusError(Status.BadNotSupported, "The file is a stream");
          state.position = file.seek(Number(position));
        }),
    }, quiet);
  }

  #openIn(mode: number, caller: Caller): Promise<number> {
    const { read, replace } = this.#options;
    if (mode === OpenMode.read && read) return this.open(caller, "reading", () => read(caller));
    if (mode === OpenMode.replace && replace) return this.open(caller, "writing", () => replace(caller));
    const isReadOnly = read && !replace && mode & 2 && VALID_MODES.includes(mode);
    throw new StatusError(isReadOnly ? Status.BadNotWritable : Status.BadNotSupported, `Mode ${mode} is not served`);
  }

  #find(number: number, { sessionId }: Caller): Handle {
    const handle = this.#handles.get(number);
    if (handle?.sessionId === sessionId) return handle;
    throw new StatusError(Status.BadInvalidArgument, "This session has no such file open");
  }

  #use<T>(number: number, caller: Caller, work: (file: OpenFile, handle: Handle) => Eventually<T>): Promise<T> {
    const handle = this.#find(number, caller), { idleMs = 60_000 } = this.#options;
    const done = handle.busy.then(async () => await work(await handle.file, handle));
    // The time that a slow file takes is no pause of the client's.
    handle.idle.stop();
    const busy: Promise<unknown> = handle.busy = done.catch((): void => {}).then(() => {
      if (handle.busy === busy && this.#handles.has(number)) handle.idle.start(idleMs);
    });
    return done;
  }

  #discard(number: number): Promise<void> {
    if (!this.#handles.has(number)) return Promise.resolve();
    const warn = (error: unknown): void => this.#host.log.warn(`Cannot close ${this.#id}: ${messageOf(error)}`);
    // A file that failed to open has nothing to let go of, and its client has been told.
    return this.#release(number, (file) => Promise.try(() => file.discard?.()).catch(warn)).catch((): void => {});
  }

  #release<T>(number: number, finish: (file: OpenFile) => Eventually<T>): Promise<T> {
    const { idle, busy, file } = this.#handles.get(number)!;
    this.#handles.delete(number);
    idle.stop();
    this.#showCount();
    const finished = busy.then(async () => await finish(await file));
    this.#released = Promise.allSettled([this.#released, finished]).then((): void => {});
    this.#host.loop.wantTurn();
    return finished;
  }

  #showCount(): void {
    const { nodes } = this.#host;
    nodes.variable(nodes.child(this.#id, "OpenCount"), "UInt16").set(this.#handles.size);
  }
}
