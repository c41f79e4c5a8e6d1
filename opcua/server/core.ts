import type { Loop } from "../../hal/loop/loop.ts";
import type { Address } from "../../hal/loop/network.ts";
import { Signal } from "../../hal/loop/signal.ts";
import { isLoopback } from "../../hal/net/address.ts";
import { hostName } from "../../hal/system.ts";
import type { PoolUsage } from "../storage/slots.ts";
import { type AccessControl, roleAccessControl } from "./access_control.ts";
import { Channels } from "./connections/channels.ts";
import { Dispatcher } from "./dispatcher.ts";
import { type Endpoints, mayLogInAs } from "./endpoints.ts";
import { layFoundation } from "./foundation.ts";
import type { ServerCore } from "./host.ts";
import { resolveLimits } from "./limits.ts";
import type { Application, ServerOptions } from "./options.ts";
import { type CallRecord, WriteListeners, type WriteRecord } from "./records.ts";
import { Responder } from "./responder.ts";
import { openSecurity, type ServerSecurity } from "./security.ts";
import { ServerObject } from "./server_object.ts";
import { coreServices } from "./services/table.ts";
import { Sessions } from "./sessions/sessions.ts";
import { MonitoredItems } from "./subscriptions/items.ts";
import { LocalMonitors } from "./subscriptions/local_monitors.ts";
import { Subscriptions } from "./subscriptions/subscriptions.ts";
import { UsedParts } from "./used_parts.ts";

/** A server's pieces, as the server itself sees them. */
export interface Core extends ServerCore {
  /** What parts have asked `run` to wait for. */
  readonly lastWork: Promise<unknown>[];
}

/** Puts a server together. Each piece is handed the finished pieces that it uses, and none is handed the whole. */
export function assembleCore(loop: Loop, options: ServerOptions): Core {
  const foundation = layFoundation(loop, resolveLimits(options.limits), applicationOf(options.application ?? {}));
  const { priorityRoles = ["admin"] } = options;
  const rules = { accessControl: options.accessControl ?? roleAccessControl };
  const accessControl: AccessControl = (user, access) => rules.accessControl(user, access);
  const endpoints = endpointsOf(options);
  const mayLogInWithPriority = mayLogInAs.bind(undefined, priorityRoles, endpoints);
  const serverObject = new ServerObject(foundation);
  const responder = new Responder(foundation);
  const sessions = new Sessions({ ...foundation, accessControl, priorityRoles, mayLogInWithPriority });
  const dispatcher = new Dispatcher({ ...foundation, responder, sessions });
  const channels = new Channels({ ...foundation, endpoints, dispatcher, sessions, mayLogInWithPriority });
  const items = new MonitoredItems(foundation);
  const subscriptions = new Subscriptions({ ...foundation, items, responder, sessions });
  const monitors = new LocalMonitors({ ...foundation, items });
  const writeListeners = new WriteListeners(), called = new Signal<[CallRecord]>();
  const pieces = { ...foundation, serverObject, sessions, channels, items, subscriptions, called };
  dispatcher.add(...coreServices({ ...pieces, endpoints, writeListeners }));

  const { store } = foundation;
  const pools = new Map<string, PoolUsage>([
    ["nodes", store.slots],
    ["references", store.references.slots],
    ["node bytes", store.blobs],
    ["connections", channels],
    ["sessions", sessions],
    ["decoded bytes", dispatcher.decodedMemory],
    ["subscriptions", subscriptions.slots],
    ["monitored items", items.slots],
    ["queued bytes", items.queues.blobs],
    ["retransmission bytes", subscriptions.retransmission.blobs],
    ["waiting change bytes", items.backlogs],
    ["event filter bytes", items.filterMemory],
    ["trigger links", items.triggers],
  ]);
  const parts = new UsedParts();
  let written: Signal<[WriteRecord]> | undefined;
  const core: Core = {
    ...pieces,
    monitors,
    started: new Signal(),
    stopped: new Signal(),
    sessionClosed: sessions.closed,
    requestHandled: dispatcher.handled,
    use: (part) => parts.use(part, core),
    partIfUsed: (part) => parts.find(part),
    addServices: (...services) => dispatcher.add(...services),
    lastWork: [],
    waitFor: (work) => void core.lastWork.push(work),
    addPool: (name, pool) => void pools.set(name, pool),
    onWrite: (listener, wants) => writeListeners.add(listener, wants),
    changeSecurity: (change) => void (endpoints.security = change(endpoints.security)),
    setEventFilterCompiler: (compile) => void (items.compileEventFilter = compile),
    claimProfiles: (...names) => serverObject.claimProfiles(...names),
    get isShuttingDown(): boolean {
      return serverObject.isShuttingDown;
    },

    dispatcher,
    responder,
    pools,
    reportsWrite: () => core.written.hasListeners,
    get written(): Signal<[WriteRecord]> {
      // It is made on first use, so that Write asks no filter on behalf of nobody.
      if (!written) writeListeners.add((write) => written!.emit(write), (...write) => core.reportsWrite(...write));
      return written ??= new Signal();
    },
    get address(): Address {
      return endpoints.address;
    },
    set address(address: Address) {
      endpoints.address = address;
    },
    get anonymousRoles(): readonly string[] {
      return endpoints.anonymousRoles;
    },
    set anonymousRoles(roles: readonly string[]) {
      endpoints.anonymousRoles = roles;
    },
    get accessControl(): AccessControl {
      return rules.accessControl;
    },
    set accessControl(accessControl: AccessControl) {
      rules.accessControl = accessControl;
    },
    get security(): ServerSecurity {
      return endpoints.security;
    },
    set security(security: ServerSecurity) {
      endpoints.security = security;
    },
  };
  dispatcher.showToHandlers({ core });
  return core;
}

function endpointsOf({ host = "127.0.0.1", port = 4840, anonymousRoles }: ServerOptions): Endpoints {
  const logins = { anonymousRoles: anonymousRoles ?? [isLoopback(host) ? "operator" : "observer"] };
  return Object.assign(logins, { address: { host, port }, security: openSecurity(logins) });
}

function applicationOf(given: Partial<Application>): Application {
  const { name = "mtcua", productUri = "urn:mtcua", manufacturer = "", version = "", buildNumber = "" } = given;
  const uri = given.uri ?? `urn:${hostName()}:${encodeURIComponent(name)}`;
  return { name, uri, productUri, manufacturer, version, buildNumber };
}
