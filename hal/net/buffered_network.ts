import type { Address, Listener, Network, Socket } from "../loop/network.ts";
import { LONGEST_WAIT_MS, nextTurn } from "./waiting.ts";

/** A socket or listener whose readiness is known without asking the kernel. */
export interface Pollable {
  readonly isReady: boolean;
  onReady(): void;
  close(): void;
}

/** What the networks that cannot block have in common: they keep bytes in buffers, and wait by a timer. */
export abstract class BufferedNetwork implements Network {
  readonly canBlock: boolean = false;
  /** Open sockets and listeners add themselves, and leave when they close. */
  readonly members: Set<Pollable> = new Set();
  readonly #sleepers: Set<() => void> = new Set();
  #ready: Pollable[] = [];

  abstract listen(address: Address, onAccept: (socket: Socket) => void): Listener;
  abstract connect(address: Address): Socket;

  wait(_maxWaitMs: number): number {
    this.#ready = [...this.members].filter((member) => member.isReady);
    return this.#ready.length;
  }

  poll(): void {
    for (const member of this.#ready.splice(0)) if (this.members.has(member)) member.onReady();
  }

  idle(maxWaitMs: number): Promise<void> {
    if (maxWaitMs <= 0 || this.members.values().some((member) => member.isReady)) return nextTurn();
    return new Promise((resolve) => {
      const end = (): void => {
        clearTimeout(timer);
        this.#sleepers.delete(end);
        resolve();
      };
      const timer = setTimeout(end, Math.min(Math.ceil(maxWaitMs), LONGEST_WAIT_MS));
      this.#sleepers.add(end);
    });
  }

  wake(): void {
    for (const end of this.#sleepers) end();
  }

  close(): void {
    for (const member of this.members) member.close();
    this.wake();
  }
}
