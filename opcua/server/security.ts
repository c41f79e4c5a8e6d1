import { type AsymmetricHeader, type ChannelSecurity, NO_SECURITY, POLICY_NONE } from "../channel/protection.ts";
import { unpack } from "../codec/structure.ts";
import type { Init, Structure } from "../codec/type.ts";
import type { User } from "../nodes/data_source.ts";
import type { ExtensionObject, StatusCode } from "../types/builtin.ts";
import * as Status from "../types/generated/status.ts";
import {
  type ActivateSessionRequest,
  AnonymousIdentityToken,
  type CreateSessionRequest,
  type CreateSessionResponse,
  type EndpointDescription,
  MessageSecurityMode,
  type UserTokenPolicy,
  UserTokenType,
} from "../codec/generated/structures.ts";
import { StatusError } from "../types/status.ts";
import type { ServerChannel } from "./connections/server_channel.ts";
import type { Session } from "./sessions/session.ts";

const ANONYMOUS_POLICY_ID = "anonymous";

/** What a server lets anonymous clients do. */
export interface AnonymousLogins {
  /** With none, they are refused. */
  readonly anonymousRoles: readonly string[];
}

/** The seam for everything that needs cryptography. Each method throws a StatusError to refuse. */
export interface ServerSecurity {
  /** The security of each endpoint on offer: its mode, policy, certificate, token policies and level. */
  endpoints(channel: ServerChannel): Init<EndpointDescription>[];
  /** The security for the first OPN of a channel; undefined to be asked again after its transport's `release`. */
  securityFor(channel: ServerChannel, header: AsymmetricHeader): ChannelSecurity | undefined;
  /** Checks the mode that the first OPN asks for. */
  checkMode(channel: ServerChannel, mode: number): void;
  /** Checks a CreateSession, and gives the server's certificate and signature. */
  createSession(channel: ServerChannel, request: CreateSessionRequest): Init<CreateSessionResponse>;
  /** Checks an ActivateSession, and finds its user. */
  authenticate(channel: ServerChannel, session: Session, request: ActivateSessionRequest): User | Promise<User>;
}

/** A refusal that tells the peer less than it tells our log. */
export function masked(status: StatusCode, cause: StatusError): StatusError {
  return Object.assign(new StatusError(status), { cause });
}

/** The whole truth about a refusal. */
export function causeOf(error: StatusError): StatusError {
  return error.cause instanceof StatusError ? error.cause : error;
}

/** A user, for the log. */
export function userText({ name }: User): string {
  return name === undefined ? "anonymous" : JSON.stringify(name);
}

/** The token policy for anonymous clients, if all or some of them are let in. */
export function anonymousPolicies(
  { anonymousRoles }: AnonymousLogins,
  areSomeLetIn: boolean = false,
): Init<UserTokenPolicy>[] {
  return areSomeLetIn || anonymousRoles.length > 0
    ? [{ policyId: ANONYMOUS_POLICY_ID, tokenType: UserTokenType.Anonymous }]
    : [];
}

/** An identity token, if it is of this type. Throws BadIdentityTokenInvalid when it is malformed. */
export function unpackToken<T>(type: Structure<T>, packed: ExtensionObject | null): T | undefined {
  try {
    return unpack(type, packed);
  } catch {
    throw new StatusError(Status.BadIdentityTokenInvalid, "The token is malformed");
  }
}

/** The user of an anonymous token. No token at all is an anonymous one too. */
export function anonymousUser({ anonymousRoles }: AnonymousLogins, packed: ExtensionObject | null): User {
  const token = packed === null ? { policyId: null } : unpackToken(AnonymousIdentityToken, packed);
  if (!token || anonymousRoles.length === 0 || (token.policyId || ANONYMOUS_POLICY_ID) !== ANONYMOUS_POLICY_ID) {
    throw new StatusError(Status.BadIdentityTokenInvalid, "This kind of login is not offered");
  }
  return { name: undefined, roles: anonymousRoles };
}

/** The default: policy None and anonymous users. */
export function openSecurity(logins: AnonymousLogins): ServerSecurity {
  return {
    endpoints: () => [
      {
        securityMode: MessageSecurityMode.None,
        securityPolicyUri: POLICY_NONE,
        userIdentityTokens: anonymousPolicies(logins),
      },
    ],
    securityFor(_channel: ServerChannel, header: AsymmetricHeader): ChannelSecurity {
      if (header.policyUri !== POLICY_NONE) throw new StatusError(Status.BadSecurityPolicyRejected);
      return NO_SECURITY;
    },
    checkMode(_channel: ServerChannel, mode: number): void {
      if (mode !== MessageSecurityMode.None) throw new StatusError(Status.BadSecurityModeRejected);
    },
    createSession: () => ({}),
    authenticate: (_channel, _session, request) => anonymousUser(logins, request.userIdentityToken),
  };
}
