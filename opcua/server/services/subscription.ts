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
import type { Core } from "../core.ts";
import { forEachOperation, rawService, type Service, service, statusOfEach } from "../service.ts";
import type { Session } from "../sessions/session.ts";

export function subscriptionServices(core: Core): Service[] {
  const { subscriptions, limits: { maxOperationsPerRequest: most } } = core;
  bindMethods(core);
  return [
    service([CreateSubscriptionRequest, CreateSubscriptionResponse], (body, { session }) => {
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
      ({ subscriptionIds, publishingEnabled }, { session }) => ({
        results: statusOfEach(
          subscriptionIds,
          most,
          (id) => subscriptions.ownedBy(session, id).setEnabled(publishingEnabled),
        ),
      }),
    ),
    service([DeleteSubscriptionsRequest, DeleteSubscriptionsResponse], ({ subscriptionIds }, { session }) => ({
      results: statusOfEach(subscriptionIds, most, (id) => subscriptions.delete(subscriptions.ownedBy(session, id))),
    })),
    rawService([PublishRequest, PublishResponse], (request) => request.session.publisher.accept(request)),
    rawService([RepublishRequest, RepublishResponse], ({ reader, writer, session }) => {
      const subscription = subscriptions.ownedBy(session, reader.uint32());
      const isHeld = subscriptions.retransmission.write(subscription.slot, reader.uint32(), writer);
      subscription.counters.republishRequests++;
      if (!isHeld) throw new StatusError(Status.BadMessageNotAvailable);
      subscription.counters.republished++;
    }),
    service(
      [TransferSubscriptionsRequest, TransferSubscriptionsResponse],
      ({ subscriptionIds, sendInitialValues }, { session }) => ({
        results: forEachOperation(
          subscriptionIds,
          most,
          (id) => transfer(core, session, id, sendInitialValues),
          (statusCode) => ({ statusCode }),
        ),
      }),
    ),
  ];
}

function transfer(core: Core, session: Session, id: number, sendInitialValues: boolean): Init<TransferResult> {
  const subscription = core.subscriptions.get(id);
  if (subscription.session !== session) {
    if (!isSameOwner(subscription.session, session)) throw new StatusError(Status.BadUserAccessDenied);
    core.subscriptions.checkRoomIn(session);
    subscription.moveTo(session);
  }
  if (sendInitialValues) core.items.resend(subscription.slot);
  return { availableSequenceNumbers: core.subscriptions.retransmission.numbersOf(subscription.slot) };
}

/** The same user. Anonymous clients can be told apart only by the application that a signed channel proves. */
function isSameOwner(before: Session, after: Session): boolean {
  if (before.user.name !== after.user.name) return false;
  if (after.user.name !== undefined) return true;
  const isSigned = before.mode !== MessageSecurityMode.None && after.mode !== MessageSecurityMode.None;
  return isSigned && before.client.applicationUri === after.client.applicationUri;
}

/** The Server object's methods about subscriptions. Whoever may subscribe may call them. */
function bindMethods({ nodes, items, subscriptions }: Core): void {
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
