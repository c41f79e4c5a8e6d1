// What the library exports of PubSub: the part, and every type that its signatures name.
export { type PubSub, pubSub, type PubSubConnection, type PubSubReader } from "./pubsub.ts";
export { type PubSubTransport, TransportProfile } from "./transport.ts";
export type { ConnectionOptions as PubSubConnectionOptions } from "./connection.ts";
export type { ConnectionCounters as PubSubConnectionCounters, PubSubState } from "./connection_sender.ts";
export type { DataSetOptions, PublishedField } from "./data_set.ts";
export type { ReaderCounters as PubSubReaderCounters } from "./feed.ts";
export type { EncodingName as PubSubEncoding } from "./messages/encodings.ts";
export type { PublisherId } from "./messages/message.ts";
export type { WriterGroupOptions, WriterOptions as DataSetWriterOptions } from "./publisher.ts";
export type { ReaderOptions as PubSubReaderOptions } from "./reader.ts";
export type {
  Link as PubSubLink,
  LinkOptions as PubSubLinkOptions,
  LinkSettings as PubSubLinkSettings,
  Packet as PubSubPacket,
  Qos,
} from "../../../hal/net/link.ts";
