import type { Address } from "../../hal/loop/network.ts";
import type { Signal } from "../../hal/loop/signal.ts";
import type { PoolUsage } from "../storage/slots.ts";
import type { StatusCode } from "../types/builtin.ts";
import type { AccessControl } from "./access_control.ts";
import type { Channels } from "./connections/channels.ts";
import type { Foundation } from "./foundation.ts";
import type { CallRecord, WriteFilter, WriteRecord } from "./records.ts";
import type { ReleasedMembers } from "./released_members.ts";
import type { Request, ServiceInfo } from "./request.ts";
import type { ServerSecurity } from "./security.ts";
import type { Service } from "./service.ts";
import type { Session } from "./sessions/session.ts";
import type { Sessions } from "./sessions/sessions.ts";
import type { EventFilterCompiler } from "./subscriptions/event_filters.ts";
import type { MonitoredItems } from "./subscriptions/items.ts";
import type { LocalMonitors } from "./subscriptions/local_monitors.ts";
import type { Subscriptions } from "./subscriptions/subscriptions.ts";

/** An optional part of a server. It registers what it adds with the host, and returns its own interface. */
export interface ServerPart<Api = void> {
  (host: ServerCore): Api;
  /** A server builds one part of each name: see `definePart`. A part with no name is known by its function. */
  readonly partName?: string;
}

/**
 * What a server offers to its parts. A part runs on the server's loop, so it must never block, and it does long work
 * in steps: see `forEachOperation` and `Loop.workQueue`.
 */
export interface PartHost extends Foundation {
  /** Where the server listens: as asked for until it starts, and as bound from then on. */
  readonly address: Address;
  /** The roles of a client that does not log in. */
  readonly anonymousRoles: readonly string[];
  /** Decides what a user may do. */
  readonly accessControl: AccessControl;
  /** Whether a shutdown has been announced. */
  readonly isShuttingDown: boolean;

  /** The connections. */
  readonly channels: Channels;
  /** The sessions. */
  readonly sessions: Sessions;
  /** The clients' subscriptions. */
  readonly subscriptions: Subscriptions;
  /** The monitored items, as rows of tables. */
  readonly items: MonitoredItems;
  /** Lets a part watch nodes as a client would. */
  readonly monitors: LocalMonitors;

  /** The server has begun to listen. */
  readonly started: Signal;
  /** The server has stopped and its clients are gone. A part stops its jobs now. */
  readonly stopped: Signal;
  /** A session has ended. */
  readonly sessionClosed: Signal<[Session]>;
  /** A method was called, or the call was refused. */
  readonly called: Signal<[CallRecord]>;
  /** A request has been answered, parked or refused. `service` is undefined when the request named none. */
  readonly requestHandled: Signal<[request: Request, service: ServiceInfo | undefined, status: StatusCode]>;

  /** Builds a part unless it is in use already, and returns its interface. A part may use those that it builds on. */
  use<Api>(part: ServerPart<Api>): Api;
  /** The interface of a part, if it is in use. */
  partIfUsed<Api>(part: ServerPart<Api>): Api | undefined;
  /** Adds services. A service for the same request as an earlier one replaces it. */
  addServices(...services: Service[]): void;
  /** Has `Server.run` wait for work that a part begins when the server has stopped. It must not reject. */
  waitFor(work: Promise<unknown>): void;
  /** Lists a pool in `Server.pools`. */
  addPool(name: string, pool: PoolUsage): void;
  /** Calls `listener` after each write of a client that `wants` chooses; by default after all. */
  onWrite(listener: (write: WriteRecord) => void, wants?: WriteFilter): void;
  /** Replaces the security, by default policy None with anonymous users. `change` is given the present one. */
  changeSecurity(change: (present: ServerSecurity) => ServerSecurity): void;
  /** Makes event items possible. Without a compiler, the server refuses their filters. */
  setEventFilterCompiler(compile: EventFilterCompiler): void;
  /** Adds profiles or facets to ServerProfileArray, by the last part of their URI. */
  claimProfiles(...names: string[]): void;
}

/** The host, with the deprecated members that older programs use. A part from `definePart` sees only the `PartHost`. */
export interface ServerCore extends Omit<PartHost, "address" | "anonymousRoles">, ReleasedMembers {}

/** Gives a part a name. A server builds it once, and every later `use` of that name returns the first one's interface. */
export function definePart<Api>(name: string, build: (host: PartHost) => Api): ServerPart<Api> {
  return Object.assign((host: PartHost): Api => build(host), { partName: name });
}
