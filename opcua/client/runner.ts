import type { Loop } from "../../hal/loop/loop.ts";
import { stderrLogger, systemLoop } from "../../hal/system.ts";
import type { ClientOptions } from "./options.ts";

/** The loop that a client runs on: the one it was given, or one of its own, which ends with it. */
export class Runner {
  readonly loop: Loop;
  readonly #options: ClientOptions;
  readonly #stop: AbortController = new AbortController();
  #running: Promise<void> | undefined;

  constructor(options: ClientOptions) {
    this.#options = options;
    this.loop = options.loop ?? systemLoop(options.log ?? stderrLogger("warn"));
  }

  start(): void {
    if (!this.#options.loop && !this.#options.manual) this.#running ??= this.loop.run(this.#stop.signal);
  }

  async stop(): Promise<void> {
    if (this.#options.loop || this.#stop.signal.aborted) return;
    this.#stop.abort();
    await this.#running;
    this.loop.network.close();
  }
}
