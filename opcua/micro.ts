/**
 * The core of the library alone: a Micro-profile server, and its values. `mod.ts` exports all this too, but a bundler
 * cannot leave out every trace of its other parts.
 *
 * @module
 */

// Values and their encodings
export type {
  BuiltinName,
  BuiltinValues,
  DataValue,
  DiagnosticInfo,
  ExpandedNodeId,
  ExtensionObject,
  LocalizedText,
  NodeId,
  QualifiedName,
  StatusCode,
  Variant,
  VariantOf,
} from "./types/builtin.ts";
export { isBad, isGood, StatusError, statusName } from "./types/status.ts";
/** The standard status codes by name, such as `Status.BadOutOfRange`. */
export * as Status from "./types/generated/status.ts";
/** The ids of the standard nodes, such as `Id.ObjectsFolder`. */
export * as Id from "./types/generated/ids.ts";
export * from "./codec/mod.ts";

// The server
export { Server } from "./server/server.ts";
export type { Application, ServerOptions } from "./server/options.ts";
export type { Monitor, MonitorOptions } from "./server/subscriptions/local_monitors.ts";
export type { PoolUsage } from "./storage/slots.ts";
export type { LimitName, Limits } from "./server/limits.ts";
export { type AccessControl, type Permissions, roleAccessControl } from "./server/access_control.ts";
export * from "./nodes/mod.ts";
export type { Logger, LogLevel } from "../hal/loop/logger.ts";

// For those who write a part
export { definePart, type PartHost, type ServerPart } from "./server/host.ts";
export { forEachOperation, type Service, service } from "./server/service.ts";
export type { CallRecord, WriteFilter, WriteRecord } from "./server/records.ts";
export type { Handler, Parked, Request, ServiceInfo, SessionNeed } from "./server/request.ts";
export type { Session } from "./server/sessions/session.ts";
export type { Steps } from "../hal/loop/work_queue.ts";
export type { Signal } from "../hal/loop/signal.ts";
export type * from "./server/low_level.ts";
