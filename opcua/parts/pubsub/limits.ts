// The defaults and capacities of PubSub. This file imports nothing, so a configuration can be checked without the rest.

export const DEFAULT_PREFIX = "opcua";
export const DEFAULT_INTERVAL_MS = 1000, SHORTEST_INTERVAL_MS = 5, LONGEST_INTERVAL_MS = 86_400_000;
export const DEFAULT_KEY_FRAME_COUNT = 5;
export const DEFAULT_KEEP_ALIVE_MS = 5000;
/** Part 14 has a subscriber forget a sequence number after twice the time between keep-alives. */
export const DEFAULT_TIMEOUT_MS: number = 2 * DEFAULT_KEEP_ALIVE_MS;

/** Limits on the messages that wait to be sent on one connection. */
export const DEFAULT_QUEUE_SIZE = 100, MAX_QUEUE_SIZE = 10_000;
export const MAX_QUEUED_BYTES: number = 4 * 1024 * 1024;

/** The limit for one server. */
export const MAX_CONNECTIONS = 32;
/** The limits for one connection. */
export const MAX_WRITERS = 64, MAX_READERS = 64;
/** The limit for one data set. */
export const MAX_FIELDS = 1000;
/** The data set messages in a network message, which UADP counts in a byte. */
export const MAX_FRAMES = 255;
/** The longest name of a publisher, group, writer or field. */
export const MAX_NAME_LENGTH = 128;
