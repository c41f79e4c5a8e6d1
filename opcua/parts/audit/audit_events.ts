import { formatAddress } from "../../../hal/net/address.ts";
import { pack } from "../../codec/structure.ts";
import { historyAuditPack } from "../../nodes/packs/generated/history_audit.ts";
import { loadPack } from "../../nodes/packs/load.ts";
import { eventHub } from "../events/event_hub.ts";
import { definePart, type PartHost, type ServerPart } from "../../server/host.ts";
import { QuietLog } from "../../server/connections/quiet_log.ts";
import { causeOf, userText } from "../../server/security.ts";
import type { ServerChannel } from "../../server/connections/server_channel.ts";
import { clip, type Login, type Session } from "../../server/sessions/session.ts";
import type { SessionAttempt } from "../../server/sessions/sessions.ts";
import { type ExtensionObject, type NodeId, NULL_VARIANT, type StatusCode, type Variant } from "../../types/builtin.ts";
import * as Id from "../../types/generated/ids.ts";
import * as Status from "../../types/generated/status.ts";
import {
  AnonymousIdentityToken,
  CancelRequest,
  type OpenSecureChannelRequest,
  UserNameIdentityToken,
  UserTokenType,
  X509IdentityToken,
} from "../../codec/generated/structures.ts";
import { NULL_NODE_ID } from "../../types/node_id.ts";
import type { StatusError } from "../../types/status.ts";
import { type AuditEntry, auditLog } from "./audit.ts";
import { small } from "./small_value.ts";
import { CertificateRefusal } from "../security/credentials.ts";

interface Audit {
  readonly type: NodeId;
  readonly sourceName: string;
  readonly message: string;
  readonly status: StatusCode;
  readonly source?: NodeId;
  readonly userId?: string;
  readonly auditEntryId?: string;
  readonly fields?: Record<string, Variant>;
}

const text = (value: string | null): Variant => ({ type: "String", value });
const bytes = (value: Uint8Array | null): Variant => ({ type: "ByteString", value });
const nodeId = (value: NodeId): Variant => ({ type: "NodeId", value });

/** Raises audit events, which only administrators see, for channels, sessions, logins and all that `auditLog` records. */
export function auditEvents(): ServerPart {
  return definePart("auditEvents", raiseAuditEvents);
}

const raiseAuditEvents = (host: PartHost): void => {
  const hub = host.use(eventHub);
  loadPack(host.store, historyAuditPack);
  const raise = ({ type, source, sourceName, message, status, userId, auditEntryId, fields }: Audit): void => {
    const common: Record<string, Variant> = {
      ActionTimeStamp: { type: "DateTime", value: host.store.wallTime.date },
      Status: { type: "Boolean", value: status === Status.Good },
      StatusCodeId: { type: "StatusCode", value: status },
      ServerId: text(host.application.uri),
      ClientAuditEntryId: text(auditEntryId || null),
      ClientUserId: text(userId ?? null),
    };
    const severity = status === Status.Good ? 100 : 500;
    hub.raise({ type, source, sourceName, message, severity, fields: { ...common, ...fields } });
  };
  host.nodes.write(Id.Server_Auditing, { type: "Boolean", value: true });
  host.channels.opened.listen((channel, request) => raise(ofOpening(channel, request)));
  host.channels.faulted.listen((channel, error) => ofFault(channel, error).forEach(raise));
  host.sessions.attempted.listen((attempt) => [ofAttempt(attempt), ...ofCertificate(attempt.refusal)].forEach(raise));
  host.sessionClosed.listen((session) => raise(ofClosing(session)));
  // Cancel costs a client nothing, so repeats and floods are left out.
  const cancels = new QuietLog(host.loop);
  host.requestHandled.listen((request, service, status) => {
    if (service?.name !== "Cancel" || status !== Status.Good) return;
    const audit = ofCancel(request.session, request.decode(CancelRequest));
    if (cancels.write("debug", `${request.session.sessionId} ${audit.message}`, audit.message)) raise(audit);
  });
  host.use(auditLog).listen((entry) => {
    // The history raises its own event for each edit that was permitted.
    if (entry.kind !== "history" || entry.status !== Status.Good) raise(ofEntry(host, entry));
  });
};

function channelFields({ id, security }: ServerChannel): Record<string, Variant> {
  return { SecureChannelId: text(`${id}`), ClientCertificate: bytes(security.peerCertificate) };
}

function ofOpening(channel: ServerChannel, request: OpenSecureChannelRequest): Audit {
  return {
    type: Id.AuditOpenSecureChannelEventType,
    sourceName: "SecureChannel/OpenSecureChannel",
    message: `${request.requestType === 0 ? "Opened" : "Renewed"} a channel from ${formatAddress(channel.peer)}`,
    status: Status.Good,
    userId: "System/OpenSecureChannel",
    auditEntryId: clip(request.requestHeader.auditEntryId),
    fields: {
      ...channelFields(channel),
      RequestType: { type: "Int32", value: request.requestType },
      SecurityPolicyUri: text(channel.security.header.policyUri),
      SecurityMode: { type: "Int32", value: channel.mode },
      RequestedLifetime: { type: "Double", value: request.requestedLifetime },
    },
  };
}

function ofFault(channel: ServerChannel, error: StatusError): Audit[] {
  const { message, status } = causeOf(error), isOpening = channel.id === 0;
  return [{
    type: isOpening ? Id.AuditOpenSecureChannelEventType : Id.AuditChannelEventType,
    sourceName: `SecureChannel/${isOpening ? "Open" : "Close"}SecureChannel`,
    message: `Closed the connection from ${formatAddress(channel.peer)}: ${message}`,
    status,
    fields: channelFields(channel),
  }, ...ofCertificate(error)];
}

