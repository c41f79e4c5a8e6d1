import { formatAddress } from "../../../hal/net/address.ts";
import { POLICY_PREFIX } from "../../channel/protection.ts";
import type { Init } from "../../codec/type.ts";
import type { User } from "../../nodes/data_source.ts";
import { failureOf } from "../../nodes/callback.ts";
import type { ExtensionObject } from "../../types/builtin.ts";
import { equalBytes } from "../../types/bytes.ts";
import * as Status from "../../types/generated/status.ts";
import {
  type ActivateSessionRequest,
  ActivateSessionResponse,
  MessageSecurityMode,
  UserNameIdentityToken,
  UserTokenType,
  X509IdentityToken,
} from "../../codec/generated/structures.ts";
import { StatusError } from "../../types/status.ts";
import type { Channels } from "../connections/channels.ts";
import type { Endpoints } from "../endpoints.ts";
import type { Foundation } from "../foundation.ts";
import type { Sessions } from "../sessions/sessions.ts";
import type { Request } from "../request.ts";
import { setServiceResult } from "../responder.ts";
import { causeOf, unpackToken, userText } from "../security.ts";
import type { ServerChannel } from "../connections/server_channel.ts";
import { clip, type Login, type Session } from "../sessions/session.ts";

/** What a login uses. */
export interface LoginContext extends Foundation {
  readonly endpoints: Endpoints;
  readonly channels: Channels;
  readonly sessions: Sessions;
}

/** Logs in, changes the user, or moves a session to a new channel. A refusal leaves the session as it was. */
export function activate(
  context: LoginContext,
  body: ActivateSessionRequest,
  request: Request,
): Init<ActivateSessionResponse> | undefined {
  const { session } = request;
  const activation = new Activation(context, request, body);
  const user = activation.refusing(() => activation.authenticate(request));
  if (!(user instanceof Promise)) return activation.admit(user, request);

  const parked = request.park();
  session.isLoggingIn = true;
  context.loop.settle(user, (user) => {
    session.isLoggingIn = false;
    parked.resume((request) => request.respondInSteps(ActivateSessionResponse, activation.admit(user, request)));
  }, (error) => {
    session.isLoggingIn = false;
    parked.fail(activation.refuse(error).status);
  });
  return undefined;
}

/** One ActivateSession, from its checks to its line in the log. */
class Activation {
  readonly #context: LoginContext;
  readonly #session: Session;
  readonly #channel: ServerChannel;
  readonly #body: ActivateSessionRequest;
  /** Kept, as the channel may serve another peer by the time a password has been checked. */
  readonly #peer: ServerChannel["peer"];
  #login: Login = { tokenType: UserTokenType.Anonymous, policyId: null };

  constructor(context: LoginContext, { session, channel }: Request, body: ActivateSessionRequest) {
    this.#context = context;
    this.#session = session;
    this.#channel = channel;
    this.#body = body;
    this.#peer = channel.peer;
  }

  authenticate(request: Request): User | Promise<User> {
    const session = this.#session, channel = this.#channel;
    this.#login = loginOf(this.#body.userIdentityToken) ?? this.#login;
    if (session.channel !== channel && !mayMove(session, channel)) {
      throw new StatusError(Status.BadSecureChannelIdInvalid);
    }
    if (session.isLoggingIn || !request.canPark) throw new StatusError(Status.BadServerTooBusy, "A login is under way");
    return this.#context.endpoints.security.authenticate(channel, session, this.#body);
  }

  admit(user: User, { writer }: Request): Init<ActivateSessionResponse> {
    const session = this.#session, channel = this.#channel, context = this.#context;
    if (session.channel !== channel && user.name !== session.user.name) {
      throw this.refuse(new StatusError(Status.BadIdentityTokenRejected, "A session moves only with the same user"));
    }
    this.refusing(() => {
      context.channels.makeRoomFor(channel, context.sessions.hasPriority(user));
      context.sessions.makeRoomFor(session, user);
    });
    session.isActivated = true;
    session.moveTo(channel);
    session.user = user;
    session.login = this.#login;
    session.lastHeardMs = context.loop.nowMs;
    session.setLocales(this.#body.localeIds);
    const from = `${formatAddress(this.#peer)} (${JSON.stringify(session.client.applicationUri)}, ${
      securityText(channel)
    })`;
    context.log.info(`Login of ${userText(user)} as ${user.roles.join(", ") || "nothing"} from ${from}`);
    this.#report(undefined);
    if (user.mustChangePassword) setServiceResult(writer, Status.GoodPasswordChangeRequired);
    return { serverNonce: session.renewNonce(), results: this.#body.clientSoftwareCertificates.map(() => Status.Good) };
  }

  refusing<T>(work: () => T): T {
    try {
      return work();
    } catch (error) {
      throw this.refuse(error);
    }
  }

  /** Logs a refusal, and returns it as the client is to see it. */
  refuse(error: unknown): StatusError {
    const refusal = failureOf(this.#context.loop, () => "A login", error);
    const { tokenType, userName } = this.#login;
    const who = tokenType === UserTokenType.Certificate ? "a certificate" : userText({ name: userName, roles: [] });
    const { message } = causeOf(refusal);
    const line = `Refused the login of ${who} from ${formatAddress(this.#peer)}: ${message}`;
    // Wrong passwords are slowed down already, and each of them is worth a line.
    if (refusal.status === Status.BadUserAccessDenied) this.#context.log.warn(line);
    else this.#context.channels.log.write("warn", `${this.#peer.host} ${who} ${message}`, line);
    this.#report(refusal);
    return refusal;
  }

  #report(refusal: StatusError | undefined): void {
    const auditEntryId = clip(this.#body.requestHeader.auditEntryId);
    const [channel, session, login, peer] = [this.#channel, this.#session, this.#login, this.#peer];
    this.#context.sessions.attempted.emit({ channel, peer, session, login, auditEntryId, refusal });
  }
}

function loginOf(token: ExtensionObject | null): Login | undefined {
  const named = unpackToken(UserNameIdentityToken, token), signed = unpackToken(X509IdentityToken, token);
  if (named) {
    return { tokenType: UserTokenType.UserName, policyId: clip(named.policyId), userName: clip(named.userName) };
  }
  return signed &&
    { tokenType: UserTokenType.Certificate, policyId: clip(signed.policyId), certificate: signed.certificateData };
}

function securityText({ mode, security }: ServerChannel): string {
  if (mode === MessageSecurityMode.None) return "not secured";
  return `${security.header.policyUri!.slice(POLICY_PREFIX.length)}, ${
    mode === MessageSecurityMode.Sign ? "signed" : "encrypted"
  }`;
}

/** Only an activated session moves, and only to a channel of the same client that is secured in the same way. */
function mayMove(session: Session, channel: ServerChannel): boolean {
  const [before, after] = [session.security, channel.security];
  return session.isActivated && session.mode === channel.mode && before.header.policyUri === after.header.policyUri &&
    equalBytes(before.peerCertificate ?? new Uint8Array(), after.peerCertificate ?? new Uint8Array());
}
