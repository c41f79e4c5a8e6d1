import { type EventHub, eventHub } from "../../events/event_hub.ts";
import { isOfType } from "../../events/filter/field.ts";
import { type EventRecord, idFieldOf } from "../../events/record.ts";
import { DEFAULT_RULE, MAY_MANAGE, type Viewer } from "../../../nodes/access.ts";
import { targetsOf } from "../../../nodes/navigate.ts";
import type { PartHost } from "../../../server/host.ts";
import type { NodeId } from "../../../types/builtin.ts";
import * as Id from "../../../types/generated/ids.ts";
import * as Status from "../../../types/generated/status.ts";
import { StatusError } from "../../../types/status.ts";
import type { Archive } from "../archive.ts";
import type { Read } from "../cursor.ts";
import type { EventEntry } from "../storage.ts";
import { entryOf, type StoredEvent } from "./stored_event.ts";

/** The bits of EventNotifier. */
const SUBSCRIBE = 1, HISTORY_READ = 4, HISTORY_WRITE = 8;

/** Says whether to record an event. `isOfType` tells whether it is of a type, or of one of that type's subtypes. */
export type EventChoice = (isOfType: (type: NodeId) => boolean) => boolean;

/** Records a server's events, and knows whose they are. */
export class EventLog {
  readonly host: PartHost;
  readonly archive: Archive;
  readonly hub: EventHub;

  constructor(host: PartHost, archive: Archive, chosen: EventChoice) {
    this.host = host;
    this.archive = archive;
    this.hub = host.use(eventHub);
    this.hub.raised.listen((fields) => {
      if (!chosen((type) => isOfType(host.store, fields, type))) return;
      archive.addEvent(entryOf({ fields, isAudit: this.isAudit(fields) }));
    });
    this.#markNotifiers();
    host.started.listen(() => this.#markNotifiers());
  }

  readonly read: Read<EventEntry> = (scan) => this.archive.scan((storage) => storage.readEvents(scan));

  isAudit(event: EventRecord): boolean {
    return isOfType(this.host.store, event, Id.AuditEventType);
  }

  /** Throws unless a node's events can be read, or edited. */
  checkNotifier(node: number, action: "read" | "edit"): void {
    const bits = this.host.store.attribute(node, "eventNotifier") ?? 0;
    if (!(bits & (action === "read" ? HISTORY_READ : HISTORY_WRITE))) {
      throw new StatusError(Status.BadHistoryOperationUnsupported);
    }
  }

  /** Whether an event is among a notifier's. */
  reports(notifier: number, event: EventRecord): boolean {
    const { store } = this.host;
    return notifier === store.find(Id.Server) || notifier === store.find(idFieldOf(event, "SourceNode")) ||
      this.hub.notifiersOf(event).has(notifier);
  }

  maySee(viewer: Viewer, { fields, isAudit }: StoredEvent): boolean {
    return isAudit ? (viewer.permissions(DEFAULT_RULE) & MAY_MANAGE) !== 0 : this.hub.route(fields).maySee(viewer);
  }

  #markNotifiers(): void {
    const { store } = this.host;
    const below = new Set([store.get(Id.Server)]);
    for (const node of below) {
      const bits = store.attribute(node, "eventNotifier") ?? 0;
      if (bits & SUBSCRIBE) store.set(node, { eventNotifier: bits | HISTORY_READ | HISTORY_WRITE });
      for (const target of targetsOf(store, node, Id.HasEventSource)) below.add(target);
    }
  }
}
