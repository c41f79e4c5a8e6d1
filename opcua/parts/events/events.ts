import { type ArgumentSpecs, type ArgumentValues, namedTypes } from "../../nodes/method.ts";
import type { NodeOptions } from "../../nodes/node_options.ts";
import { toVariant } from "../../nodes/typed.ts";
import { definePart, type PartHost, type ServerPart } from "../../server/host.ts";
import type { NodeId } from "../../types/builtin.ts";
import * as Id from "../../types/generated/ids.ts";
import { type EventDetails, type EventHub, eventHub, type EventInit } from "./event_hub.ts";
import { checkEventType } from "./filter/field.ts";

/** An event type of the program's own. */
export interface EventType<Fields> {
  /** The type's node. */
  readonly id: NodeId;
  /** Raises an event of this type. */
  raise(event: EventDetails & { readonly fields: Fields }): void;
}

/** A server's events. */
export interface Events {
  /** Adds an event type, by default below BaseEventType, with a property for each field. */
  addType<const Fields extends ArgumentSpecs>(
    options: NodeOptions & { readonly fields: Fields },
  ): EventType<ArgumentValues<Fields>>;
  /** Raises an event of any type. Clients get it from its source, from the notifiers above that, and from the Server. */
  raise(event: EventInit): void;
  /** Lets clients subscribe to an object's events, and to those of the sources below it. `above` is by default the Server. */
  addNotifier(object: NodeId, above?: NodeId): void;
  /** Has a notifier report the events about a node. */
  addSource(source: NodeId, notifier: NodeId): void;
}

class ServerEvents implements Events {
  readonly #host: PartHost;
  readonly #hub: EventHub;

  constructor(host: PartHost) {
    this.#host = host;
    this.#hub = host.use(eventHub);
  }

  addType<const Fields extends ArgumentSpecs>(
    options: NodeOptions & { readonly fields: Fields },
  ): EventType<ArgumentValues<Fields>> {
    const { nodes, store } = this.#host;
    const parent = store.idOf(checkEventType(store, options.parent ?? Id.BaseEventType));
    const declared = namedTypes(options.fields);
    const id = nodes.addObjectType({ ...options, parent });
    for (const field of declared) nodes.addProperty({ ...field, parent: id });
    return {
      id,
      raise: (event): void => {
        const fields = Object.fromEntries(
          declared.map(({ name, type }) => [name, toVariant(type, event.fields[name])]),
        );
        this.#hub.raise({ ...event, type: id, fields });
      },
    };
  }

  raise(event: EventInit): void {
    this.#hub.raise(event);
  }

  addNotifier(object: NodeId, above: NodeId = Id.Server): void {
    const { nodes, store } = this.#host, node = store.get(object);
    store.set(node, { eventNotifier: (store.attribute(node, "eventNotifier") ?? 0) | 1 });
    nodes.addReference(above, Id.HasNotifier, object);
  }

  addSource(source: NodeId, notifier: NodeId): void {
    this.#host.nodes.addReference(notifier, Id.HasEventSource, source);
  }
}

/**
 * The part that gives a server events.
 *
 * ```ts
 * import { events, Server } from "../../../mod.ts";
 *
 * const server = new Server({ port: 0 });
 * const jam = server.use(events()).addType({ name: "JamEventType", fields: { Station: "UInt16" } });
 * jam.raise({ message: "Station 3 is jammed", severity: 700, fields: { Station: 3 } });
 * server.runShutdown();
 * ```
 */
export function events(): ServerPart<Events> {
  return definePart("events", (host) => new ServerEvents(host));
}
