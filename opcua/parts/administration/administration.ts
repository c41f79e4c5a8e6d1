import type { User } from "../../nodes/data_source.ts";
import { administrationPack } from "../../nodes/packs/generated/administration.ts";
import { administrationTypesPack } from "../../nodes/packs/generated/administration_types.ts";
import { loadPack } from "../../nodes/packs/load.ts";
import { definePart, type PartHost, type ServerPart } from "../../server/host.ts";
import { adminGuard } from "../audit/admin_guard.ts";
import { controlsOf, type Secured } from "../security/secure.ts";
import { USER_MANAGEMENT } from "./ids.ts";
import { Operations } from "./operations.ts";
import { bindRoleSet } from "./role_set.ts";
import { bindServerConfiguration } from "./server_configuration.ts";
import { bindUserManagement } from "./user_management.ts";

/** What a server's administration offers. */
export interface AdministrationOptions {
  /** The program's own roles, beside `observer`, `operator` and `admin`. */
  readonly roles?: readonly string[];
  /**
   * When the server's certificate is replaced, the channels that use the old one are closed. Those of a user with one
   * of these roles stay open: for a controller that must not lose its connection.
   */
  readonly uninterruptedRoles?: readonly string[];
}

/**
 * Lets `admin` manage the server's certificate and trust list (Part 12, push model), and its users and roles (Part 18),
 * over an encrypted channel: `server.use(administration(await server.use(security({ pki, users }))))`. Users can be
 * managed when `users` is a file.
 */
export function administration(secured: Secured, options: AdministrationOptions = {}): ServerPart {
  return definePart("administration", (host: PartHost): void => {
    const { roles = [], uninterruptedRoles = [] } = options;
    const context = { ...controlsOf(secured), host, guard: host.use(adminGuard), operations: new Operations(host) };
    loadPack(host.store, administrationPack);
    bindServerConfiguration(context, (user: User) => user.roles.some((role) => uninterruptedRoles.includes(role)));
    bindRoleSet(context, roles);
    if (context.accounts) bindUserManagement({ ...context, accounts: context.accounts });
    else host.nodes.delete(USER_MANAGEMENT);
    // The members of the types are three times as many nodes as all else, so other work gets its turns in between.
    const queue = host.loop.workQueue();
    for (const pack of [...administrationTypesPack.requires, administrationTypesPack]) {
      queue.defer(() => loadPack(host.store, pack));
    }
  });
}
