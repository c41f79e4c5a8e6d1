import type { Files } from "../../hal/files/files.ts";
import type { Logger } from "../../hal/loop/logger.ts";
import type { Loop } from "../../hal/loop/loop.ts";
import type { RecentLog } from "../../hal/loop/recent_log.ts";
import type { Secured } from "../../opcua/parts/security/secure.ts";
import type { Server } from "../../opcua/server/server.ts";
import type { Setup } from "../config/load.ts";
import type { ConfigurationTrial } from "../config/trial.ts";
import type { Board } from "../device/device.ts";
import type { Line } from "../device/line/line.ts";
import type { Model } from "./model/model.ts";
import type { MigrationGate } from "../base/migration_gate.ts";

/** What a part has before the server exists. The state folder is locked, unless it cannot be written. */
export interface PartContext extends Setup {
  readonly loop: Loop;
  readonly log: Logger;
  readonly files: Files;
  /** Reads an environment variable. */
  env(name: string): string | undefined;
  /** Runs a command of this program in a child process. It returns nothing, or the message of a failure. */
  runSelf(args: string[]): Promise<string | undefined>;
  /** The latest lines of the log. */
  readonly recentLog: RecentLog;
  /** The configuration that is on trial, or the last one that was. */
  readonly trial: ConfigurationTrial;
  /** Prints a line on standard output. */
  print(line: string): void;
  /** Holds back changes of stored formats while this version is on trial. */
  readonly migrations: MigrationGate;
  /** Starts an orderly shutdown, after which the program exits with `exitStatus`. */
  shutDown(reason: string, exitStatus: number): void;
  /** Shuts down in order, and starts again with the configuration as it then is. */
  restart(reason: string): void;
}

/** The server with the device's model in it. */
export interface Product {
  readonly server: Server;
  readonly secured: Secured;
  readonly line: Line;
  readonly board: Board;
  readonly model: Model;
  /** The parts that are enabled, by name. */
  readonly parts: ReadonlyMap<string, Part>;
}

/**
 * An optional part of the product. `serve` takes all parts through each step in the order of its table, and stops them
 * in reverse. The loop runs throughout. What a step throws ends the program with that message.
 */
export interface Part {
  /** The model is built, and no client can connect yet: add nodes, services and jobs. */
  start(product: Product): void | Promise<void>;
  /** The server now accepts clients at `url`. */
  listening?(url: string): void | Promise<void>;
  /** An orderly shutdown begins; clients are still connected. With `startsAgain`, this process will serve again. */
  stopping?(startsAgain: boolean): void;
  /** The clients are gone: save and let go. Also called when the start failed, perhaps before `start`. */
  stop?(): void | Promise<void>;
}

/** What a part's module exports as `createPart`. It reads the part's files, before the server is made. */
export type CreatePart = (context: PartContext) => Part | Promise<Part>;
