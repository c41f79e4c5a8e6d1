// The library's surface for the client.
export { Client, type ConnectOptions, type StreamOptions, type Write } from "./client.ts";
export type { DataTypes } from "./data_types.ts";
export { findServers, findServersOnNetwork, getEndpoints } from "./discovery.ts";
export type { EventFields, EventSelection } from "./event_filter.ts";
export type { AggregateName, HistoryEntry, HistoryQuery, HistoryUpdateOptions, Period } from "./history.ts";
export type { Signature } from "./methods.ts";
export type { BrowseOptions, NodeAttribute, ReadOptions } from "./operations.ts";
export type {
  ClientOptions,
  ClientState,
  ClientUser,
  Encoded,
  KeyPair,
  RequestOptions,
  SecurityOptions,
  UnknownCertificate,
} from "./options.ts";
export type { RequestOf, ResponseOf, ServiceName, StandardTypes, StandardValue } from "./services.ts";
export type { Stream } from "./stream.ts";
export type {
  MonitoredItem,
  PublishingOptions,
  SamplingOptions,
  Subscription,
  SubscriptionOptions,
  SubscriptionState,
} from "./subscription_api.ts";
export type { Reading } from "./values.ts";
export type {
  ApplicationDescription,
  Argument,
  ContentFilter,
  ContentFilterElement,
  EndpointDescription,
  ReferenceDescription,
  ServerOnNetwork,
  UserTokenPolicy,
} from "../codec/generated/structures.ts";
export type { PolicyName } from "../security/policies.ts";
export type { Waiver } from "../security/validation.ts";
