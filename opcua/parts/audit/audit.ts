import { formatAddress } from "../../../hal/net/address.ts";
import { DEFAULT_RULE, MAY_MANAGE, type Roles } from "../../nodes/access.ts";
import { Attribute } from "../../nodes/attributes.ts";
import type { Caller, User } from "../../nodes/data_source.ts";
import { definePart, type PartHost, type ServerPart } from "../../server/host.ts";
import type { CallRecord, WriteRecord } from "../../server/records.ts";
import { QuietLog } from "../../server/connections/quiet_log.ts";
import { userText } from "../../server/security.ts";
import type { Session } from "../../server/sessions/session.ts";
import { Signal } from "../../../hal/loop/signal.ts";
import { NONE } from "../../storage/slots.ts";
import type { NodeId, StatusCode, Variant } from "../../types/builtin.ts";
import * as Status from "../../types/generated/status.ts";
import { statusName } from "../../types/status.ts";
import { type AlarmAction, alarmActionOf } from "./alarm_actions.ts";
import { methodAudits } from "./method_audits.ts";

/** An audited action. */
export type AuditEntry =
  & { readonly message: string }
  & (
    | { readonly kind: "write" } & WriteRecord
    | { readonly kind: "call"; readonly action: AlarmAction | undefined; readonly eventType?: NodeId } & CallRecord
    | { readonly kind: "history"; readonly session: Session; readonly status: StatusCode }
    | { readonly kind: "event"; readonly user: User; readonly status: StatusCode } & AuditEvent
  );

/** An audit event of a part's own, with the fields that its type adds to AuditEventType. */
export interface AuditEvent {
  readonly type: NodeId;
  readonly source?: NodeId;
  readonly sourceName: string;
  readonly fields: Readonly<Record<string, Variant>>;
}

const LONGEST_VALUE_TEXT = 100;
/** The statuses of a call whose inputs were not matched to a method's. */
const MISFITS = [Status.BadArgumentsMissing, Status.BadTooManyArguments, Status.BadInvalidArgument];

/**
 * Logs what only an administrator may do, whatever else a named administrator changes, what anyone does to an alarm,
 * and what is denied to anyone. Repeats are left out, except of actions on alarms, of guarded methods and of the
 * writes that only an administrator may make. It signals each entry that it logs.
 */
export const auditLog: ServerPart<Signal<[AuditEntry]>> = definePart("auditLog", (host) => {
  const { store, log } = host, audits = host.use(methodAudits);
  const recorded = new Signal<[AuditEntry]>();
  // Two logs, so that a flood of denials cannot crowd out what an administrator did.
  const denials = new QuietLog(host.loop), actions = new QuietLog(host.loop);
  const record = (entry: AuditEntry & { readonly session: Session }, topic: string | undefined): void => {
    const { session, status, message } = entry, isDenial = isDenied(status);
    if (topic === undefined && !isDenial) log.info(message);
    else if (
      !(isDenial ? denials : actions).write(isDenial ? "warn" : "info", `${session.sessionId} ${topic}`, message)
    ) return;
    recorded.emit(entry);
  };
  const isAdminWrite = (node: number, attribute: number): boolean =>
    attribute !== Attribute.Value || isAdminOnly(store.accessRules.get(store.accessRule[node]).write);
  const isReported = (session: Session, node: number, attribute: number, status: StatusCode): boolean =>
    node !== NONE && (isDenied(status) || (isAdmin(session) && (isNamed(session) || isAdminWrite(node, attribute))));

  host.onWrite((write) => {
    const { session, node, attribute, indexRange, value, status } = write;
    // A device may answer after the node has been deleted.
    if (!store.slots.isTaken(node)) return;
    const name = attribute === Attribute.Value
      ? ""
      : ` ${Object.entries(Attribute).find(([, id]) => id === attribute)?.[0]}`;
    const target = `${store.idOf(node)}${indexRange ? `[${indexRange}]` : ""}${name}`;
    const message = describe(`Write of ${valueText(value)} to ${target}`, session, status);
    record(
      { kind: "write", message, ...write },
      isAdminWrite(node, attribute) && !isDenied(status) ? undefined : target,
    );
  }, isReported);
  host.called.listen((call) => {
    const { session, objectId, methodId, status } = call, method = store.find(methodId);
    if (method === NONE || store.find(objectId) === NONE) return;
    const roles = store.accessRules.get(store.accessRule[method]).call;
    const isByAdmin = isAdmin(session) && roles !== "any" && (isNamed(session) || isAdminOnly(roles));
    const action = alarmActionOf(store, objectId, methodId), audit = audits.get(objectId, methodId);
    if (!isDenied(status) && !isByAdmin && !action && !audit) return;
    const fits = audit !== undefined && !isDenied(status) && !MISFITS.includes(status);
    const inputs = audits.withoutSecrets(objectId, methodId, call.inputs, fits);
    const { name } = store.browseNameOf(method), subject = audit?.subject?.(inputs);
    const about = subject === undefined ? "" : ` for ${valueText({ type: "String", value: subject })}`;
    const message = describe(`Call of ${name}${about} on ${objectId}`, session, status);
    const eventType = audit?.isTypeForSuccess && status !== Status.Good ? undefined : audit?.eventType;
    const isAlwaysKept = audit ? !audit.isRoutine && (isByAdmin || status === Status.Good) : action && !status;
    record({ kind: "call", message, action, eventType, ...call, inputs }, isAlwaysKept ? undefined : message);
  });
  host.requestHandled.listen(({ found: session }, service, status) => {
    if (service?.name !== "HistoryUpdate" || !session) return;
    const outcome = status || (isAdmin(session) ? Status.Good : Status.BadUserAccessDenied);
    const message = describe(service.name, session, outcome);
    record({ kind: "history", session, status: outcome, message }, service.name);
  });
  return recorded;
});

/** Puts on record a change that a call has brought about. */
export function auditChange(host: PartHost, { user }: Caller, what: string, event: AuditEvent): void {
  const message = `${what}, by ${userText(user)}`;
  host.log.info(message);
  host.use(auditLog).emit({ kind: "event", user, status: Status.Good, message, ...event });
}

function describe(action: string, { user, peer }: Session, status: StatusCode): string {
  return `${action} by ${userText(user)} from ${formatAddress(peer)}${status ? `: ${statusName(status)}` : ""}`;
}

function valueText({ value }: Variant): string {
  // Each value takes at least a character, so no more than that many can show, at any depth.
  let left = LONGEST_VALUE_TEXT;
  const plain = (_key: string, each: unknown): unknown => {
    if (left-- < 0) return undefined;
    if (each instanceof Uint8Array) return `${each.length} bytes`;
    if (typeof each === "string" || Array.isArray(each)) return each.slice(0, LONGEST_VALUE_TEXT);
    return typeof each === "bigint" || Number.isNaN(each) ? `${each}` : each;
  };
  const text = JSON.stringify(value, plain) ?? "null";
  return text.length > LONGEST_VALUE_TEXT ? `${text.slice(0, LONGEST_VALUE_TEXT)}…` : text;
}

function isDenied(status: StatusCode): boolean {
  return status === Status.BadUserAccessDenied || status === Status.BadSecurityModeInsufficient;
}

function isAdmin(session: Session): boolean {
  return (session.permissions(DEFAULT_RULE) & MAY_MANAGE) !== 0;
}

function isNamed({ user }: Session): boolean {
  return user.name !== undefined;
}

function isAdminOnly(roles: Roles | undefined): boolean {
  return Array.isArray(roles) && roles.every((role) => role === "admin");
}
