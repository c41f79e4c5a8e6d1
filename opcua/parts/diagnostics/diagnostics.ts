import { arrayOf } from "../../codec/arrays.ts";
import type { NodeAccess } from "../../nodes/access.ts";
import { OBJECT, READABLE, VARIABLE, WRITABLE } from "../../nodes/attributes.ts";
import { getChild } from "../../nodes/navigate.ts";
import { diagnosticsPack } from "../../nodes/packs/generated/diagnostics.ts";
import { loadPack } from "../../nodes/packs/load.ts";
import * as Id from "../../types/generated/ids.ts";
import {
  ServerDiagnosticsSummaryDataType,
  SessionDiagnosticsDataType,
  SessionSecurityDiagnosticsDataType,
  SubscriptionDiagnosticsDataType,
} from "../../codec/generated/structures.ts";
import { definePart, type PartHost, type ServerPart } from "../../server/host.ts";
import type { Session } from "../../server/sessions/session.ts";
import type { Subscription } from "../../server/subscriptions/subscription.ts";
import { Counters } from "./counters.ts";
import { describeSecurity, describeServer, describeSession, describeSubscription } from "./describe.ts";
import { bindComputed, type ComputedVariable } from "./computed_variable.ts";

const ADMIN_ONLY: NodeAccess = { read: ["admin"], write: ["admin"] };
/** Sessions and subscriptions get nodes of their own only while the pools are less full than this. */
const FULLEST_POOL = 0.75;

/**
 * Fills ServerDiagnostics: the summary, the arrays, and an object for each session and subscription. The details of
 * security are for administrators alone, who can also switch it all off with EnabledFlag.
 */
export function diagnostics(): ServerPart {
  return definePart("diagnostics", (host) => void new Diagnostics(host));
}

class Diagnostics {
  readonly #host: PartHost;
  /** Undefined while switched off. */
  #counters: Counters | undefined;
  /** The node of each session and subscription that has one, and what stops its sources. */
  readonly #shown: Map<Session | Subscription, { readonly node: number; readonly stops: (() => void)[] }> = new Map();

