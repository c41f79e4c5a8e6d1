import type { Job, Loop } from "../../loop/loop.ts";
import { BusError, type Transfer } from "../bus.ts";
import type { Connection } from "../device_bus.ts";
import { hex, type Window } from "../window.ts";
import { describeException, MAX_READ_ITEMS, MAX_WRITE_ITEMS, type Request, TABLES } from "./frame.ts";
import type { RtuMaster, RtuSettings } from "./master.ts";

/** A Modbus RTU device on a serial line. */
export interface ModbusSettings extends RtuSettings {
  readonly unit: number;
  readonly window: Window;
  /** Further attempts after silence, a damaged reply or a busy device. */
  readonly retries: number;
  /** False for a device that lacks functions 5 and 6, and does not say so with an exception. */
  readonly singleWrites?: boolean;
}

type Finish = (finished: readonly Transfer[], error?: BusError) => void;

/** Which functions a table is written with: 5 or 6 for one item, and 15 or 16 for several; or only the one kind. */
type WriteFunctions = "both" | "multiple" | "single";

// The exception codes are those of the Modbus Application Protocol, section 7.
const ILLEGAL_FUNCTION = 1;
/** The device has accepted the request, and needs a long time for it. */
const ACKNOWLEDGE = 5;
const BUSY = 6;
/** Exceptions with which a gateway says that the device is out of reach. */
const GATEWAY_EXCEPTIONS: readonly number[] = [10, 11];

const SHORTEST_REST_MS = 100;
/** How soon an urgent transfer is noticed during a rest. */
const REST_POLL_MS = 5;

/** Turns transfers into Modbus requests, and deals with the device's exceptions. */
export class ModbusConnection implements Connection {
  readonly #loop: Loop;
  readonly #master: RtuMaster;
  readonly #settings: ModbusSettings;
  /** The places that the device refused as part of a longer read. They are read on their own from then on. */
  readonly #loners: Set<number> = new Set();
  /** Since the device last answered. Retries come out of this, so a silent device costs each request one wait. */
  #failures: number = 0;
  /** For each table, the write functions that the device has turned out to accept. */
  readonly #writeFunctions: Map<number, WriteFunctions> = new Map();
  /** For each write that is sent one item at a time, how many items the device has taken. */
  readonly #itemsWritten: Map<Transfer, number> = new Map();
  /** A busy device is left alone until then, except for an urgent transfer that it has not yet been busy for. */
  #restUntilMs: number = 0;
  #restingFor: Transfer | undefined;
  #rest: Job | undefined;

  constructor(loop: Loop, master: RtuMaster, settings: ModbusSettings) {
    this.#loop = loop;
    this.#master = master;
    this.#settings = settings;
  }

