import { transportBytes } from "../channel/transport.ts";
import { MAX_DEPTH } from "../codec/reader.ts";
import { MAX_ACCESS_RULES } from "../nodes/access.ts";
import { MAX_IDENTIFIER_BYTES } from "../nodes/node_index.ts";
import { MAX_PATH_LENGTH } from "../nodes/translate.ts";
import { MAX_INDEX_RANGE_LENGTH } from "../types/index_range.ts";
import { BYTES_PER_VALUE } from "./decoded_memory.ts";

/** One capacity or time limit: its default, its range, and what it bounds. */
export interface LimitRule {
  readonly default: number;
  readonly min: number;
  readonly max: number;
  readonly meaning: string;
}

const GARBAGE_FACTOR = 4;
const KIB = 1024, MIB = 1024 * KIB, HOUR_MS = 3_600_000;

function limit(byDefault: number, [min, max]: [number, number], meaning: string): LimitRule {
  return { default: byDefault, min, max, meaning };
}

/** So much of each event filter does not count against `maxFilterBytes`. */
export const SMALL_FILTER_BYTES = 32 * KIB;

/** The name of a limit. */
export type LimitName =
  | "maxNodes"
  | "maxReferences"
  | "maxNodeBytes"
  | "maxConnections"
  | "maxChunkSize"
  | "maxMessageSize"
  | "maxArrayLength"
  | "maxStringLength"
  | "handshakeTimeoutMs"
  | "stallTimeoutMs"
  | "maxTokenLifetimeMs"
  | "maxSessions"
  | "maxSessionTimeoutMs"
  | "maxContinuationPoints"
  | "maxParkedBytes"
  | "maxDecodedBytes"
  | "maxNodesPerRequest"
  | "maxOperationsPerRequest"
  | "maxSubscriptions"
  | "maxSubscriptionsPerSession"
  | "maxPublishRequests"
  | "minPublishingIntervalMs"
  | "maxMonitoredItems"
  | "maxEventItems"
  | "maxFilterBytes"
  | "maxQueueSize"
  | "maxQueuedBytes"
  | "maxRetransmissionBytes"
  | "maxTriggerLinks";

/** The one table of limits. Pools are made from it at start, and ServerCapabilities shows the same numbers. */
export const LIMIT_RULES: Readonly<Record<LimitName, LimitRule>> = {
  maxNodes: limit(12_000, [200, 10_000_000], "nodes, the standard ones included"),
  maxReferences: limit(48_000, [400, 50_000_000], "references"),
  maxNodeBytes: limit(4 * MIB, [32 * KIB, 1024 * MIB], "bytes of ids, names, texts and values"),
  maxConnections: limit(64, [1, 10_000], "TCP connections"),
  maxChunkSize: limit(64 * KIB, [8 * KIB, 16 * MIB], "bytes in a chunk"),
  maxMessageSize: limit(512 * KIB, [16 * KIB, 256 * MIB], "bytes in a request or a response"),
  maxArrayLength: limit(131_072, [128, 256 * MIB], "elements in an array that a client sends"),
  maxStringLength: limit(256 * KIB, [8 * KIB, 256 * MIB], "bytes in a String or ByteString that a client sends"),
  handshakeTimeoutMs: limit(10_000, [100, HOUR_MS], "time from connecting to an open channel"),
  stallTimeoutMs: limit(30_000, [100, HOUR_MS], "time that a client may take none of its answer"),
  maxTokenLifetimeMs: limit(HOUR_MS, [1000, 24 * HOUR_MS], "lifetime of a channel's keys"),
  maxSessions: limit(50, [1, 10_000], "sessions"),
  maxSessionTimeoutMs: limit(600_000, [1000, 24 * HOUR_MS], "time that a silent session is kept"),
  maxContinuationPoints: limit(32, [1, 1000], "a session's continuation points, for Browse and for history each"),
  maxParkedBytes: limit(MIB, [16 * KIB, 1024 * MIB], "bytes of a session's requests that wait for a device"),
  maxDecodedBytes: limit(8 * MIB, [16 * KIB, 1024 * MIB], "bytes of decoded requests; beyond it they take turns"),
  maxNodesPerRequest: limit(5000, [1, 1_000_000], "nodes or items in a Read, a Write or a monitoring request"),
  maxOperationsPerRequest: limit(1000, [1, 1_000_000], "operations in any other request"),
  maxSubscriptions: limit(200, [1, 100_000], "subscriptions"),
  maxSubscriptionsPerSession: limit(50, [1, 100_000], "subscriptions of one session"),
  maxPublishRequests: limit(16, [2, 1000], "a session's waiting Publish requests"),
  minPublishingIntervalMs: limit(5, [1, 60_000], "shortest publishing interval"),
  maxMonitoredItems: limit(20_000, [1, 10_000_000], "monitored items"),
  maxEventItems: limit(1000, [1, 100_000], "monitored items for events"),
  maxFilterBytes: limit(32 * MIB, [16 * KIB, 1024 * MIB], "bytes of event filters, beyond 32 KiB of each"),
  maxQueueSize: limit(10_000, [1, 1_000_000], "notifications in one item's queue"),
  maxQueuedBytes: limit(8 * MIB, [16 * KIB, 1024 * MIB], "bytes of all queued notifications"),
  maxRetransmissionBytes: limit(4 * MIB, [16 * KIB, 1024 * MIB], "bytes of messages kept for Republish"),
  maxTriggerLinks: limit(2000, [1, 1_000_000], "triggering links"),
};

