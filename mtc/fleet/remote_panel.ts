import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "../../hal/loop/logger.ts";
import { Client } from "../../opcua/client/client.ts";
import type { ClientOptions } from "../../opcua/client/options.ts";
import * as Id from "../../opcua/types/generated/ids.ts";
import { StatusError } from "../../opcua/types/status.ts";
import { DEVICE_ID } from "../config/node_ids.ts";

const POLL_MS = 500;
const LONGEST_RETRY_MS = 2000;
/** DeviceHealthEnumeration's FAILURE, in DI 4.5.4. */
const HEALTH_FAILURE = 1;

/** Where a command says what it does with one panel. */
export interface PanelReporter {
  /** Says what is happening now, on standard error or in the live table. */
  say(line: string): void;
  /** Passes chunks on, and shows how far they are. */
  track(label: string, totalBytes: number, chunks: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array>;
  /** Prints part of the result as it comes: `record` with `--json`, and otherwise `text`. */
  print(text: string, record?: object): void;
}

/** What a `RemotePanel` is made from. */
export interface RemotePanelOptions extends PanelReporter {
  readonly url: string;
  readonly clientOptions: ClientOptions;
  readonly stop: AbortSignal;
  readonly soakMs: number;
  /** How long a restart may take. */
  readonly waitMs: number;
}

/** How a panel is reached again. */
export interface ReconnectOptions {
  /** Waits until the program has started anew, and not only until it answers. */
  readonly afterRestart?: boolean;
  /** In place of `--wait`. */
  readonly waitMs?: number;
  /** What is different from now on, such as `user`. */
  readonly clientOptions?: ClientOptions;
}

/** One panel, as a command works with it: a session that can follow the panel through a restart. */
export class RemotePanel implements AsyncDisposable {
  readonly url: string;
  /** Aborts at Ctrl-C, for a command that changes panels or streams. */
  readonly stop: AbortSignal;
  readonly soakMs: number;
  readonly say: PanelReporter["say"];
  readonly track: PanelReporter["track"];
  readonly print: PanelReporter["print"];
  /** A command sets this when the panel needs no change. It then is no canary, and is not watched. */
  isUnchanged: boolean = false;
  /** How long a restart may take. */
  readonly waitMs: number;
  #clientOptions: ClientOptions;
  #client: Client | undefined;
  #startedAtMs: number | undefined;
  #wasFailing: boolean = false;
  #isSoaked: boolean = false;

  constructor(options: RemotePanelOptions) {
    ({ url: this.url, stop: this.stop, soakMs: this.soakMs, waitMs: this.waitMs } = options);
    ({ say: this.say, track: this.track, print: this.print } = options);
    this.#clientOptions = options.clientOptions;
  }

  /** The present session. `reconnect` and `soak` may replace it. */
  get client(): Client {
    if (!this.#client) throw new Error(`There is no session with ${this.url}`);
    return this.#client;
  }

  /** How sessions with this panel are opened. */
  get clientOptions(): ClientOptions {
    return this.#clientOptions;
  }

  /** Opens a session, in place of any that is open. */
  async connect(): Promise<void> {
    await this.#client?.close();
    this.#client = await Client.connect(this.url, this.#clientOptions);
  }

  /** Notes how the panel stands before a change, for `reconnect` and `soak` to compare with. */
  async noteCondition(): Promise<void> {
    [this.#startedAtMs, this.#wasFailing] = await Promise.all([this.#readStartTime(), this.#isFailing()]);
  }

  /** Connects and logs in again, trying until the wait is over. Returns the new session. */
  async reconnect({ afterRestart, waitMs = this.waitMs, clientOptions }: ReconnectOptions = {}): Promise<Client> {
    this.#clientOptions = { ...this.#clientOptions, ...clientOptions };
    const endMs = performance.now() + waitMs;
    for (let pauseMs = POLL_MS / 2;; pauseMs = Math.min(pauseMs * 1.3, LONGEST_RETRY_MS)) {
      let obstacle = "it has not restarted";
      try {
        if (this.#client?.state !== "connected" || !afterRestart) await this.connect();
        const startedAtMs = await this.#readStartTime();
        if (!afterRestart || startedAtMs !== this.#startedAtMs) {
          this.#startedAtMs = startedAtMs;
          return this.client;
        }
      } catch (error) {
        obstacle = messageOf(error);
        await this.#client?.close();
      }
      this.stop.throwIfAborted();
      if (performance.now() > endMs) throw new Error(`Gave up waiting for the panel: ${obstacle}`);
      await this.pause(pauseMs);
    }
  }

  /**
   * Watches the panel for `--soak`. It throws if the panel restarts or stops answering, or if at the end its health is
   * FAILURE and was not before the change. It does so once: a command that has to confirm calls it before that.
   */
  async soak(soakMs: number = this.soakMs): Promise<void> {
    if (this.#isSoaked || this.isUnchanged || this.soakMs === 0) return;
    this.say(`Watching it for ${Math.round(soakMs / 100) / 10} s`);
    const [startedAtMs, beginMs] = [this.#startedAtMs, performance.now()];
    const when = (): string => `after ${Math.round((performance.now() - beginMs) / 1000)} s of being watched`;
    for (let leftMs = soakMs; leftMs > 0; leftMs = beginMs + soakMs - performance.now()) {
      await this.pause(Math.min(POLL_MS, leftMs));
      // A change of users or certificates may end the session, and that is no fault of the panel.
      const now = await this.#readStartTime().catch(() => this.connect().then(() => this.#readStartTime()))
        .catch((error: unknown): never => {
          this.stop.throwIfAborted();
          throw new SoakError(`The panel stopped answering ${when()}: ${messageOf(error)}`);
        });
      if (now !== startedAtMs) throw new SoakError(`The panel restarted ${when()}`);
    }
    if (!this.#wasFailing && await this.#isFailing()) throw new SoakError(`The panel's health is FAILURE ${when()}`);
    this.#isSoaked = true;
  }

  /** Waits, and throws at Ctrl-C. */
  pause(ms: number = POLL_MS): Promise<void> {
    return sleep(ms, undefined, { signal: this.stop });
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.#client?.close();
  }

  async #readStartTime(): Promise<number> {
    return (await this.client.readValue<Date>(Id.Server_ServerStatus_StartTime)).getTime();
  }

  async #isFailing(): Promise<boolean> {
    const health = await this.client.find("DeviceHealth", { from: DEVICE_ID }).catch((error: unknown): undefined => {
      // A server that is no panel has no health to lose.
      if (!(error instanceof StatusError) || this.client.state !== "connected") throw error;
    });
    return health !== undefined && (await this.client.read(health)).value === HEALTH_FAILURE;
  }
}

/** A panel did not stay well while it was watched. */
export class SoakError extends Error {
  override readonly name: string = "SoakError";
}
