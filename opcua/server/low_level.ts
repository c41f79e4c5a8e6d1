// The tables and pools that `PartHost` leads to. They are exported as types alone, and few parts need to name them.
export type { Acknowledge, ErrorMessage, ReverseHello } from "../channel/handshake.ts";
export type { AsymmetricHeader, ChannelSecurity, ChunkProtection } from "../channel/protection.ts";
export type { SecureChannel } from "../channel/secure_channel.ts";
export type { Token as ChannelToken, Tokens as ChannelTokens } from "../channel/tokens.ts";
export type { Transport, TransportHandler, TransportLimits } from "../channel/transport.ts";
export type {
  ActivateSessionRequest,
  BrowseDescription,
  CreateSessionRequest,
  CreateSessionResponse,
  EventFilter,
  ModifySubscriptionRequest,
  ModifySubscriptionResponse,
  OpenSecureChannelRequest,
  RequestHeader,
  ResponseHeader,
  SignatureData,
  SignedSoftwareCertificate,
  SimpleAttributeOperand,
} from "../codec/generated/structures.ts";
export type { VariantSpan } from "../codec/variant_span.ts";
export type { AccessRules, Viewer } from "../nodes/access.ts";
export type { AttributeReader } from "../nodes/attribute_reader.ts";
export type { AttributeRule, Column, columnFor } from "../nodes/attributes.ts";
export type { MethodBody, Source as ValueSource, SourceHooks, SourceWrite } from "../nodes/data_source.ts";
export type { DataItem, Modelling } from "../nodes/modelling.ts";
export type { NodeBuilder, NodeKind } from "../nodes/node_builder.ts";
export type { NodeIndex } from "../nodes/node_index.ts";
export type { References } from "../nodes/references.ts";
export type { NodeStore } from "../nodes/store.ts";
export type { Edition, NodeDefinition, StoreObserver } from "../nodes/store_types.ts";
export type { ValueCheck, ValueDemand } from "../nodes/value_check.ts";
export type { ValueReader } from "../nodes/value_reader.ts";
export type { WallTime } from "../nodes/wall_time.ts";
export type { Blobs } from "../storage/blobs.ts";
export type { Lists } from "../storage/lists.ts";
export type { Slots } from "../storage/slots.ts";
export type { IndexRange } from "../types/index_range.ts";
export type { Channels } from "./connections/channels.ts";
export type { PreLoginBudget } from "./connections/pre_login_budget.ts";
export type { QuietLog } from "./connections/quiet_log.ts";
export type { ChannelSession, ServerChannel } from "./connections/server_channel.ts";
export type { DecodedMemory } from "./decoded_memory.ts";
export type { Dispatcher } from "./dispatcher.ts";
export type { Foundation } from "./foundation.ts";
export type { ServerCore } from "./host.ts";
export type { ReleasedMembers } from "./released_members.ts";
export type { ReplyAddress, Responder } from "./responder.ts";
export type { ServerSecurity } from "./security.ts";
export type { ServerObject } from "./server_object.ts";
export type { BrowseCursor } from "./sessions/browse_cursor.ts";
export type { ContinuationPoints } from "./sessions/continuation_points.ts";
export type { CloseReason, Login, ParkedInSession } from "./sessions/session.ts";
export type { SessionAttempt, Sessions } from "./sessions/sessions.ts";
export type { Backlogs, Delivery, DeliveryKind, Payload } from "./subscriptions/backlogs.ts";
export type { SubscriptionCounters } from "./subscriptions/counters.ts";
export type { CompiledEventFilter, EventFilterCompiler, FilterMemory } from "./subscriptions/event_filters.ts";
export type { ItemOwner } from "./subscriptions/item_owner.ts";
export type { ItemRows, ItemSettings, ItemTarget } from "./subscriptions/item_rows.ts";
export type { MonitoredItems } from "./subscriptions/items.ts";
export type { LocalMonitors } from "./subscriptions/local_monitors.ts";
export type { NotificationWriter } from "./subscriptions/notification_message.ts";
export type { Publishable, Publisher as SessionPublisher } from "./subscriptions/publisher.ts";
export type { Queues as ItemQueues } from "./subscriptions/queues.ts";
export type { Retransmission } from "./subscriptions/retransmission.ts";
export type { Sampler } from "./subscriptions/sampler.ts";
export type { Snapshot } from "./subscriptions/snapshot.ts";
export type {
  RevisedTerms,
  Subscription as ServerSubscription,
  SubscriptionTerms,
} from "./subscriptions/subscription.ts";
export type { Subscriptions } from "./subscriptions/subscriptions.ts";
export type { Triggers as TriggerLinks } from "./subscriptions/triggers.ts";
export type { WatchGroups } from "./subscriptions/watch_groups.ts";
