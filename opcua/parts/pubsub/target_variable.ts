import { WRITABLE } from "../../nodes/attributes.ts";
import type { Caller } from "../../nodes/data_source.ts";
import { failureOf } from "../../nodes/callback.ts";
import type { PartHost } from "../../server/host.ts";
import { type DataValue, type NodeId, NULL_VARIANT, type StatusCode } from "../../types/builtin.ts";
import { Ticks } from "../../types/date_time.ts";
import * as Status from "../../types/generated/status.ts";
import { NULL_NODE_ID } from "../../types/node_id.ts";
import { isBad, isGood, StatusError } from "../../types/status.ts";
import { builtinTypeOf, variableNode } from "./data_set.ts";
import { valueAs } from "./messages/json_field.ts";
import type { Field } from "./messages/message.ts";

/** No message is signed, so whoever sent it counts as a nameless operator, and never as more. */
const SENDER: Caller = { sessionId: NULL_NODE_ID, user: { name: undefined, roles: ["operator"] } };

/** A local variable that a reader writes a field into. */
export class TargetVariable {
  readonly #host: PartHost;
  readonly #id: NodeId;
  readonly #onRefusal: (reason: string) => void;
  #isWriting: boolean = false;
  /** The newest field that came while a write was under way. */
  #next: Field | undefined;

  /** Throws if a reader may not write the variable. */
  constructor(host: PartHost, id: NodeId, onRefusal: (reason: string) => void) {
    this.#host = host;
    this.#id = id;
    this.#onRefusal = onRefusal;
    this.#permittedNode();
  }

  write(field: Field): void {
    this.#next = this.#isWriting ? field : undefined;
    if (this.#isWriting) return;
    try {
      const node = this.#permittedNode();
      this.#store(node, valueAs(field, builtinTypeOf(this.#host, node)));
    } catch (error) {
      this.#isWriting = false;
      this.#onRefusal(failureOf(this.#host.loop, () => `Writing ${this.#id}`, error).message);
    }
  }

  /** The publisher has fallen silent. */
  markStale(): void {
    const { store, nodes } = this.#host;
    if (!nodes.has(this.#id)) return;
    const node = store.get(this.#id);
    if (store.sources[node]?.hooks.write || !isGood(store.status[node])) return;
    store.setStatus(node, Status.UncertainNoCommunicationLastUsableValue);
  }

  /** Asked at every write, as a node's access can change. */
  #permittedNode(): number {
    const { store, accessControl } = this.#host, node = variableNode(this.#host, this.#id);
    if (!(store.accessLevel[node] & WRITABLE)) throw new StatusError(Status.BadNotWritable, `${this.#id} is read-only`);
    const access = store.accessRules.get(store.accessRule[node]);
    if (!access.encrypted && accessControl(SENDER.user, access).write) return node;
    const reason = `A reader may not write ${this.#id}: its messages are unsigned, so it has only an operator's rights`;
    throw new StatusError(Status.BadUserAccessDenied, reason);
  }

  #store(node: number, { value = NULL_VARIANT, status = Status.Good, sourceTimestamp }: DataValue): void {
    const { store, check } = this.#host, hooks = store.sources[node]?.hooks;
    // What stands behind a variable may drive something, so it gets no value that is in doubt.
    if (hooks?.write && !isGood(status)) throw new StatusError(status, `The field for ${this.#id} is not Good`);
    const time = sourceTimestamp && new Ticks().setDate(sourceTimestamp);
    if (isBad(status)) return store.setStatus(node, status, time);
    const conformed = check.conform(check.demandOf(node), value);
    if (!hooks?.write) return store.setValue(node, conformed, status, time);
    this.#isWriting = true;
    const write = { node, value: conformed, part: conformed, range: undefined, caller: SENDER };
    hooks.write(write, (status) => this.#onWritten(status));
  }

  #onWritten(status: StatusCode): void {
    this.#isWriting = false;
    if (isBad(status)) this.#onRefusal(new StatusError(status, `${this.#id} refused the value`).message);
    if (this.#next) this.write(this.#next);
  }
}
