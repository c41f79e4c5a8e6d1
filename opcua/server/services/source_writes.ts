// Writes that are handed to a source, and are answered once it has taken them.
import { Fifo } from "../../../hal/loop/fifo.ts";
import { Attribute } from "../../nodes/attributes.ts";
import type { StatusCode, Variant } from "../../types/builtin.ts";
import * as Status from "../../types/generated/status.ts";
import type { WriteListeners } from "../records.ts";
import type { Session } from "../sessions/session.ts";
import { PendingOperations } from "./pending_operations.ts";

/** The writes of one request that went to sources. */
export class SourceWrites extends PendingOperations {
  /** The writes that did not end Good, by their index in the request. */
  readonly failures: Map<number, StatusCode> = new Map();

  note(index: number, status: StatusCode): void {
    if (status !== Status.Good) this.failures.set(index, status);
  }
}

interface ScalarType {
  readonly name: Variant["type"];
  read(view: DataView, at: number): boolean | number;
}

/** The built-in types that a number or a Boolean holds exactly, by a scalar Variant's first byte (Part 6, 5.1.2). */
const SCALAR_TYPES: Readonly<Record<number, ScalarType>> = {
  1: { name: "Boolean", read: (view, at) => view.getUint8(at) !== 0 },
  2: { name: "SByte", read: (view, at) => view.getInt8(at) },
  3: { name: "Byte", read: (view, at) => view.getUint8(at) },
  4: { name: "Int16", read: (view, at) => view.getInt16(at, true) },
  5: { name: "UInt16", read: (view, at) => view.getUint16(at, true) },
  6: { name: "Int32", read: (view, at) => view.getInt32(at, true) },
  7: { name: "UInt32", read: (view, at) => view.getUint32(at, true) },
  10: { name: "Float", read: (view, at) => view.getFloat32(at, true) },
  11: { name: "Double", read: (view, at) => view.getFloat64(at, true) },
};

/** Whether the Variant at `start` is one that a `ScalarWrite` can carry. */
export function isPlainScalar(view: DataView, start: number): boolean {
  return SCALAR_TYPES[view.getUint8(start)] !== undefined;
}

/** One number or Boolean on its way to a source. It is used again, so such a write makes no Variant and no closure. */
export class ScalarWrite {
  static readonly #spare: Fifo<ScalarWrite> = new Fifo();
  value: boolean | number = 0;
  #type: Variant["type"] = "Null";
  #node: number = 0;
  #index: number = 0;
  #session: Session | undefined;
  #listeners: WriteListeners | undefined;
  #writes: SourceWrites | undefined;
  #finished: (() => void) | undefined;

  /** One that holds the value of the Variant at `start`. */
  static of(view: DataView, start: number): ScalarWrite {
    const write = ScalarWrite.#spare.shift() ?? new ScalarWrite(), type = SCALAR_TYPES[view.getUint8(start)];
    write.#type = type.name;
    write.value = type.read(view, start + 1);
    return write;
  }

  /** Counts it in as the write at `index` of a request. */
  begin(writes: SourceWrites, index: number, node: number, session: Session, listeners: WriteListeners): void {
    this.#listeners = listeners;
    this.#writes = writes;
    this.#finished = writes.expect();
    this.#index = index;
    this.#node = node;
    this.#session = session;
  }

  readonly done = (status: StatusCode): void => {
    const session = this.#session!, finished = this.#finished!, node = this.#node, attribute = Attribute.Value;
    this.#writes!.note(this.#index, status);
    if (this.#listeners!.anyWants(session, node, attribute, status)) {
      const value = { type: this.#type, value: this.value } as Variant;
      this.#listeners!.tell({ session, node, attribute, indexRange: null, value, status });
    }
    this.#session =
      this.#listeners =
      this.#writes =
      this.#finished =
        undefined;
    ScalarWrite.#spare.push(this);
    finished();
  };
}
