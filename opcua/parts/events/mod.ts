// What the library exports of events: the part, and every type that its signatures name.
export { type Events, events, type EventType } from "./events.ts";
export type { EventDetails, EventInit } from "./event_hub.ts";
export type { EventRecord } from "./record.ts";
