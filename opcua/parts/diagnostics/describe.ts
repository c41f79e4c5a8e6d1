// The standard structures of diagnostics, filled in from the server as it is now.
import {
  type ServerDiagnosticsSummaryDataType,
  type ServiceCounterDataType,
  SessionDiagnosticsDataType,
  type SessionSecurityDiagnosticsDataType,
  type SubscriptionDiagnosticsDataType,
  UserTokenType,
} from "../../codec/generated/structures.ts";
import type { PartHost } from "../../server/host.ts";
import type { Session } from "../../server/sessions/session.ts";
import { DISABLED } from "../../server/subscriptions/item_rows.ts";
import type { Subscription } from "../../server/subscriptions/subscription.ts";
import type { Counters } from "./counters.ts";

/** The counters are UInt32s, which a server that runs for years overflows. */
function wrapped<T extends object>(fields: T): T {
  const wrap = (
    [key, value]: [string, unknown],
  ): [string, unknown] => [key, /Count$/.test(key) ? (value as number) >>> 0 : value];
  return Object.fromEntries(Object.entries(fields).map(wrap)) as T;
}

export function describeServer(
  { sessions, subscriptions }: PartHost,
  counters: Counters,
): ServerDiagnosticsSummaryDataType {
  return wrapped({
    serverViewCount: 0,
    currentSessionCount: sessions.used,
    cumulatedSessionCount: counters.sessions,
    securityRejectedSessionCount: counters.securityRejectedSessions,
    rejectedSessionCount: counters.rejectedSessions,
    sessionTimeoutCount: counters.timedOutSessions,
    sessionAbortCount: counters.abortedSessions,
    currentSubscriptionCount: subscriptions.slots.used,
    cumulatedSubscriptionCount: subscriptions.created - counters.earlierSubscriptions,
    publishingIntervalCount: new Set(subscriptions.all.map(({ intervalMs }) => intervalMs)).size,
    securityRejectedRequestsCount: counters.securityRejectedRequests,
    rejectedRequestsCount: counters.rejectedRequests,
  });
}

export function describeSession(host: PartHost, counters: Counters, session: Session): SessionDiagnosticsDataType {
  const { byService, unauthorized } = counters.of(session), publisher = host.subscriptions.publisherOf(session);
  const blank = SessionDiagnosticsDataType.create();
  const total: ServiceCounterDataType = { totalCount: 0, errorCount: 0 };
  for (const [{ name }, counter] of byService) {
    const key = `${name[0].toLowerCase()}${name.slice(1)}Count`;
    if (key in blank) Object.assign(blank, { [key]: wrapped(counter) });
    total.totalCount += counter.totalCount;
    total.errorCount += counter.errorCount;
  }
  return {
    ...blank,
    sessionId: session.sessionId,
    sessionName: session.name,
    clientDescription: { ...blank.clientDescription, ...session.client },
    serverUri: host.application.uri,
    endpointUrl: session.endpointUrl,
    localeIds: [...session.locales],
    actualSessionTimeout: session.timeoutMs,
    maxResponseMessageSize: session.maxResponseSize,
    clientConnectionTime: session.createdAt,
    clientLastContactTime: new Date(host.loop.clock.wallMs() - (host.loop.nowMs - session.lastHeardMs)),
    currentSubscriptionsCount: publisher.subscriptions.size,
    currentMonitoredItemsCount: publisher.subscriptions.values().reduce(
      (sum, { slot }) => sum + host.items.of(slot).length,
      0,
    ),
    currentPublishRequestsInQueue: publisher.waitingCount,
    totalRequestCount: wrapped(total),
    unauthorizedRequestCount: unauthorized >>> 0,
  };
}

export function describeSecurity(counters: Counters, session: Session): SessionSecurityDiagnosticsDataType {
  const { sessionId, user, login, mode, security } = session;
  return {
    sessionId,
    clientUserIdOfSession: user.name ?? null,
    clientUserIdHistory: counters.of(session).users,
    authenticationMechanism: Object.entries(UserTokenType.members).find(([, type]) => type === login?.tokenType)?.[0] ??
      null,
    encoding: "UA Binary",
    transportProtocol: "opc.tcp",
    securityMode: mode,
    securityPolicyUri: security.header.policyUri,
    clientCertificate: security.peerCertificate,
  };
}

export function describeSubscription(host: PartHost, subscription: Subscription): SubscriptionDiagnosticsDataType {
  const { counters, slot } = subscription, items = host.items.of(slot);
  return wrapped({
    sessionId: subscription.session.sessionId,
    subscriptionId: subscription.id,
    priority: subscription.priority,
    publishingInterval: subscription.intervalMs,
    maxKeepAliveCount: subscription.maxKeepAliveCount,
    maxLifetimeCount: subscription.lifetimeCount,
    maxNotificationsPerPublish: subscription.maxNotifications,
    publishingEnabled: subscription.isEnabled,
    modifyCount: Math.max(0, counters.configurations - 1),
    enableCount: counters.enables,
    disableCount: counters.disables,
    republishRequestCount: counters.republishRequests,
    republishMessageRequestCount: counters.republishRequests,
    republishMessageCount: counters.republished,
    transferRequestCount: counters.transfers,
    transferredToAltClientCount: counters.transfers - counters.transfersToSameClient,
    transferredToSameClientCount: counters.transfersToSameClient,
    publishRequestCount: counters.messages,
    dataChangeNotificationsCount: counters.dataChanges,
    eventNotificationsCount: counters.events,
    notificationsCount: counters.dataChanges + counters.events,
    latePublishRequestCount: counters.lateCycles,
    currentKeepAliveCount: subscription.quietCycles,
    currentLifetimeCount: subscription.unheardCycles,
    unacknowledgedMessageCount: host.subscriptions.retransmission.countOf(slot),
    discardedMessageCount: counters.discarded,
    monitoredItemCount: items.length,
    disabledMonitoredItemCount: items.filter((item) => host.items.mode[item] === DISABLED).length,
    monitoringQueueOverflowCount: counters.overflows,
    nextSequenceNumber: subscription.nextSequenceNumber,
    eventQueueOverflowCount: counters.eventOverflows,
  });
}
