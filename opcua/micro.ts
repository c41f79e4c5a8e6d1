/**
 * The core of the library alone: a Micro-profile server, and its values. `mod.ts` exports all this too, but a bundler
 * cannot leave out every trace of its other parts.
 *
 * @module
 */

// Values and their encodings
export type {
  DataValue,
  DiagnosticInfo,
  ExpandedNodeId,
  ExtensionObject,
  LocalizedText,
  NodeId,
  QualifiedName,
  StatusCode,
  Variant,
} from "./types/builtin.ts";
export { isBad, isGood, StatusError, statusName } from "./types/status.ts";
/** The standard status codes by name, such as `Status.BadOutOfRange`. */
export * as Status from "./types/generated/status.ts";
/** The ids of the standard nodes, such as `Id.ObjectsFolder`. */
export * as Id from "./types/generated/ids.ts";
/** The standard structures and enumerations, such as `standard.Range`: each is a type and its descriptor. */
export * as standard from "./codec/generated/structures.ts";
/** The descriptors of the 25 built-in types, such as `builtin.Double`. */
export * as builtin from "./codec/builtin.ts";
export { arrayOf, matrixOf } from "./codec/arrays.ts";
export { enumerationOf, structureOf, unionOf } from "./codec/custom.ts";
export { defineStructure, pack, unpack } from "./codec/structure.ts";
export { decode, encode, type Enumeration, type Matrix, type Structure, type Type } from "./codec/type.ts";

// The server
export { Server } from "./server/server.ts";
export type { ServerOptions } from "./server/options.ts";
export type { Limits } from "./server/limits.ts";
export { type AccessControl, roleAccessControl } from "./server/access_control.ts";
export type { AddressSpace } from "./nodes/address_space.ts";
export type { Variable } from "./nodes/variable.ts";
export { ArgumentError } from "./nodes/method.ts";
export type { Logger } from "../hal/loop/logger.ts";

// For those who write a part
export { definePart, type PartHost, type ServerPart } from "./server/host.ts";
export { forEachOperation, type Service, service } from "./server/service.ts";
export type { Parked, Request } from "./server/request.ts";
export type { Session } from "./server/sessions/session.ts";
export type { Steps } from "../hal/loop/work_queue.ts";
