import { DeviceFile } from "../linux/device_file.ts";
import { messageOf } from "../loop/logger.ts";
import type { Loop } from "../loop/loop.ts";
import { type Bus, BusError, type Transfer } from "./bus.ts";
import { type Connection, DeviceBus } from "./device_bus.ts";
import type { Window } from "./window.ts";

/** How an address becomes a port: added to `base`, or written to `indexPort` so that it shows at `dataPort`. */
export type PortAddressing = { readonly base: number } | { readonly indexPort: number; readonly dataPort: number };

/** A device in I/O space. */
export interface PortSettings {
  /** Usually /dev/port. */
  readonly device: string;
  readonly addressing: PortAddressing;
  readonly window: Window;
}

/** The I/O space, as a file whose offsets are the ports. */
export type Ports = Pick<DeviceFile, "readAt" | "writeAt" | "close">;

/** A bus to I/O ports. A port answers within microseconds, so it is used from the loop. */
export function portBus(
  loop: Loop,
  settings: PortSettings,
  open: (path: string) => Promise<Ports> = DeviceFile.take,
): Bus {
  const { device, addressing, window } = settings;
  const connect = async (): Promise<Connection> => new PortConnection(await open(device), addressing);
  return new DeviceBus(loop, { name: device, bytesPerAddress: 1, window, connect });
}

class PortConnection implements Connection {
  readonly #ports: Ports;
  readonly #addressing: PortAddressing;
  readonly #byte: Uint8Array<ArrayBuffer> = new Uint8Array(1);

  constructor(ports: Ports, addressing: PortAddressing) {
    this.#ports = ports;
    this.#addressing = addressing;
  }

  serve([transfer]: readonly Transfer[], done: (finished: readonly Transfer[], error?: BusError) => void): void {
    try {
      this.#move(transfer);
    } catch (error) {
      return done([transfer], new BusError("lost", messageOf(error)));
    }
    done([transfer]);
  }

  close(): void {
    this.#ports.close();
  }

  /** A byte a call, because /dev/port takes a longer one to the ports that follow. */
  #move({ direction, address, bytes, fifo }: Transfer): void {
    for (let index = 0; index < bytes.length; index++) {
      const port = this.#select(fifo ? address : address + index);
      if (direction === "write") this.#output(port, bytes[index]);
      else bytes[index] = this.#input(port);
    }
  }

  #select(address: number): number {
    if ("base" in this.#addressing) return this.#addressing.base + address;
    this.#output(this.#addressing.indexPort, address);
    return this.#addressing.dataPort;
  }

  #input(port: number): number {
    this.#ports.readAt(port, this.#byte);
    return this.#byte[0];
  }

  #output(port: number, value: number): void {
    this.#byte[0] = value;
    this.#ports.writeAt(port, this.#byte);
  }
}