  constructor(host: PartHost) {
    const { store, nodes, sessions, subscriptions } = host;
    this.#host = host;
    this.#counters = new Counters(host);
    loadPack(store, diagnosticsPack);
    this.#showServer();

    const flag = Id.Server_ServerDiagnostics_EnabledFlag;
    store.set(store.get(flag), { accessLevel: READABLE | WRITABLE });
    nodes.setAccess(flag, { write: ["admin"] });
    nodes.variable(flag, "Boolean").bind({ afterWrite: (isOn) => this.#switch(isOn) }).value = true;

    host.requestHandled.listen((request, service, status) =>
      this.#counters?.countRequest(request.found, service, status)
    );
    sessions.attempted.listen((attempt) => {
      this.#counters?.countAttempt(attempt);
      if (attempt.login && !attempt.refusal) this.#addSession(attempt.session!);
    });
    host.sessionClosed.listen((session) => {
      this.#counters?.countClosing(session);
      this.#remove(session);
    });
    subscriptions.changed.listen((subscription) => {
      this.#remove(subscription);
      if (subscriptions.find(subscription.id) === subscription) this.#addSubscription(subscription);
    });
  }

  #switch(isOn: boolean): void {
    if (isOn === (this.#counters !== undefined)) return;
    this.#counters = isOn ? new Counters(this.#host) : undefined;
    for (const subject of [...this.#shown.keys()].reverse()) this.#remove(subject);
    for (const session of this.#host.sessions.all) if (session.isActivated) this.#addSession(session);
    for (const subscription of this.#host.subscriptions.all) this.#addSubscription(subscription);
  }

  #showServer(): void {
    const host = this.#host, { store, sessions, subscriptions } = host;
    const at = (...path: string[]): number => getChild(store, store.get(Id.Server_ServerDiagnostics), ...path);
    this.#show(
      at("ServerDiagnosticsSummary"),
      ServerDiagnosticsSummaryDataType,
      (counters) => describeServer(host, counters),
    );
    this.#show(
      at("SubscriptionDiagnosticsArray"),
      arrayOf(SubscriptionDiagnosticsDataType),
      () => subscriptions.all.map((subscription) => describeSubscription(host, subscription)),
    );
    this.#show(
      at("SessionsDiagnosticsSummary", "SessionDiagnosticsArray"),
      arrayOf(SessionDiagnosticsDataType),
      (counters) => sessions.all.map((session) => describeSession(host, counters, session)),
    );
    this.#show(
      at("SessionsDiagnosticsSummary", "SessionSecurityDiagnosticsArray"),
      arrayOf(SessionSecurityDiagnosticsDataType),
      (counters) => sessions.all.map((session) => describeSecurity(counters, session)),
      ADMIN_ONLY,
    );
  }

  #addSession(session: Session): void {
    if (this.#shown.has(session) || !this.#hasRoom()) return;
    const host = this.#host, { sessionId: id } = session;
    const node = host.builder.add({ id, name: session.name || id, childId: (path) => childId(id, path) }, {
      nodeClass: OBJECT,
      defaultParent: Id.Server_ServerDiagnostics_SessionsDiagnosticsSummary,
      typeDefinition: Id.SessionDiagnosticsObjectType,
    });
    const at = (name: string): number => getChild(host.store, node, name);
    const stops = [
      this.#show(
        at("SessionDiagnostics"),
        SessionDiagnosticsDataType,
        (counters) => describeSession(host, counters, session),
      ),
      this.#show(
        at("SessionSecurityDiagnostics"),
        SessionSecurityDiagnosticsDataType,
        (counters) => describeSecurity(counters, session),
        ADMIN_ONLY,
      ),
      this.#show(
        at("SubscriptionDiagnosticsArray"),
        arrayOf(SubscriptionDiagnosticsDataType),
        () => host.subscriptions.of(session).map((subscription) => describeSubscription(host, subscription)),
      ),
    ];
    this.#shown.set(session, { node, stops });
  }

  #addSubscription(subscription: Subscription): void {
    if (!this.#hasRoom()) return;
    const host = this.#host, { store } = host;
    const node = host.builder.add({
      id: `ns=1;s=Diagnostics.Subscription.${subscription.id}`,
      name: `${subscription.id}`,
    }, {
      nodeClass: VARIABLE,
      defaultParent: Id.Server_ServerDiagnostics_SubscriptionDiagnosticsArray,
      typeDefinition: Id.SubscriptionDiagnosticsType,
      attributes: { dataType: SubscriptionDiagnosticsDataType.dataTypeId, valueRank: -1 },
    });
    const owner = this.#shown.get(subscription.session)?.node;
    if (owner) {
      store.addReference(getChild(store, owner, "SubscriptionDiagnosticsArray"), store.get(Id.HasComponent), node);
    }
    const stop = this.#show(node, SubscriptionDiagnosticsDataType, () => describeSubscription(host, subscription));
    this.#shown.set(subscription, { node, stops: [stop] });
  }

  #remove(subject: Session | Subscription): void {
    const shown = this.#shown.get(subject);
    if (!shown) return;
    this.#shown.delete(subject);
    this.#host.builder.delete(shown.node);
    for (const stop of shown.stops) stop();
  }

  #hasRoom(): boolean {
    const { slots, references, blobs } = this.#host.store;
    const pools = [slots, references.slots, blobs];
    return this.#counters !== undefined && pools.every(({ used, capacity }) => used < FULLEST_POOL * capacity - 256);
  }

  #show<T>(
    node: number,
    type: ComputedVariable<T>["type"],
    read: (counters: Counters) => T,
    access?: NodeAccess,
  ): () => void {
    return bindComputed(this.#host, { node, type, access, read: () => this.#counters && read(this.#counters) });
  }
}

function childId(sessionId: string, path: string): string {
  return `ns=1;s=Diagnostics.Session.${sessionId.slice(sessionId.lastIndexOf("=") + 1)}.${path.replaceAll("/", ".")}`;
}