/** The other limits that a client can meet. They cannot be set. The first five belong to layers below the server. */
export const FIXED_LIMITS = {
  nestingDepth: MAX_DEPTH,
  identifierBytes: MAX_IDENTIFIER_BYTES,
  indexRangeLength: MAX_INDEX_RANGE_LENGTH,
  browsePathLength: MAX_PATH_LENGTH,
  accessSettings: MAX_ACCESS_RULES,
  /** Before it has logged in, a client has nothing larger to send than two chains of certificates. */
  messageBytesBeforeLogin: 80 * KIB,
  /** Connections beyond `maxConnections` that may be logging in, so that a user with priority gets through. */
  reserveConnections: 4,
  /** What a client says of itself is kept only this far, since a session holds it for long. */
  clientTextLength: 256,
  locales: 16,
  /** The deadline of a parked request that gives no timeout hint, or a longer one. */
  parkedMs: 600_000,
  /** The longest that a subscription outlives its client. */
  subscriptionLifetimeMs: HOUR_MS,
  samplingIntervalMs: HOUR_MS,
  eventFilterBytes: 64 * KIB,
  selectClauses: 512,
  whereOperands: 256,
  likePatternLength: 256,
  commentLength: 1024,
  /** Values or events of one node in one answer to HistoryRead. */
  historyResults: 10_000,
} as const;

/** A server's capacities and time limits. */
export type Limits = Readonly<Record<LimitName, number>>;

/** The defaults, with some replaced. Throws a RangeError for an unknown name or a number out of range. */
export function resolveLimits(given: Partial<Limits> = {}): Limits {
  const limits = Object.fromEntries(Object.entries(LIMIT_RULES).map(([name, rule]) => [name, rule.default]));
  for (const [name, value] of Object.entries(given)) {
    if (!Object.hasOwn(LIMIT_RULES, name)) throw new RangeError(`There is no limit ${name}`);
    const { min, max } = LIMIT_RULES[name as LimitName];
    if (value === undefined) continue;
    if (!Number.isInteger(value) || value < min || value > max) {
      throw new RangeError(`The limit ${name} must be a whole number from ${min} to ${max}, not ${value}`);
    }
    limits[name] = value;
  }
  return limits as Limits;
}

/** The bytes of changes and events that may wait for the turn of a client with many items. */
export function backlogBytes({ maxQueuedBytes, maxMessageSize }: Limits): number {
  return Math.max(maxQueuedBytes / 2, 4 * maxMessageSize);
}

/** About the most bytes that the pools hold when every one is full. Memory is only resident once it has been used. */
export function memoryBudget(limits: Limits): number {
  const blobOverhead = 1.5;
  const nodes = 130 * limits.maxNodes + 36 * limits.maxReferences + blobOverhead * limits.maxNodeBytes;
  const connections = limits.maxConnections + FIXED_LIMITS.reserveConnections;
  // A connection may hold a response that is half made. The server has four more.
  const buffers = connections * (transportBytes(limits) + limits.maxMessageSize) + 4 * limits.maxMessageSize;
  // The oldest request is decoded to its end even when the pool is full, and each of its bytes may be a value. Every other
  // may have had one slice. The engine lets such garbage grow to several times that before it collects it.
  const values = limits.maxDecodedBytes + (BYTES_PER_VALUE + connections) * limits.maxMessageSize;
  const decoded = GARBAGE_FACTOR * values;
  const filters = limits.maxFilterBytes + limits.maxEventItems * SMALL_FILTER_BYTES;
  // A session's continuation points for history may keep as much as its parked requests.
  const continuations = limits.maxParkedBytes;
  const items = 500 * limits.maxMonitoredItems + backlogBytes(limits) + filters +
    blobOverhead * (limits.maxQueuedBytes + limits.maxRetransmissionBytes);
  return Math.round(nodes + buffers + decoded + items + limits.maxSessions * (limits.maxParkedBytes + continuations));
}
