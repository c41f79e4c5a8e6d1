import { openSerialPort, type SerialPort, type SerialSettings } from "../linux/serial_port.ts";
import type { Loop } from "../loop/loop.ts";
import { type Bus, BusError, type Transfer } from "./bus.ts";
import { type Connection, DeviceBus } from "./device_bus.ts";
import { describeException, MAX_READ_ITEMS, MAX_WRITE_ITEMS, type Request, TABLES } from "./modbus/frame.ts";
import { RtuMaster, type RtuSettings } from "./modbus/master.ts";
import { hex, type Window } from "./window.ts";

/** A Modbus RTU device on a serial line. */
export interface ModbusSettings extends RtuSettings {
  readonly unit: number;
  readonly window: Window;
  /** Further attempts after silence, a damaged reply or a busy device. */
  readonly retries: number;
}

type Finish = (finished: readonly Transfer[], error?: BusError) => void;

/** Exceptions that mean "ask again": acknowledge and device busy. */
const BUSY_EXCEPTIONS: readonly number[] = [5, 6];
/** Exceptions with which a gateway says that the device is out of reach. */
const GATEWAY_EXCEPTIONS: readonly number[] = [10, 11];

/** A bus that speaks Modbus RTU. Its address spaces are the `TABLES`, and an item of any of them takes two bytes. */
export function serialBus(
  loop: Loop,
  settings: ModbusSettings,
  open: (path: string, settings: SerialSettings) => Promise<SerialPort> = openSerialPort,
): Bus {
  const { device, window } = settings;
  const connect = async (): Promise<Connection> =>
    new ModbusConnection(new RtuMaster(loop, await open(device, settings), settings), settings);
  return new DeviceBus(loop, { name: device, bytesPerAddress: 2, window, connect });
}

class ModbusConnection implements Connection {
  readonly #master: RtuMaster;
  readonly #settings: ModbusSettings;
  /** The places that the device refused as part of a longer read. They are read on their own from then on. */
  readonly #loners: Set<number> = new Set();
  /** Since the device last answered. Retries come out of this, so a silent device costs each request one wait. */
  #failures: number = 0;

  constructor(master: RtuMaster, settings: ModbusSettings) {
    this.#master = master;
    this.#settings = settings;
  }

  serve(waiting: readonly Transfer[], done: Finish): void {
    const batch = this.#batchFrom(waiting);
    const request = this.#requestFor(batch);
    const problem = problemWith(request, batch[0]);
    if (problem) return done(batch, new BusError("refused", `${this.#settings.device}: ${problem}`));
    this.#master.exchange(request, (outcome) => {
      if (outcome instanceof BusError) return this.#retryOrFail(batch, outcome, done);
      if ("exception" in outcome) return this.#takeException(batch, outcome.exception, done);
      this.#failures = 0;
      for (const { address, bytes } of request.data ? [] : batch) {
        const start = 2 * (address - request.first);
        bytes.set(outcome.data.subarray(start, start + bytes.length));
      }
      done(batch);
    });
  }

  close(): void {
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
    const data = direction === "write" ? bytes : undefined;
    return { unit: this.#settings.unit, table: TABLES[space], first, count: end - first, data };
  }

  #takeException(batch: readonly Transfer[], code: number, done: Finish): void {
    const { device, unit } = this.#settings;
    const [{ direction, address }] = batch;
    const message = `${device}: unit ${unit} answers a ${direction} of ${hex(address)} with ${describeException(code)}`;
    if (BUSY_EXCEPTIONS.includes(code)) return this.#retryOrFail(batch, new BusError("refused", message), done);
    if (GATEWAY_EXCEPTIONS.includes(code)) return this.#retryOrFail(batch, new BusError("timeout", message), done);
    this.#failures = 0;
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
