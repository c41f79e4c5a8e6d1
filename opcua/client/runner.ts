import type { Loop } from "../../hal/loop/loop.ts";
import { stderrLogger, systemLoop } from "../../hal/system.ts";
import type { ClientOptions } from "./options.ts";

/** A loop on the machine's network. It runs while a client is started on it, and closes with its last client. */
class ClientLoop {
  readonly loop: Loop = systemLoop(stderrLogger("warn"));
  readonly members: Set<Runner> = new Set();
  readonly #started: Set<Runner> = new Set();
  #stop: AbortController = new AbortController();
  #running: Promise<void> | undefined;

  start(member: Runner): void {
    if (!this.members.has(member) || this.#started.has(member) || this.#started.add(member).size > 1) return;
    const { signal } = this.#stop = new AbortController();
    this.#running = Promise.resolve(this.#running).then(() => this.loop.run(signal));
  }

  async leave(member: Runner): Promise<void> {
    if (!this.members.delete(member)) return;
    const isLast = this.members.size === 0;
    if (isLast && shared === this) shared = undefined;
    this.#started.delete(member);
    if (this.#started.size > 0) return;
    this.#stop.abort();
    await this.#running;
    if (isLast) this.loop.network.close();
  }
}

/** An idle loop occupies one of the runtime's few blocking threads, so all the clients of a program share one. */
let shared: ClientLoop | undefined;

/** Gives a client its loop: the one in its options, a private one if it is `manual`, or else the shared one. */
export class Runner {
  readonly loop: Loop;
  readonly #clientLoop: ClientLoop | undefined;
  readonly #isManual: boolean;

  constructor({ loop, manual = false }: ClientOptions) {
    this.#isManual = manual;
    this.#clientLoop = loop ? undefined : manual ? new ClientLoop() : shared ??= new ClientLoop();
    this.#clientLoop?.members.add(this);
    this.loop = loop ?? this.#clientLoop!.loop;
  }

  start(): void {
    if (!this.#isManual) this.#clientLoop?.start(this);
  }

  async stop(): Promise<void> {
    await this.#clientLoop?.leave(this);
  }
}
