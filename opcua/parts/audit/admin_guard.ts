import type { NodeAccess } from "../../nodes/access.ts";
import type { ArgumentSpecs, MethodSignature } from "../../nodes/method.ts";
import type { NodeOptions } from "../../nodes/node_options.ts";
import type { PartHost, ServerPart } from "../../server/host.ts";
import type { NodeId } from "../../types/builtin.ts";
import * as Id from "../../types/generated/ids.ts";
import { auditLog } from "./audit.ts";
import { type MethodAudit, methodAudits } from "./method_audits.ts";

/** Only `admin` may read, write or call, and only on an encrypted channel. */
const ADMIN_ONLY: NodeAccess = { read: [], write: [], call: [], encrypted: true };

type None = Record<never, never>;

/**
 * Keeps nodes for `admin` on an encrypted channel. Another role gets BadUserAccessDenied and another channel
 * BadSecurityModeInsufficient. Every call and every refusal goes to the audit log.
 */
export class AdminGuard {
  readonly #host: PartHost;

  constructor(host: PartHost) {
    this.#host = host;
    host.use(auditLog);
  }

  /** Guards a node and all that it is made of. A method's arguments stay readable, as clients read them to call it. */
  restrict(id: NodeId): void {
    const { nodes } = this.#host;
    nodes.setAccess(id, ADMIN_ONLY);
    for (const child of nodes.browse(id, { type: Id.Aggregates })) {
      if (!/^(In|Out)putArguments$/.test(child.name.name ?? "")) this.restrict(child.id);
    }
  }

  /** Adds a guarded method to `options.parent`. */
  addMethod<const Inputs extends ArgumentSpecs = None, const Outputs extends ArgumentSpecs = None>(
    options: NodeOptions & MethodSignature<Inputs, Outputs> & { readonly parent: NodeId },
    audit: MethodAudit = {},
  ): NodeId {
    const id = this.#host.nodes.addMethod<Inputs, Outputs>(options);
    this.#guard(options.parent, id, audit);
    return id;
  }

  /** Puts a function behind the method of that name which an object has from its type, and guards it. */
  bindMethod<const Inputs extends ArgumentSpecs = None, const Outputs extends ArgumentSpecs = None>(
    objectId: NodeId,
    name: string,
    signature: MethodSignature<Inputs, Outputs>,
    audit: MethodAudit = {},
  ): NodeId {
    const { nodes } = this.#host, id = nodes.child(objectId, name);
    nodes.bindMethod(id, signature);
    this.#guard(objectId, id, audit);
    return id;
  }

  #guard(objectId: NodeId, methodId: NodeId, audit: MethodAudit): void {
    this.#host.nodes.setAccess(methodId, ADMIN_ONLY);
    this.#host.use(methodAudits).set(objectId, methodId, audit);
  }
}

/** The guard of a server's administrative nodes. */
export const adminGuard: ServerPart<AdminGuard> = (host: PartHost): AdminGuard => new AdminGuard(host);
