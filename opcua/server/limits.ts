import { transportBytes } from "../channel/transport.ts";
import { MAX_DEPTH } from "../codec/reader.ts";
import { MAX_ACCESS_RULES } from "../nodes/access.ts";
import { MAX_IDENTIFIER_BYTES } from "../nodes/node_index.ts";
import { MAX_PATH_LENGTH } from "../nodes/translate.ts";
import { MAX_INDEX_RANGE_LENGTH } from "../types/index_range.ts";
import { BYTES_PER_VALUE } from "./decoded_memory.ts";

/** One capacity or time limit: its default and its range. */
export interface LimitRule {
  readonly default: number;
  readonly min: number;
  readonly max: number;
}

const GARBAGE_FACTOR = 4;
const KIB = 1024, MIB = 1024 * KIB, HOUR_MS = 3_600_000;

function limit(byDefault: number, [min, max]: [number, number]): LimitRule {
  return { default: byDefault, min, max };
}

/** So much of each event filter does not count against `maxFilterBytes`. */
export const SMALL_FILTER_BYTES = 32 * KIB;

/** A server's capacities and time limits. */
export type Limits = {
  /** Nodes, the standard ones included. */
  readonly maxNodes: number;
  /** References. */
  readonly maxReferences: number;
  /** Bytes of ids, names, texts and values. */
  readonly maxNodeBytes: number;
  /** TCP connections. */
  readonly maxConnections: number;
  /** Bytes in a chunk. */
  readonly maxChunkSize: number;
  /** Bytes in a request or a response. */
  readonly maxMessageSize: number;
  /** Elements in an array that a client sends. */
  readonly maxArrayLength: number;
  /** Bytes in a String or ByteString that a client sends. */
  readonly maxStringLength: number;
  /** Time from connecting to an open channel. */
  readonly handshakeTimeoutMs: number;
  /** Time that a client may take none of its answer. */
  readonly stallTimeoutMs: number;
  /** Lifetime of a channel's keys. */
  readonly maxTokenLifetimeMs: number;
  /** Sessions. */
  readonly maxSessions: number;
  /** Time that a silent session is kept. */
  readonly maxSessionTimeoutMs: number;
  /** A session's continuation points, for Browse and for history each. */
  readonly maxContinuationPoints: number;
  /** Bytes of a session's requests that wait for a device. */
  readonly maxParkedBytes: number;
  /** Bytes of decoded requests; beyond it they take turns. */
  readonly maxDecodedBytes: number;
  /** Nodes or items in a Read, a Write or a monitoring request. */
  readonly maxNodesPerRequest: number;
  /** Operations in any other request. */
  readonly maxOperationsPerRequest: number;
  /** Subscriptions. */
  readonly maxSubscriptions: number;
  /** Subscriptions of one session. */
  readonly maxSubscriptionsPerSession: number;
  /** A session's waiting Publish requests. */
  readonly maxPublishRequests: number;
  /** Shortest publishing interval. */
  readonly minPublishingIntervalMs: number;
  /** Monitored items. */
  readonly maxMonitoredItems: number;
  /** Monitored items for events. */
  readonly maxEventItems: number;
  /** Bytes of event filters, beyond 32 KiB of each. */
  readonly maxFilterBytes: number;
  /** Notifications in one item's queue. */
  readonly maxQueueSize: number;
  /** Bytes of all queued notifications. */
  readonly maxQueuedBytes: number;
  /** Bytes of messages kept for Republish. */
  readonly maxRetransmissionBytes: number;
  /** Triggering links. */
  readonly maxTriggerLinks: number;
};

/** The name of a limit. */
export type LimitName = keyof Limits;

/** The one table of limits. Pools are made from it at start, and ServerCapabilities shows the same numbers. */
export const LIMIT_RULES: Readonly<Record<LimitName, LimitRule>> = {
  maxNodes: limit(12_000, [200, 10_000_000]),
  maxReferences: limit(48_000, [400, 50_000_000]),
  maxNodeBytes: limit(4 * MIB, [32 * KIB, 1024 * MIB]),
  maxConnections: limit(64, [1, 10_000]),
  maxChunkSize: limit(64 * KIB, [8 * KIB, 16 * MIB]),
  maxMessageSize: limit(512 * KIB, [16 * KIB, 256 * MIB]),
  maxArrayLength: limit(131_072, [128, 256 * MIB]),
  maxStringLength: limit(256 * KIB, [8 * KIB, 256 * MIB]),
  handshakeTimeoutMs: limit(10_000, [100, HOUR_MS]),
  stallTimeoutMs: limit(30_000, [100, HOUR_MS]),
  maxTokenLifetimeMs: limit(HOUR_MS, [1000, 24 * HOUR_MS]),
  maxSessions: limit(50, [1, 10_000]),
  maxSessionTimeoutMs: limit(600_000, [1000, 24 * HOUR_MS]),
  maxContinuationPoints: limit(32, [1, 1000]),
  maxParkedBytes: limit(MIB, [16 * KIB, 1024 * MIB]),
  maxDecodedBytes: limit(8 * MIB, [16 * KIB, 1024 * MIB]),
  maxNodesPerRequest: limit(5000, [1, 1_000_000]),
  maxOperationsPerRequest: limit(1000, [1, 1_000_000]),
  maxSubscriptions: limit(200, [1, 100_000]),
  maxSubscriptionsPerSession: limit(50, [1, 100_000]),
  maxPublishRequests: limit(16, [2, 1000]),
  minPublishingIntervalMs: limit(5, [1, 60_000]),
  maxMonitoredItems: limit(20_000, [1, 10_000_000]),
  maxEventItems: limit(1000, [1, 100_000]),
  maxFilterBytes: limit(32 * MIB, [16 * KIB, 1024 * MIB]),
  maxQueueSize: limit(10_000, [1, 1_000_000]),
  maxQueuedBytes: limit(8 * MIB, [16 * KIB, 1024 * MIB]),
  maxRetransmissionBytes: limit(4 * MIB, [16 * KIB, 1024 * MIB]),
  maxTriggerLinks: limit(2000, [1, 1_000_000]),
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