function ofCertificate(error: StatusError | undefined): Audit[] {
  const cause = error && causeOf(error);
  if (!(cause instanceof CertificateRefusal)) return [];
  const { status, message, certificate } = cause;
  const types: [NodeId, ...StatusCode[]][] = [
    [Id.AuditCertificateUntrustedEventType, Status.BadCertificateUntrusted],
    [Id.AuditCertificateExpiredEventType, Status.BadCertificateTimeInvalid, Status.BadCertificateIssuerTimeInvalid],
    [Id.AuditCertificateRevokedEventType, Status.BadCertificateRevoked, Status.BadCertificateIssuerRevoked],
    [
      Id.AuditCertificateRevokedEventType,
      Status.BadCertificateRevocationUnknown,
      Status.BadCertificateIssuerRevocationUnknown,
    ],
    [
      Id.AuditCertificateMismatchEventType,
      Status.BadCertificateUseNotAllowed,
      Status.BadCertificateIssuerUseNotAllowed,
    ],
    [Id.AuditCertificateDataMismatchEventType, Status.BadCertificateUriInvalid],
  ];
  const type = types.find((row) => row.includes(status))?.[0] ?? Id.AuditCertificateInvalidEventType;
  return [{
    type,
    sourceName: "Security/Certificate",
    message,
    status,
    fields: { Certificate: bytes(certificate.der) },
  }];
}

function ofAttempt({ channel, peer, session, login, auditEntryId, refusal }: SessionAttempt): Audit {
  const cause = refusal && causeOf(refusal);
  const outcome = `from ${formatAddress(peer)}${cause ? ` refused: ${cause.message}` : ""}`;
  const common = { status: cause?.status ?? Status.Good, auditEntryId };
  const fields = { ...channelFields(channel), SessionId: nodeId(session?.sessionId ?? NULL_NODE_ID) };
  if (!login) {
    return {
      ...common,
      type: Id.AuditCreateSessionEventType,
      sourceName: "Session/CreateSession",
      message: `Session ${outcome}`,
      userId: "System/CreateSession",
      fields: { ...fields, RevisedSessionTimeout: { type: "Double", value: session?.timeoutMs ?? 0 } },
    };
  }
  const name = cause ? login.userName : session!.user.name;
  return {
    ...common,
    type: Id.AuditActivateSessionEventType,
    sourceName: "Session/ActivateSession",
    message: `Login of ${cause && login.certificate ? "a certificate" : userText({ name, roles: [] })} ${outcome}`,
    userId: name,
    fields: { ...fields, UserIdentityToken: small({ type: "ExtensionObject", value: tokenOf(login) }) },
  };
}

/** The token without its password. */
function tokenOf({ tokenType, policyId, userName, certificate }: Login): ExtensionObject {
  if (tokenType === UserTokenType.UserName) return pack(UserNameIdentityToken, { policyId, userName });
  if (tokenType === UserTokenType.Certificate) {
    return pack(X509IdentityToken, { policyId, certificateData: certificate });
  }
  return pack(AnonymousIdentityToken, { policyId });
}

function ofClosing({ sessionId, user, peer, closeReason }: Session): Audit {
  const how = closeReason === "closed" ? "CloseSession" : closeReason === "timed out" ? "Timeout" : "Terminated";
  return {
    type: Id.AuditSessionEventType,
    sourceName: `Session/${how}`,
    message: `The session of ${userText(user)} from ${formatAddress(peer)} has ended: ${closeReason}`,
    status: Status.Good,
    userId: user.name,
    fields: { SessionId: nodeId(sessionId) },
  };
}

function ofCancel({ sessionId, user, peer }: Session, { requestHandle, requestHeader }: CancelRequest): Audit {
  return {
    type: Id.AuditCancelEventType,
    sourceName: "Session/Cancel",
    message: `Cancel of request ${requestHandle} by ${userText(user)} from ${formatAddress(peer)}`,
    status: Status.Good,
    userId: user.name,
    auditEntryId: clip(requestHeader.auditEntryId),
    fields: { SessionId: nodeId(sessionId), RequestHandle: { type: "UInt32", value: requestHandle } },
  };
}

function ofEntry({ store }: PartHost, entry: AuditEntry): Audit {
  if (entry.kind === "event") {
    const fields = Object.fromEntries(Object.entries(entry.fields).map(([name, value]) => [name, small(value)]));
    return { ...entry, userId: entry.user.name, fields };
  }
  const common = { message: entry.message, status: entry.status, userId: entry.session.user.name };
  if (entry.kind === "write") {
    const fields: Record<string, Variant> = {
      AttributeId: { type: "UInt32", value: entry.attribute },
      IndexRange: text(entry.indexRange),
      NewValue: small(entry.value),
    };
    return {
      ...common,
      type: Id.AuditWriteUpdateEventType,
      source: store.idOf(entry.node),
      sourceName: "Attribute/Write",
      fields,
    };
  }
  if (entry.kind === "call") {
    const { action, inputs } = entry;
    const fields = {
      MethodId: nodeId(entry.methodId),
      InputArguments: small({ type: "Variant", value: inputs }),
      ...Object.fromEntries(action?.inputFields.map((name, at) => [name, small(inputs[at] ?? NULL_VARIANT)]) ?? []),
    };
    return {
      ...common,
      type: action?.auditType ?? entry.eventType ?? Id.AuditUpdateMethodEventType,
      source: entry.objectId,
      sourceName: action ? `Method/${action.name}` : "Attribute/Call",
      fields,
    };
  }
  return { ...common, type: Id.AuditHistoryUpdateEventType, sourceName: "Attribute/HistoryUpdate" };
}
