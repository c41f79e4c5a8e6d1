import type { Job, Loop } from "../../hal/loop/loop.ts";
import { systemLoop } from "../../hal/system.ts";
import { formatEndpointUrl } from "../channel/url.ts";
import type { AddressSpace } from "../nodes/address_space.ts";
import type { PoolUsage } from "../storage/slots.ts";
import type { DataValue, NodeId } from "../types/builtin.ts";
import { assembleCore, type Core } from "./core.ts";
import type { ServerPart } from "./host.ts";
import type { Limits } from "./limits.ts";
import type { ServerOptions } from "./options.ts";
import type { Monitor, MonitorOptions } from "./subscriptions/local_monitors.ts";

/**
 * An OPC UA server: the Micro profile and methods, with policy None. The rest is added with `use`.
 *
 * ```ts
 * import { Server } from "../../mod.ts";
 *
 * const server = new Server({ port: 0 });
 * const speed = server.nodes.addVariable({ name: "Speed", type: "Double", value: 0, writable: true });
 * server.every(100, () => speed.value += 1);
 * await server.run(AbortSignal.timeout(250));
 * ```
 */
export class Server {
  /** Its nodes. */
  readonly nodes: AddressSpace;
  /** The loop that it runs on. */
  readonly loop: Loop;
  /** The limits in force. */
  readonly limits: Limits;
  readonly #core: Core;
  readonly #ownsLoop: boolean;
  readonly #shutdownDelayMs: number;
  #state: "new" | "running" | "stopped" = "new";

  /** Makes a server with the standard nodes. It does not listen yet. Throws when an option is wrong. */
  constructor(options: ServerOptions = {}) {
    this.#ownsLoop = options.loop === undefined;
    this.loop = options.loop ?? systemLoop(options.log);
    try {
      this.#core = assembleCore(this.loop, options);
    } catch (error) {
      if (this.#ownsLoop) this.loop.network.close();
      throw error;
    }
    this.#shutdownDelayMs = options.shutdownDelayMs ?? 3000;
    this.nodes = this.#core.nodes;
    this.limits = this.#core.limits;
  }

  /** Where it listens; with the real port once it has started. */
  get url(): string {
    return formatEndpointUrl(this.#core.address);
  }

  /** Adds an optional part unless it is there, and returns that part's interface. */
  use<Api>(part: ServerPart<Api>): Api {
    return this.#core.use(part);
  }

  /** Runs `work` in the loop every `periodMs`, without drift. What it throws is logged. */
  every(periodMs: number, work: () => void): Job {
    return this.loop.every(periodMs, work);
  }

  /** Runs `work` in the loop once, after `delayMs`. */
  after(delayMs: number, work: () => void): Job {
    return this.loop.after(delayMs, work);
  }

  /** Calls `onChange` from the loop with a node's present value, and then with every change, in order. */
  monitor(id: NodeId, onChange: (value: DataValue) => void, options?: MonitorOptions): Monitor {
    return this.#core.monitors.add(id, onChange, options);
  }

  /** How full each pool is. */
  pools(): Record<string, PoolUsage> {
    return Object.fromEntries(
      this.#core.pools.entries().map(([name, { used, capacity }]) => [name, { used, capacity }]),
    );
  }

  /** Starts to listen, and returns the URL. Throws when it cannot, such as when the port is in use. */
  runStartup(): string {
    if (this.#state !== "new") throw new Error(`Cannot start a server that is ${this.#state}`);
    this.#core.channels.listen();
    this.#state = "running";
    this.#core.started.emit();
    return this.url;
  }

  /**
   * Waits at most `maxWaitMs` for work, does one bounded round of it, and returns the time until the next deadline.
   * Let the runtime's own event loop turn every few milliseconds between calls.
   */
  runIterate(maxWaitMs: number = 0): number {
    return this.loop.iterate(maxWaitMs);
  }

  /** Shows a coming shutdown in ServerStatus, and returns how long to keep running first: 0 with no client connected. */
  announceShutdown(reason: string = "", delayMs: number = this.#shutdownDelayMs): number {
    const isHeard = this.#core.sessions.all.some((session) => session.isActivated && session.channel);
    this.#core.serverObject.announceShutdown(reason, isHeard ? delayMs : 0);
    return isHeard ? delayMs : 0;
  }

  /** Closes the port, the sessions and the connections, for good. */
  runShutdown(): void {
    if (this.#state === "stopped") return;
    this.#state = "stopped";
    const core = this.#core;
    core.sessions.closeAll();
    core.subscriptions.deleteAll();
    core.channels.closeAll();
    core.stopped.emit();
    core.monitors.stopAll();
    if (this.#ownsLoop) this.loop.network.close();
  }

  /** Starts the server if need be, and drives it until `signal` aborts. Then it announces the shutdown and shuts down. */
  async run(signal: AbortSignal = new AbortController().signal): Promise<void> {
    try {
      if (this.#state !== "running") this.loop.log.info(`listening on ${this.runStartup()}`);
      await this.loop.run(signal);
      const announced = new AbortController();
      this.loop.after(this.announceShutdown(), () => announced.abort());
      await this.loop.run(announced.signal);
    } finally {
      this.runShutdown();
      await Promise.all(this.#core.lastWork);
    }
  }
}
