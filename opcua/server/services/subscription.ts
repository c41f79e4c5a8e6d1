import type { Init } from "../../codec/type.ts";
import * as Id from "../../types/generated/ids.ts";
import * as Status from "../../types/generated/status.ts";
import {
  CreateSubscriptionRequest,
  CreateSubscriptionResponse,
  DeleteSubscriptionsRequest,
  DeleteSubscriptionsResponse,
  MessageSecurityMode,
  ModifySubscriptionRequest,
  ModifySubscriptionResponse,
  PublishRequest,
  PublishResponse,
  RepublishRequest,
  RepublishResponse,
  SetPublishingModeRequest,
  SetPublishingModeResponse,
  type TransferResult,
  TransferSubscriptionsRequest,
  TransferSubscriptionsResponse,
} from "../../codec/generated/structures.ts";
import { StatusError } from "../../types/status.ts";
import type { Foundation } from "../foundation.ts";
import type { MonitoredItems } from "../subscriptions/items.ts";
import type { Subscriptions } from "../subscriptions/subscriptions.ts";
import { forEachOperation, rawService, type Service, service, statusOfEach } from "../service.ts";
import type { Session } from "../sessions/session.ts";

/** What the services for subscriptions and monitored items use. */
export interface SubscriptionServicesContext extends Foundation {
  readonly items: MonitoredItems;
  readonly subscriptions: Subscriptions;
}

export function subscriptionServices(context: SubscriptionServicesContext): Service[] {
  const { subscriptions, limits: { maxOperationsPerRequest: most } } = context;
  bindMethods(context);
  return [
    service([CreateSubscriptionRequest, CreateSubscriptionResponse], function* (body, { session }) {
      const { slots } = subscriptions;
      subscriptions.checkRoomIn(session);
      yield* subscriptions.makeRoomFor(
        session,
        () => slots.used === slots.capacity,
        (each) => subscriptions.of(each.session).length,
      );
      const subscription = subscriptions.create(session);
      subscription.isEnabled = body.publishingEnabled;
      const revised = subscription.configure(body);
      subscriptions.changed.emit(subscription);
      return { subscriptionId: subscription.id, ...revised };
    }),
    service(
      [ModifySubscriptionRequest, ModifySubscriptionResponse],
      (body, { session }) => subscriptions.ownedBy(session, body.subscriptionId).configure(body),
    ),
    service(
      [SetPublishingModeRequest, SetPublishingModeResponse],
      function* ({ subscriptionIds, publishingEnabled }, request) {
        const enable = (id: number): void => subscriptions.ownedBy(request.session, id).setEnabled(publishingEnabled);
        return { results: yield* statusOfEach(request, subscriptionIds, most, enable) };
      },
    ),
    service([DeleteSubscriptionsRequest, DeleteSubscriptionsResponse], function* ({ subscriptionIds }, request) {
      const remove = (id: number): void => subscriptions.delete(subscriptions.ownedBy(request.session, id));
      return { results: yield* statusOfEach(request, subscriptionIds, most, remove) };
    }),
    rawService(
      [PublishRequest, PublishResponse],
      (request) => subscriptions.publisherOf(request.session).accept(request),
    ),
    rawService([RepublishRequest, RepublishResponse], ({ reader, writer, session }) => {
      const subscription = subscriptions.ownedBy(session, reader.uint32());
      const isHeld = subscriptions.retransmission.write(subscription.slot, reader.uint32(), writer);
      subscription.counters.republishRequests++;
      if (!isHeld) throw new StatusError(Status.BadMessageNotAvailable);
      subscription.counters.republished++;
    }),
    service(
      [TransferSubscriptionsRequest, TransferSubscriptionsResponse],
      function* ({ subscriptionIds, sendInitialValues }, request) {
        const take = (id: number): Init<TransferResult> => transfer(context, request.session, id, sendInitialValues);
        return {
          results: yield* forEachOperation(request, subscriptionIds, most, take, (statusCode) => ({ statusCode })),
        };
      },
    ),
  ];
}

function transfer(
  context: SubscriptionServicesContext,
  session: Session,
  id: number,
  sendInitialValues: boolean,
): Init<TransferResult> {
  const subscription = context.subscriptions.get(id);
  if (subscription.session !== session) {
    if (!isSameOwner(subscription.session, session)) throw new StatusError(Status.BadUserAccessDenied);
    context.subscriptions.checkRoomIn(session);
    subscription.moveTo(session);
  }
  if (sendInitialValues) context.items.resend(subscription.slot);
  return { availableSequenceNumbers: context.subscriptions.retransmission.numbersOf(subscription.slot) };
}

/** The same user. Anonymous clients can be told apart only by the application that a signed channel proves. */
function isSameOwner(before: Session, after: Session): boolean {
  if (before.user.name !== after.user.name) return false;
  if (after.user.name !== undefined) return true;
  const isSigned = before.mode !== MessageSecurityMode.None && after.mode !== MessageSecurityMode.None;
  return isSigned && before.client.applicationUri === after.client.applicationUri;
}

/** The Server object's methods about subscriptions. Whoever may subscribe may call them. */
function bindMethods({ nodes, items, subscriptions }: SubscriptionServicesContext): void {
  nodes.bindMethod(Id.Server_GetMonitoredItems, {
    inputs: { id: "UInt32" },
    outputs: { serverHandles: "UInt32[]", clientHandles: "UInt32[]" },
    call({ id }, { sessionId }): { serverHandles: number[]; clientHandles: number[] } {
      const all = items.of(subscriptions.calledBy(sessionId, id).slot);
      return {
        serverHandles: all.map((item) => items.idOf(item)),
        clientHandles: all.map((item) => items.clientHandle[item]),
      };
    },
  });
  nodes.bindMethod(Id.Server_ResendData, {
    inputs: { id: "UInt32" },
    call: ({ id }, { sessionId }) => items.resend(subscriptions.calledBy(sessionId, id).slot),
  });
  for (const id of [Id.Server_GetMonitoredItems, Id.Server_ResendData]) nodes.setAccess(id, { call: "any" });
}
