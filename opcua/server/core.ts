import type { Logger } from "../../hal/loop/logger.ts";
import type { Loop } from "../../hal/loop/loop.ts";
import { isLoopback } from "../../hal/net/address.ts";
import type { Address } from "../../hal/loop/network.ts";
import { hostName } from "../../hal/system.ts";
import { Writer } from "../codec/writer.ts";
import { AddressSpace } from "../nodes/address_space.ts";
import { AttributeReader } from "../nodes/attribute_reader.ts";
import { NodeBuilder } from "../nodes/node_builder.ts";
import { loadCore } from "../nodes/packs/core.ts";
import { NodeStore } from "../nodes/store.ts";
import { ValueCheck } from "../nodes/value_check.ts";
import type { PoolUsage } from "../storage/slots.ts";
import type { NodeId, StatusCode, Variant } from "../types/builtin.ts";
import { type AccessControl, roleAccessControl } from "./access_control.ts";
import { Channels } from "./connections/channels.ts";
import { Dispatcher } from "./dispatcher.ts";
import { type Limits, resolveLimits } from "./limits.ts";
import type { Application, ServerOptions } from "./options.ts";
import { Responder } from "./responder.ts";
import { openSecurity, type ServerSecurity } from "./security.ts";
import { ServerObject } from "./server_object.ts";
import { coreServices } from "./services/table.ts";
import type { Session } from "./sessions/session.ts";
import { Sessions } from "./sessions/sessions.ts";
import { Signal } from "./signal.ts";
import { MonitoredItems } from "./subscriptions/items.ts";
import { LocalMonitors } from "./subscriptions/local_monitors.ts";
import { Subscriptions } from "./subscriptions/subscriptions.ts";

/**
 * An optional part of a server. It adds its services, nodes and jobs to the core, and returns its own interface.
 * `use` runs each part once, so a part can `use` those that it builds on.
 */
export type ServerPart<Api = void> = (core: Core) => Api;

/** A client's write, taken or refused. */
export interface WriteRecord {
  readonly session: Session;
  /** `NONE` for an unknown node. */
  readonly node: number;
  readonly attribute: number;
  readonly indexRange: string | null;
  readonly value: Variant;
  readonly status: StatusCode;
}

/** A client's call, made or refused. */
export interface CallRecord {
  readonly session: Session;
  readonly objectId: NodeId;
  readonly methodId: NodeId;
  readonly inputs: readonly Variant[];
  readonly status: StatusCode;
}

/** All that a server is made of: what the services work on, and what optional parts plug into. */
export class Core {
  readonly loop: Loop;
  readonly log: Logger;
  readonly limits: Limits;
  readonly application: Application;
  /** Where it listens: as asked for until it starts, and as bound from then on. */
  address: Address;
  anonymousRoles: readonly string[];
  readonly accessControl: AccessControl;
  security: ServerSecurity;

  readonly store: NodeStore;
  readonly check: ValueCheck;
  readonly attributes: AttributeReader;
  readonly builder: NodeBuilder;
  readonly nodes: AddressSpace;
  /** For the part of a response that must be made before what precedes it. Nothing in it lasts past one handler. */
  readonly scratch: Writer;
  readonly responder: Responder;
  readonly dispatcher: Dispatcher;
  readonly channels: Channels;
  readonly sessions: Sessions;
  readonly items: MonitoredItems;
  readonly subscriptions: Subscriptions;
  readonly monitors: LocalMonitors;
  readonly serverObject: ServerObject;
  /** Every pool by name. A part may add its own. */
  readonly pools: Map<string, PoolUsage>;

  /** It has begun to listen. */
  readonly started: Signal = new Signal();
  /** Its clients are gone: a part stops its jobs. */
  readonly stopped: Signal = new Signal();
  readonly sessionClosed: Signal<[Session]> = new Signal();
  readonly written: Signal<[WriteRecord]> = new Signal();
  /** Which writes `written` is told of. Telling allocates, so a listener narrows this to those that it wants. */
  reportsWrite: (session: Session, node: number, attribute: number, status: StatusCode) => boolean = () =>
    this.written.hasListeners;
  readonly called: Signal<[CallRecord]> = new Signal();
  readonly #parts: Map<ServerPart<unknown>, unknown> = new Map();

  constructor(loop: Loop, options: ServerOptions) {
    this.loop = loop;
    this.log = loop.log;
    this.limits = resolveLimits(options.limits);
    this.application = applicationOf(options.application ?? {});
    this.address = { host: options.host ?? "127.0.0.1", port: options.port ?? 4840 };
    this.anonymousRoles = options.anonymousRoles ?? [isLoopback(this.address.host) ? "operator" : "observer"];
    this.accessControl = options.accessControl ?? roleAccessControl;
    this.security = openSecurity(this);

    this.store = new NodeStore(loop, this.limits);
    this.check = new ValueCheck(this.store);
    this.attributes = new AttributeReader(this.store);
    this.builder = new NodeBuilder(this.store);
    this.nodes = new AddressSpace(this.store, this.check, this.builder);
    loadCore(this.store);
    this.store.addNamespace(this.application.uri);

    this.scratch = new Writer(this.limits.maxMessageSize, this.limits.maxMessageSize);
    this.responder = new Responder(this);
    this.dispatcher = new Dispatcher(this);
    this.channels = new Channels(this);
    this.sessions = new Sessions(this);
    this.items = new MonitoredItems(this);
    this.subscriptions = new Subscriptions(this);
    this.monitors = new LocalMonitors(this);
    this.serverObject = new ServerObject(this);
    this.dispatcher.add(...coreServices(this));
    this.pools = new Map<string, PoolUsage>([
      ["nodes", this.store.slots],
      ["references", this.store.references.slots],
      ["node bytes", this.store.blobs],
      ["connections", this.channels],
      ["sessions", this.sessions],
      ["subscriptions", this.subscriptions.slots],
      ["monitored items", this.items.slots],
      ["queued bytes", this.items.queues.blobs],
      ["retransmission bytes", this.subscriptions.retransmission.blobs],
      ["trigger links", this.items.triggers],
    ]);
  }

  /** Adds an optional part unless it is there, and returns its interface. */
  use<Api>(part: ServerPart<Api>): Api {
    if (!this.#parts.has(part)) this.#parts.set(part, part(this));
    return this.#parts.get(part) as Api;
  }

  /** The interface of a part, if it is in use. */
  partIfUsed<Api>(part: ServerPart<Api>): Api | undefined {
    return this.#parts.get(part) as Api | undefined;
  }
}

function applicationOf(given: Partial<Application>): Application {
  const { name = "mtcua", productUri = "urn:mtcua", manufacturer = "", version = "", buildNumber = "" } = given;
  const uri = given.uri ?? `urn:${hostName()}:${encodeURIComponent(name)}`;
  return { name, uri, productUri, manufacturer, version, buildNumber };
}
