import type { Address } from "../../hal/loop/network.ts";
import type { Signal } from "../../hal/loop/signal.ts";
import type { PoolUsage } from "../storage/slots.ts";
import type { Dispatcher } from "./dispatcher.ts";
import type { WriteFilter, WriteRecord } from "./records.ts";
import type { Responder } from "./responder.ts";
import type { ServerSecurity } from "./security.ts";
import type { ServerObject } from "./server_object.ts";

/** What `server.use((core) => …)` reached before there was a `PartHost`. It all still works. */
export interface ReleasedMembers {
  /** Assigning it is deprecated: use the options `host` and `port`. */
  address: Address;
  /** Assigning it is deprecated: use the option `anonymousRoles`. */
  anonymousRoles: readonly string[];
  /** @deprecated Use `changeSecurity`. */
  security: ServerSecurity;
  /** @deprecated Use `addServices` and `requestHandled`. */
  readonly dispatcher: Dispatcher;
  /** @deprecated Use `Request.park`. */
  readonly responder: Responder;
  /** @deprecated Use `claimProfiles` and `isShuttingDown`. */
  readonly serverObject: ServerObject;
  /** @deprecated Use `addPool` and `Server.pools`. */
  readonly pools: Map<string, PoolUsage>;
  /** @deprecated Use `onWrite`. */
  readonly written: Signal<[WriteRecord]>;
  /** @deprecated Use the second argument of `onWrite`. */
  reportsWrite: WriteFilter;
}