  serve(waiting: readonly Transfer[], done: Finish): void {
    const restMs = this.#restUntilMs - this.#loop.nowMs;
    if (restMs > 0 && (!waiting[0].urgent || waiting[0] === this.#restingFor)) {
      this.#rest = this.#loop.after(Math.min(restMs, REST_POLL_MS), () => done([]));
      return;
    }
    const batch = this.#batchFrom(waiting);
    const request = this.#requestFor(batch);
    const finish: Finish = (finished, error) => {
      if (finished.length > 0) this.#itemsWritten.delete(batch[0]);
      done(finished, error);
    };
    const problem = problemWith(request, batch[0]);
    if (problem) return finish(batch, new BusError("refused", `${this.#settings.device}: ${problem}`));
    this.#master.exchange(request, (outcome) => {
      if (outcome instanceof BusError) this.#retryOrFail(batch, outcome, finish);
      else if ("exception" in outcome) this.#takeException(batch, request, outcome.exception, finish);
      else if (request.data) this.#takeWritten(batch[0], request, finish);
      else this.#takeRead(batch, request, outcome.data, finish);
    });
  }

  close(): void {
    this.#rest?.stop();
    this.#master.close();
  }

  /** The first transfer and, if it is a read, the reads that adjoin it and that no write stands before. */
  #batchFrom(waiting: readonly Transfer[]): Transfer[] {
    const batch = [waiting[0]];
    const mayJoin = (transfer: Transfer): boolean =>
      transfer.space === batch[0].space && !transfer.fifo && !this.#loners.has(placeOf(transfer));
    if (batch[0].direction === "write" || !mayJoin(batch[0])) return batch;
    const writeAt = waiting.findIndex(({ direction }) => direction === "write");
    const reads = waiting.slice(1, writeAt < 0 ? undefined : writeAt).filter(mayJoin);
    for (;;) {
      const [first, end] = spanOf(batch);
      const adjoins = (read: Transfer): boolean =>
        read.address <= end && endOf(read) >= first &&
        Math.max(end, endOf(read)) - Math.min(first, read.address) <= MAX_READ_ITEMS;
      const next = reads.findIndex(adjoins);
      if (next < 0) return batch;
      batch.push(...reads.splice(next, 1));
    }
  }

  #requestFor(batch: readonly Transfer[]): Request {
    const [{ direction, space, bytes }] = batch;
    const [first, end] = spanOf(batch);
    const request = { unit: this.#settings.unit, table: TABLES[space], first, count: end - first };
    if (direction === "read") return request;
    const functions = this.#functionsFor(space);
    if (functions !== "single") return { ...request, data: bytes, asMultiple: functions === "multiple" };
    const item = this.#itemsWritten.get(batch[0]) ?? 0;
    return { ...request, first: first + item, count: 1, data: bytes.subarray(2 * item, 2 * item + 2) };
  }

  #functionsFor(space: number): WriteFunctions {
    return this.#settings.singleWrites === false ? "multiple" : this.#writeFunctions.get(space) ?? "both";
  }

  #takeRead(batch: readonly Transfer[], { first }: Request, data: Uint8Array, done: Finish): void {
    this.#failures = 0;
    for (const { address, bytes } of batch) {
      const start = 2 * (address - first);
      bytes.set(data.subarray(start, start + bytes.length));
    }
    done(batch);
  }

  #takeWritten(write: Transfer, { first, count }: Request, done: Finish): void {
    this.#failures = 0;
    if (first + count === endOf(write)) return done([write]);
    this.#itemsWritten.set(write, first + count - write.address);
    done([]);
  }

  #takeException(batch: readonly Transfer[], request: Request, code: number, done: Finish): void {
    const { device, unit, timeoutMs, retries } = this.#settings;
    const [{ direction, address, space }] = batch;
    const message = `${device}: unit ${unit} answers a ${direction} of ${hex(address)} with ${describeException(code)}`;
    if (code === ACKNOWLEDGE || code === BUSY) {
      const tries = this.#failures < retries ? this.#failures : 0;
      this.#restUntilMs = this.#loop.nowMs + Math.max(SHORTEST_REST_MS, timeoutMs / 2) * (tries + 1);
      this.#restingFor = batch[0];
      // A write that was accepted must not be carried out a second time.
      if (code === ACKNOWLEDGE && request.data) return this.#takeWritten(batch[0], request, done);
      return this.#retryOrFail(batch, new BusError("refused", message), done);
    }
    if (GATEWAY_EXCEPTIONS.includes(code)) return this.#retryOrFail(batch, new BusError("timeout", message), done);
    this.#failures = 0;
    if (code === ILLEGAL_FUNCTION && request.data) {
      if (this.#functionsFor(space) === "both") {
        this.#writeFunctions.set(space, request.count === 1 ? "multiple" : "single");
        return done([]);
      }
      // The other kind is refused too, so the kind was not the trouble.
      this.#writeFunctions.delete(space);
    }
    if (batch.length === 1) return done(batch, new BusError("refused", message));
    for (const transfer of batch) this.#loners.add(placeOf(transfer));
    done([]);
  }

  /** What is left waiting is tried again, after anything urgent that has come meanwhile. */
  #retryOrFail(batch: readonly Transfer[], error: BusError, done: Finish): void {
    const retry = this.#failures++ < this.#settings.retries && error.fault !== "lost" && !batch[0].fifo;
    if (retry) done([]);
    else done(batch, error);
  }
}

function problemWith({ table, count, data }: Request, { fifo }: Transfer): string | undefined {
  if (table === undefined) return "Modbus has no such table";
  if (data && (table === "input" || table === "discrete")) return `the ${table} table cannot be written`;
  const most = fifo ? 1 : data ? MAX_WRITE_ITEMS : MAX_READ_ITEMS;
  return count > most ? `${count} registers do not fit in one request` : undefined;
}

function placeOf({ space, address }: Transfer): number {
  return space * 0x10000 + address;
}

function endOf({ address, bytes }: Transfer): number {
  return address + Math.ceil(bytes.length / 2);
}

function spanOf(batch: readonly Transfer[]): [first: number, end: number] {
  return [Math.min(...batch.map(({ address }) => address)), Math.max(...batch.map(endOf))];
}
