// The messages of the UA Connection Protocol, which come before any security.
import * as builtin from "../codec/builtin.ts";
import { type FieldTable, standardStructure } from "../codec/structure.ts";
import type { Structure } from "../codec/type.ts";
import type { StatusCode } from "../types/builtin.ts";

/** The longest endpoint URL and the longest reason in these messages, in bytes. */
export const MAX_HANDSHAKE_TEXT = 4096;

/** What one end can take. A limit of 0 is no limit. */
export interface Acknowledge {
  protocolVersion: number;
  receiveBufferSize: number;
  sendBufferSize: number;
  maxMessageSize: number;
  maxChunkCount: number;
}

export interface Hello extends Acknowledge {
  endpointUrl: string | null;
}

/** The first message of a server that calls a client. */
export interface ReverseHello {
  serverUri: string | null;
  endpointUrl: string | null;
}

/** The body of an ERR message, and of an abort chunk. */
export interface ErrorMessage {
  error: StatusCode;
  reason: string | null;
}

const sizes = (): FieldTable => ({
  ProtocolVersion: builtin.UInt32,
  ReceiveBufferSize: builtin.UInt32,
  SendBufferSize: builtin.UInt32,
  MaxMessageSize: builtin.UInt32,
  MaxChunkCount: builtin.UInt32,
});

function message<T>(name: string, fields: () => FieldTable): Structure<T> {
  return standardStructure(name, [0, 0], fields);
}

/** The encoding of `Acknowledge`. */
export const Acknowledge: Structure<Acknowledge> = message("Acknowledge", sizes);
/** The encoding of `Hello`. */
export const Hello: Structure<Hello> = message("Hello", () => ({ ...sizes(), EndpointUrl: builtin.String }));
/** The encoding of `ReverseHello`. */
export const ReverseHello: Structure<ReverseHello> = message(
  "ReverseHello",
  () => ({ ServerUri: builtin.String, EndpointUrl: builtin.String }),
);
/** The encoding of `ErrorMessage`. */
export const ErrorMessage: Structure<ErrorMessage> = message(
  "Error",
  () => ({ Error: builtin.StatusCode, Reason: builtin.String }),
);
