// Choosing one of a server's endpoints, and opening a channel to it.
import { NO_SECURITY, POLICY_NONE, POLICY_PREFIX } from "../channel/protection.ts";
import { parseEndpointUrl } from "../channel/url.ts";
import { findPolicy, POLICIES } from "../security/policies.ts";
import * as Status from "../types/generated/status.ts";
import {
  type EndpointDescription,
  MessageSecurityMode,
  type UserTokenPolicy,
  UserTokenType,
} from "../codec/generated/structures.ts";
import { StatusError } from "../types/status.ts";
import type { ClientChannel } from "./channel.ts";
import type { Dialer } from "./dialer.ts";
import type { SecurityOptions, Settings } from "./options.ts";
import type { TrustedServer } from "./trusted_server.ts";

/** The endpoint that a channel is open to. */
export interface OpenEndpoint {
  /** The URL that the client connected to. */
  readonly url: string;
  readonly endpoint: EndpointDescription;
  /** Checks the server's certificate, once. On a secured channel that has been done. */
  trusted(): Promise<TrustedServer>;
}

const { None, Sign, SignAndEncrypt } = MessageSecurityMode;
const TOKEN_NAMES = ["anonymous login", "login by name and password", "login by certificate"];

/** Asks for the endpoints, chooses one, and leaves the channel open to it. */
export async function openEndpoint(
  channel: ClientChannel,
  dialer: Dialer,
  settings: Settings & { signal: AbortSignal },
  choose: (endpoints: EndpointDescription[]) => EndpointDescription,
): Promise<OpenEndpoint> {
  const url = await dialer.dial(channel, settings.signal);
  await channel.open(url, NO_SECURITY, None);
  const endpoint = choose((await channel.request("GetEndpoints", { endpointUrl: url })).endpoints);
  const check = async (): Promise<TrustedServer> => {
    const { TrustedServer } = await import("./trusted_server.ts");
    return await TrustedServer.check(endpoint, parseEndpointUrl(url).host, settings, channel.loop);
  };
  let checked: Promise<TrustedServer> | undefined;
  const link = { url, endpoint, trusted: (): Promise<TrustedServer> => checked ??= check() };
  if (endpoint.securityMode === None) return link;

  channel.close();
  const server = await link.trusted();
  settings.signal.throwIfAborted();
  await dialer.dial(channel, settings.signal);
  await channel.open(url, server.channelSecurity(), endpoint.securityMode).catch((error) => {
    throw server.explainRefusal(error);
  });
  return link;
}

/** The endpoints that fit the options, best first. Throws, saying what the server offers, when there is none. */
export function fittingEndpoints(endpoints: EndpointDescription[], options: SecurityOptions): EndpointDescription[] {
  const usable = endpoints.filter(({ endpointUrl, securityMode, securityPolicyUri }) =>
    /^opc\.tcp:/i.test(endpointUrl ?? "opc.tcp:") && (securityMode === None) === (securityPolicyUri === POLICY_NONE)
  );
  const policies = policiesOf(options);
  const modes = options.mode ? [options.mode === "sign" ? Sign : SignAndEncrypt] : [SignAndEncrypt, Sign, None];
  const fitting = policies.flatMap((uri) =>
    modes.flatMap((mode) => usable.filter((each) => each.securityPolicyUri === uri && each.securityMode === mode))
  );
  // Unless the caller has ranked the policies, encryption under any beats a signature under the strongest.
  if (options.policy === undefined) fitting.sort((a, b) => b.securityMode - a.securityMode);
  if (fitting.length > 0) return fitting;
  const offered = [...new Set(usable.map(describeEndpoint))].join(", ") || "no opc.tcp endpoint";
  const hint = options.policy || options.mode || hasCertificate(options)
    ? ""
    : "; give the client a pki or an identity";
  const isOffered = usable.some(({ securityPolicyUri }) => policies.includes(securityPolicyUri ?? ""));
  const status = isOffered ? Status.BadSecurityModeRejected : Status.BadSecurityPolicyRejected;
  throw new StatusError(status, `No endpoint has the security asked for. The server offers ${offered}${hint}`);
}

/** The best endpoint that also takes the user. */
export function sessionEndpoint(endpoints: EndpointDescription[], options: SecurityOptions): EndpointDescription {
  const fitting = fittingEndpoints(endpoints, options);
  const endpoint = fitting.find((each) => tokenPolicies(each, options).length > 0) ?? fitting[0];
  tokenPolicy(endpoint, options);
  return endpoint;
}

/** How the user is to log in at an endpoint. Throws when there is no way, or only an unsafe one. */
export function tokenPolicy(endpoint: EndpointDescription, options: SecurityOptions): UserTokenPolicy {
  const [policy] = tokenPolicies(endpoint, options);
  if (policy) return policy;
  if (tokenPolicies(endpoint, { ...options, allowPlainPassword: true }).length > 0) {
    const reason = `The endpoint ${describeEndpoint(endpoint)} would have the password travel unencrypted`;
    throw new StatusError(Status.BadSecurityModeInsufficient, reason);
  }
  const reason = `The server allows no ${TOKEN_NAMES[tokenTypeOf(options)]} with ${describeEndpoint(endpoint)}`;
  throw new StatusError(Status.BadIdentityTokenRejected, reason);
}

/** The policy that protects a user's token. */
export function tokenSecurityUri(endpoint: EndpointDescription, policy: UserTokenPolicy): string {
  return policy.securityPolicyUri || (endpoint.securityPolicyUri ?? POLICY_NONE);
}

/** Such as `None` or `Basic256Sha256 (encrypt)`. */
export function describeEndpoint({ securityPolicyUri, securityMode }: EndpointDescription): string {
  const name = (securityPolicyUri ?? "").replace(POLICY_PREFIX, "");
  return securityMode === None ? name : `${name} (${securityMode === Sign ? "sign" : "encrypt"})`;
}

function hasCertificate({ pki, identity }: SecurityOptions): boolean {
  return pki !== undefined || identity !== undefined;
}

function policiesOf(options: SecurityOptions): string[] {
  const strongestFirst = hasCertificate(options) || options.mode ? POLICIES.map(({ name }) => name) : [];
  return [options.policy ?? [...strongestFirst, "None"]].flat().map((name) => {
    const uri = name === "None" ? POLICY_NONE : findPolicy(name)?.uri;
    if (uri === undefined) throw new StatusError(Status.BadSecurityPolicyRejected, `${name} is not a known policy`);
    return uri;
  });
}

function tokenTypeOf({ user }: SecurityOptions): number {
  return !user ? UserTokenType.Anonymous : "password" in user ? UserTokenType.UserName : UserTokenType.Certificate;
}

function tokenPolicies(endpoint: EndpointDescription, options: SecurityOptions): UserTokenPolicy[] {
  const type = tokenTypeOf(options);
  const ofType = endpoint.userIdentityTokens.filter((policy) => policy.tokenType === type);
  if (type === UserTokenType.Anonymous) return ofType;
  const mayBePlain = type === UserTokenType.UserName &&
    (endpoint.securityMode === SignAndEncrypt || options.allowPlainPassword);
  return [...POLICIES.map(({ uri }) => uri), ...mayBePlain ? [POLICY_NONE] : []]
    .flatMap((uri) => ofType.filter((policy) => tokenSecurityUri(endpoint, policy) === uri));
}
