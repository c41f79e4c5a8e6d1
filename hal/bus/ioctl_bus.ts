import { DeviceFile } from "../linux/device_file.ts";
import { messageOf } from "../loop/logger.ts";
import type { Loop } from "../loop/loop.ts";
import { OffLoopQueue } from "../loop/off_loop_queue.ts";
import { type Bus, BusError, type Transfer } from "./bus.ts";
import { type Connection, DeviceBus } from "./device_bus.ts";
import { IoctlArgument, type IoctlCall } from "./ioctl_argument.ts";
import { hex, type Window } from "./window.ts";

/** A character device whose registers are reached by ioctl. */
export interface IoctlSettings {
  readonly device: string;
  readonly window: Window;
  /** How many bytes one address holds. */
  readonly registerBytes: number;
  /** Calls with a plain number, made after each opening: i2c-dev's choice of chip, say. */
  readonly setup: readonly { readonly request: number; readonly value: number }[];
  readonly read: IoctlCall;
  readonly write?: IoctlCall;
  /** How long one transfer may take. */
  readonly timeoutMs: number;
  /** Further attempts after a call has failed. */
  readonly retries: number;
}

/** An open device, and a way to learn whether it is still the one at its path. */
export interface IoctlDevice extends Pick<DeviceFile, "controlOffLoop" | "close"> {
  isPresent(): Promise<boolean>;
}

/** A bus over a driver's ioctls. They may block, so they run off the loop. */
export function ioctlBus(
  loop: Loop,
  settings: IoctlSettings,
  open: (settings: IoctlSettings) => Promise<IoctlDevice> = openDevice,
): Bus {
  const { device, registerBytes, window, timeoutMs } = settings;
  const queue = new OffLoopQueue(loop, device, timeoutMs);
  const connect = async (): Promise<Connection> => new IoctlConnection(await open(settings), settings, queue);
  return new DeviceBus(loop, { name: device, bytesPerAddress: registerBytes, window, connect });
}

async function openDevice({ device, setup }: IoctlSettings): Promise<IoctlDevice> {
  const file = await DeviceFile.take(device, async (file) => {
    for (const { request, value } of setup) {
      // If it fails, the second call gives the reason.
      if (await file.controlOffLoop(request, value)) continue;
      file.control(request, value, `make the call ${hex(request)} on`);
    }
  });
  const inode = (): Promise<number | null> => Deno.stat(device).then(({ ino }) => ino, () => null);
  const opened = await inode();
  return {
    controlOffLoop: (request, argument) => file.controlOffLoop(request, argument),
    close: () => file.close(),
    isPresent: async () => await inode() === opened,
  };
}

class IoctlConnection implements Connection {
  readonly #device: IoctlDevice;
  readonly #settings: IoctlSettings;
  readonly #queue: OffLoopQueue;
  readonly #arguments: { readonly read: IoctlArgument; readonly write?: IoctlArgument };

  constructor(device: IoctlDevice, settings: IoctlSettings, queue: OffLoopQueue) {
    this.#device = device;
    this.#settings = settings;
    this.#queue = queue;
    const { read, write } = settings;
    this.#arguments = { read: new IoctlArgument(read), write: write && new IoctlArgument(write) };
  }

  serve([transfer]: readonly Transfer[], done: (finished: readonly Transfer[], error?: BusError) => void): void {
    // Work that is overdue may still end later, when the transfer is its owner's again. So it gets a copy.
    const copy = { ...transfer, bytes: transfer.bytes.slice() };
    this.#queue.run(() => this.#move(copy), () => {
      transfer.bytes.set(copy.bytes);
      done([transfer]);
    }, (error) => done([transfer], error instanceof BusError ? error : new BusError("timeout", messageOf(error))));
  }

  close(): void {
    this.#device.close();
  }

  async #move(transfer: Transfer): Promise<void> {
    const { direction, address, bytes, fifo } = transfer;
    const { device, registerBytes } = this.#settings;
    const argument = this.#arguments[direction];
    if (!argument) throw new BusError("refused", `${device}: the board has no call that writes`);
    const step = argument.takesLength && !fifo ? bytes.length : registerBytes;
    for (let start = 0; start < bytes.length; start += step) {
      const part = bytes.subarray(start, start + step);
      await this.#call(argument, { ...transfer, address: address + (fifo ? 0 : start / registerBytes), bytes: part });
    }
  }

  async #call(argument: IoctlArgument, { direction, address, bytes, fifo }: Transfer): Promise<void> {
    const { device, retries } = this.#settings;
    for (let attempt = 0; attempt <= (fifo ? 0 : retries); attempt++) {
      argument.prepare(address, bytes.length);
      if (direction === "write") argument.data.set(bytes);
      if (!await this.#device.controlOffLoop(argument.request, argument.struct)) continue;
      if (direction === "read") bytes.set(argument.data.subarray(0, bytes.length));
      return;
    }
    if (!await this.#device.isPresent()) throw new BusError("lost", `${device} has gone`);
    throw new BusError("timeout", `${device} did not answer a ${direction} of register ${hex(address)}`);
  }
}
