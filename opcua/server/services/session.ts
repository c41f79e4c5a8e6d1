import { formatAddress } from "../../../hal/net/address.ts";
import { Guid } from "../../codec/builtin.ts";
import { decode, type Init } from "../../codec/type.ts";
import { failureOf } from "../../nodes/callback.ts";
import * as Status from "../../types/generated/status.ts";
import {
  ActivateSessionRequest,
  ActivateSessionResponse,
  CancelRequest,
  CancelResponse,
  CloseSessionRequest,
  CloseSessionResponse,
  CreateSessionRequest,
  CreateSessionResponse,
} from "../../codec/generated/structures.ts";
import { StatusError } from "../../types/status.ts";
import type { ServerObject } from "../server_object.ts";
import type { Subscriptions } from "../subscriptions/subscriptions.ts";
import { causeOf } from "../security.ts";
import type { ServerChannel } from "../connections/server_channel.ts";
import { type Service, service } from "../service.ts";
import { clip, type Session } from "../sessions/session.ts";
import { activate, type LoginContext } from "./activate_session.ts";
import { listEndpoints } from "./discovery.ts";

/** What the session services use. */
export interface SessionServicesContext extends LoginContext {
  readonly serverObject: ServerObject;
  readonly subscriptions: Subscriptions;
}

export function sessionServices(context: SessionServicesContext): Service[] {
  return [
    service(
      [CreateSessionRequest, CreateSessionResponse],
      (body, { channel }) => create(context, channel, body),
      "none",
    ),
    service(
      [ActivateSessionRequest, ActivateSessionResponse],
      (body, request) => activate(context, body, request),
      "token",
    ),
    service([CloseSessionRequest, CloseSessionResponse], ({ deleteSubscriptions }, { session, channel }) => {
      if (session.channel !== channel) throw new StatusError(Status.BadSecureChannelIdInvalid);
      context.sessions.close(session, "closed", deleteSubscriptions);
      return {};
    }, "token"),
    service([CancelRequest, CancelResponse], ({ requestHandle }, { session }) => {
      const parked = [...session.parked].filter((request) => request.requestHandle === (requestHandle | 0));
      for (const request of parked) request.fail(Status.BadRequestCancelledByClient);
      return { cancelCount: parked.length + context.subscriptions.publisherOf(session).cancel(requestHandle | 0) };
    }),
  ];
}

function create(
  context: SessionServicesContext,
  channel: ServerChannel,
  body: CreateSessionRequest,
): Init<CreateSessionResponse> {
  const attempt = {
    channel,
    peer: channel.peer,
    login: undefined,
    auditEntryId: clip(body.requestHeader.auditEntryId),
  };
  let proof: Init<CreateSessionResponse>, session: Session;
  try {
    if (context.serverObject.isShuttingDown) throw new StatusError(Status.BadShutdown);
    proof = context.endpoints.security.createSession(channel, body);
    session = context.sessions.create(channel, body);
  } catch (error) {
    const refusal = failureOf(context.loop, () => "CreateSession", error);
    const { message } = causeOf(refusal);
    const line = `Refused a session from ${formatAddress(channel.peer)}: ${message}`;
    context.channels.log.write("warn", `${channel.peer.host} ${message}`, line);
    context.sessions.attempted.emit({ ...attempt, session: undefined, refusal });
    throw refusal;
  }
  context.sessions.attempted.emit({ ...attempt, session, refusal: undefined });
  return {
    ...proof,
    sessionId: session.sessionId,
    authenticationToken: `g=${decode(Guid, new Uint8Array(session.token.buffer))}`,
    revisedSessionTimeout: session.timeoutMs,
    serverNonce: session.nonce,
    serverEndpoints: listEndpoints(context, channel, body.endpointUrl),
    maxRequestMessageSize: context.limits.maxMessageSize,
  };
}
