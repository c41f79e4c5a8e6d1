import { POLICY_NONE } from "../channel/protection.ts";
import { pack } from "../codec/structure.ts";
import { NONCE_BYTES } from "../security/policies.ts";
import type { ExtensionObject, NodeId } from "../types/builtin.ts";
import { randomBytes } from "../types/bytes.ts";
import * as Status from "../types/generated/status.ts";
import {
  AnonymousIdentityToken,
  ApplicationType,
  type EndpointDescription,
  MessageSecurityMode,
  type SignatureData,
  UserNameIdentityToken,
  X509IdentityToken,
} from "../codec/generated/structures.ts";
import { StatusError } from "../types/status.ts";
import type { ClientChannel } from "./channel.ts";
import { describeEndpoint, type OpenEndpoint, sessionEndpoint, tokenPolicy, tokenSecurityUri } from "./endpoint.ts";
import type { Settings } from "./options.ts";
import { hasStatus } from "./pending.ts";
import type { TrustedServer } from "./trusted_server.ts";

/** A session on a server. It outlives its channel until it times out. */
export interface Session {
  readonly id: NodeId;
  /** The secret that goes with each request. */
  readonly token: NodeId;
  readonly timeoutMs: number;
  /** The server's latest, which the next activation must sign. */
  nonce: Uint8Array;
}

interface Login {
  readonly userIdentityToken: ExtensionObject;
  readonly userTokenSignature?: SignatureData;
}

const LOGIN_REFUSALS = [Status.BadUserAccessDenied, Status.BadIdentityTokenRejected, Status.BadIdentityTokenInvalid];

/** Creates a session and logs in. One that cannot be activated is closed again. */
export async function createSession(channel: ClientChannel, link: OpenEndpoint, settings: Settings): Promise<Session> {
  const server = await serverIfSecured(link);
  // A doubtful certificate is to stop us before the server spends a session on us.
  if (settings.user && loginPolicy(link, settings).uri !== POLICY_NONE) await link.trusted();
  const clientNonce = randomBytes(NONCE_BYTES);
  const response = await channel.request("CreateSession", {
    clientDescription: {
      applicationUri: server?.clientUri ?? `urn:${encodeURIComponent(settings.name)}:client`,
      productUri: "urn:mtcua",
      applicationName: { text: settings.name },
      applicationType: ApplicationType.Client,
    },
    endpointUrl: link.url,
    sessionName: settings.name,
    clientNonce,
    clientCertificate: server?.clientCertificate,
    requestedSessionTimeout: settings.sessionTimeoutMs,
    maxResponseMessageSize: channel.limits.maxMessageSize,
  }).catch((error) => Promise.reject(server?.explainRefusal(error) ?? error));
  const session: Session = {
    id: response.sessionId,
    token: response.authenticationToken,
    timeoutMs: response.revisedSessionTimeout > 0 ? response.revisedSessionTimeout : settings.sessionTimeoutMs,
    nonce: response.serverNonce ?? new Uint8Array(0),
  };
  try {
    server?.verifySession(response, clientNonce);
    if (server) checkDiscovery(link.endpoint, response.serverEndpoints, settings);
    await activateSession(channel, link, session, settings);
    return session;
  } catch (error) {
    await closeSession(channel, session);
    throw error;
  }
}

/** Logs in: for the first time, on a new channel, or as another user. */
export async function activateSession(
  channel: ClientChannel,
  link: OpenEndpoint,
  session: Session,
  settings: Settings,
): Promise<void> {
  const clientSignature = (await serverIfSecured(link))?.signSession(session.nonce);
  const body = { clientSignature, localeIds: settings.locales, ...await login(link, session.nonce, settings) };
  try {
    const { serverNonce } = await channel.request("ActivateSession", body, { token: session.token });
    session.nonce = serverNonce ?? session.nonce;
  } catch (error) {
    if (!hasStatus(error, ...LOGIN_REFUSALS)) throw error;
    const { user } = settings;
    const who = !user ? "an anonymous user" : "name" in user ? `${user.name} with that password` : "that certificate";
    throw new StatusError((error as StatusError).status, `The server refused the login of ${who}`);
  }
}

/** Closes a session with its subscriptions. If that fails, it is left to time out. */
export async function closeSession(channel: ClientChannel, { token }: Session, timeoutMs?: number): Promise<void> {
  await channel.request("CloseSession", { deleteSubscriptions: true }, { token, timeoutMs }).catch((): void => {});
}

function serverIfSecured(link: OpenEndpoint): Promise<TrustedServer> | undefined {
  return link.endpoint.securityMode === MessageSecurityMode.None ? undefined : link.trusted();
}

function loginPolicy({ endpoint }: OpenEndpoint, settings: Settings): { policyId: string | null; uri: string } {
  const policy = tokenPolicy(endpoint, settings);
  return { policyId: policy.policyId, uri: tokenSecurityUri(endpoint, policy) };
}

async function login(link: OpenEndpoint, nonce: Uint8Array, settings: Settings): Promise<Login> {
  const { user } = settings;
  const { policyId, uri } = loginPolicy(link, settings);
  if (!user) return { userIdentityToken: pack(AnonymousIdentityToken, { policyId }) };
  if ("password" in user) {
    const secret = uri === POLICY_NONE
      ? { password: new TextEncoder().encode(user.password) }
      : (await link.trusted()).encryptPassword(uri, user.password, nonce);
    return { userIdentityToken: pack(UserNameIdentityToken, { policyId, userName: user.name, ...secret }) };
  }
  const { certificateData, signature } = (await link.trusted()).signAsUser(uri, user, nonce);
  return { userIdentityToken: pack(X509IdentityToken, { policyId, certificateData }), userTokenSignature: signature };
}

/** Discovery is unsecured, so someone on the way may have hidden the better endpoints. This list is signed. */
function checkDiscovery(used: EndpointDescription, signed: EndpointDescription[], settings: Settings): void {
  if (signed.length === 0) return;
  const choice = (endpoint: EndpointDescription): string =>
    `${describeEndpoint(endpoint)} ${settings.user ? tokenSecurityUri(endpoint, tokenPolicy(endpoint, settings)) : ""}`;
  if (choice(sessionEndpoint(signed, settings)) !== choice(used)) {
    throw new StatusError(Status.BadSecurityChecksFailed, "The server's endpoints differ from those it first listed");
  }
}
