import { pack } from "../../opcua/codec/structure.ts";
import * as Id from "../../opcua/types/generated/ids.ts";
import { EventFilter } from "../../opcua/codec/generated/structures.ts";

/** The select clause for a path such as `ActiveState/Id`. */
export function clause(path, typeDefinitionId = Id.BaseEventType) {
  return {
    typeDefinitionId,
    browsePath: path.split("/").map((name) => ({ namespace: 0, name })),
    attributeId: 13,
    indexRange: null,
  };
}

/** Makes an event item through a `WireClient`. */
export function watchEvents(client, subscriptionId, select, { notifier = Id.Server, where = [], ...parameters } = {}) {
  const selectClauses = select.map((each) => typeof each === "string" ? clause(each) : each);
  const filter = pack(EventFilter, { selectClauses, whereClause: { elements: where } });
  return client.monitor(subscriptionId, notifier, { item: { attributeId: 12 }, queueSize: 100, filter, ...parameters });
}

/** The plain field values of each event in a Publish response. */
export const rowsOf = (response) => response.events.map(({ eventFields }) => eventFields.map(({ value }) => value));
