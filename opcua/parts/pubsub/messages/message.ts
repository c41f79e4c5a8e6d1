// The messages of Part 14, apart from how they are encoded.
import type { Json } from "../../../codec/json/json.ts";
import type { DataValue, StatusCode } from "../../../types/builtin.ts";
import type {
  ConfigurationVersionDataType,
  DataSetMetaDataType,
  PubSubConnectionDataType,
} from "../../../codec/generated/structures.ts";

/** Who publishes. In UADP a number is a UInt16 if it fits and else a UInt32, and a bigint is a UInt64. */
export type PublisherId = string | number | bigint;

/** The kinds of data set message, in the order of their numbers in UADP. */
export const FRAME_KINDS = ["keyframe", "deltaframe", "event", "keepalive"] as const;

/** A field of a data set. UADP carries only its index, and JSON only its name. */
export interface Field {
  readonly index?: number;
  readonly name?: string;
  readonly value: DataValue;
  /** The value's JSON, if that does not name its type. `value` then holds a guess. */
  readonly untyped?: Json;
}

/** A data set message. */
export interface Frame {
  readonly kind: typeof FRAME_KINDS[number];
  readonly writerId?: number;
  /** That of a keep-alive is the one that the next frame will have. */
  readonly sequenceNumber?: number;
  readonly timestamp?: Date;
  readonly status?: StatusCode;
  readonly version?: ConfigurationVersionDataType;
  readonly fields: readonly Field[];
  /** In place of the fields, if they came as RawData. */
  readonly raw?: Uint8Array;
}

/** A network message with data. */
export interface DataMessage {
  readonly type: "data";
  readonly publisherId?: PublisherId;
  readonly groupId?: number;
  readonly sequenceNumber?: number;
  readonly frames: readonly Frame[];
}

/** What the discovery messages share. */
interface Announced {
  readonly publisherId?: PublisherId;
  readonly sequenceNumber?: number;
  readonly timestamp?: Date;
}

/** The names and types of a writer's fields. */
export interface MetaDataMessage extends Announced {
  readonly type: "metadata";
  readonly writerId: number;
  readonly groupName?: string;
  readonly writerName?: string;
  readonly metaData: DataSetMetaDataType;
}

/** Whether a publisher is there. */
export interface StatusMessage extends Announced {
  readonly type: "status";
  /** A PubSubState. */
  readonly state: number;
  /** Present if the publisher repeats its status, and has no will. */
  readonly nextReportTime?: Date;
}

/** A publisher's groups and writers. */
export interface ConnectionMessage extends Announced {
  readonly type: "connection";
  readonly connection: PubSubConnectionDataType;
}

/** A message that tells of a publisher. */
export type Announcement = MetaDataMessage | StatusMessage | ConnectionMessage;

/** A network message. Its `type` is also its level in the topic tree. */
export type NetworkMessage = DataMessage | Announcement;

/** Whether some field has more than a value, so that a Variant cannot stand for it. */
export function needsDataValues(fields: readonly Field[]): boolean {
  return fields.some(({ value }) => value.status !== undefined || value.sourceTimestamp || value.serverTimestamp);
}
