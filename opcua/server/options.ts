import type { Logger } from "../../hal/loop/logger.ts";
import type { Loop } from "../../hal/loop/loop.ts";
import type { AccessControl } from "./access_control.ts";
import type { Limits } from "./limits.ts";

/** How a server names itself. */
export interface Application {
  readonly name: string;
  /** Unique to this installation. It is also namespace 1. */
  readonly uri: string;
  readonly productUri: string;
  readonly manufacturer: string;
  readonly version: string;
  readonly buildNumber: string;
}

/** How to make a server. Everything has a default. */
export interface ServerOptions {
  /** The address to listen on. By default 127.0.0.1, which only this machine can reach. */
  readonly host?: string;
  /** By default 4840; 0 takes any free port. */
  readonly port?: number;
  readonly application?: Partial<Application>;
  readonly limits?: Partial<Limits>;
  /** The roles of a client that does not log in; none to refuse it. By default `operator` on loopback, else `observer`. */
  readonly anonymousRoles?: readonly string[];
  /**
   * The roles whose users go first in every turn, and for whom other users must make way when a pool is full. By default
   * `admin`.
   */
  readonly priorityRoles?: readonly string[];
  readonly accessControl?: AccessControl;
  /** How long `run` announces a shutdown when clients are connected. By default 3000. */
  readonly shutdownDelayMs?: number;
  /** By default standard error. Unused when `loop` is given, which has its own. */
  readonly log?: Logger;
  /** A loop to share, or one with a fake clock and network. By default the server makes its own. */
  readonly loop?: Loop;
}
