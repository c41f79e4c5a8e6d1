import type { NodeStore } from "../../nodes/store.ts";
import type { PartHost, ServerPart } from "../../server/host.ts";
import { type NodeId, NULL_VARIANT, type Variant } from "../../types/builtin.ts";

/** How the calls of one method go on record. */
export interface MethodAudit {
  /** A subtype of AuditUpdateMethodEventType, which is the default. */
  readonly eventType?: NodeId;
  /** Whether that type is only for a call that succeeds. */
  readonly isTypeForSuccess?: boolean;
  /** What the call is about, such as a user's name, for the log. The inputs may be of any type. */
  subject?(inputs: readonly Variant[]): string | undefined;
  /** The positions of the inputs that no record may hold, such as a password. */
  readonly secretInputs?: readonly number[];
  /** For a call that comes often and changes nothing, such as a file's Read: a repeat is recorded once a minute. */
  readonly isRoutine?: boolean;
}

/** The methods that have a `MethodAudit`. They are known by name, as a client may call the one of the object's type. */
class MethodAudits {
  readonly #store: NodeStore;
  readonly #byName: Map<string | null, Map<NodeId, MethodAudit>> = new Map();

  constructor(store: NodeStore) {
    this.#store = store;
  }

  set(objectId: NodeId, methodId: NodeId, audit: MethodAudit): void {
    this.#byName.getOrInsert(this.#nameOf(methodId), new Map()).set(objectId, audit);
  }

  get(objectId: NodeId, methodId: NodeId): MethodAudit | undefined {
    return this.#byName.get(this.#nameOf(methodId))?.get(objectId);
  }

  /** The inputs with null for each secret. A call that fits no signature may have a secret anywhere, and keeps none. */
  withoutSecrets(objectId: NodeId, methodId: NodeId, inputs: readonly Variant[], fits: boolean): readonly Variant[] {
    const namesakes = this.#byName.get(this.#nameOf(methodId));
    if (!fits) return namesakes?.values().some(({ secretInputs }) => secretInputs) ? [] : inputs;
    const secrets = namesakes?.get(objectId)?.secretInputs;
    return secrets ? inputs.map((input, at) => secrets.includes(at) ? NULL_VARIANT : input) : inputs;
  }

  #nameOf(methodId: NodeId): string | null {
    return this.#store.browseNameOf(this.#store.get(methodId)).name;
  }
}

/** The table that the audit log consults. */
export const methodAudits: ServerPart<MethodAudits> = ({ store }: PartHost): MethodAudits => new MethodAudits(store);

/** The `subject` of a method whose first input names what it is about. */
export function firstText([first]: readonly Variant[]): string | undefined {
  return typeof first?.value === "string" ? first.value : undefined;
}
