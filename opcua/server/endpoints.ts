import type { Address } from "../../hal/loop/network.ts";
import { UserTokenType } from "../codec/generated/structures.ts";
import type { ServerChannel } from "./connections/server_channel.ts";
import type { ServerSecurity } from "./security.ts";

/** Where clients reach a server, and who is let in. It may change while the server runs. */
export interface Endpoints {
  /** As asked for until the server starts, and as bound from then on. */
  address: Address;
  anonymousRoles: readonly string[];
  security: ServerSecurity;
}

/** Whether a newcomer on this channel could log in with one of these roles. */
export function mayLogInAs(roles: readonly string[], endpoints: Endpoints, channel: ServerChannel): boolean {
  return endpoints.anonymousRoles.some((role) => roles.includes(role)) ||
    endpoints.security.endpoints(channel).some(({ userIdentityTokens }) =>
      userIdentityTokens?.some(({ tokenType }) => tokenType !== UserTokenType.Anonymous)
    );
}
