// What clients have written and called, for the parts that keep a record of it.
import type { NodeId, StatusCode, Variant } from "../types/builtin.ts";
import type { Session } from "./sessions/session.ts";

/** A client's write, taken or refused. */
export interface WriteRecord {
  readonly session: Session;
  /** The node's row in the store; 0 for an unknown node. */
  readonly node: number;
  readonly attribute: number;
  readonly indexRange: string | null;
  readonly value: Variant;
  readonly status: StatusCode;
}

/** A client's call, made or refused. */
export interface CallRecord {
  readonly session: Session;
  readonly objectId: NodeId;
  readonly methodId: NodeId;
  readonly inputs: readonly Variant[];
  readonly status: StatusCode;
}

/** Chooses writes before their values are decoded, so that the others cost nothing. */
export type WriteFilter = (session: Session, node: number, attribute: number, status: StatusCode) => boolean;

/** Those who want to hear of writes, each with its own filter. */
export class WriteListeners {
  readonly #all: { readonly listener: (write: WriteRecord) => void; readonly wants: WriteFilter }[] = [];

  add(listener: (write: WriteRecord) => void, wants: WriteFilter = () => true): void {
    this.#all.push({ listener, wants });
  }

  get hasAny(): boolean {
    return this.#all.length > 0;
  }

  anyWants(session: Session, node: number, attribute: number, status: StatusCode): boolean {
    for (let index = 0; index < this.#all.length; index++) {
      if (this.#all[index].wants(session, node, attribute, status)) return true;
    }
    return false;
  }

  tell(write: WriteRecord): void {
    for (const { listener, wants } of this.#all) {
      if (wants(write.session, write.node, write.attribute, write.status)) listener(write);
    }
  }
}
