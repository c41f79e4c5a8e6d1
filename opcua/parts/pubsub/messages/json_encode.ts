// Writes a network message as JSON (Part 14, 7.2.5).
import * as builtin from "../../../codec/builtin.ts";
import { type Json, type JsonObject, type JsonOptions, toJson } from "../../../codec/json/json.ts";
import { present } from "../../../codec/json/shapes.ts";
import type { Type } from "../../../codec/type.ts";
import { NULL_VARIANT } from "../../../types/builtin.ts";
import {
  ConfigurationVersionDataType,
  DataSetMetaDataType,
  PubSubConnectionDataType,
} from "../../../codec/generated/structures.ts";
import { type Frame, needsDataValues, type NetworkMessage } from "./message.ts";
import { unsupported } from "./uadp_frame.ts";

/** A message as JSON, under a new id. A field with no name is named by its index. */
export function messageToJson(message: NetworkMessage, options: JsonOptions): JsonObject {
  return present({
    MessageId: crypto.randomUUID(),
    MessageType: `ua-${message.type}`,
    PublisherId: message.publisherId?.toString(),
    ...bodyOf(message, options),
  });
}

function bodyOf(message: NetworkMessage, options: JsonOptions): Record<string, Json | undefined> {
  if (message.type === "data") return { Messages: message.frames.map((frame) => frameToJson(frame, options)) };
  const Timestamp = ifPresent(builtin.DateTime, message.timestamp, options);
  switch (message.type) {
    case "metadata":
      return {
        DataSetWriterId: message.writerId,
        WriterGroupName: message.groupName,
        DataSetWriterName: message.writerName,
        Timestamp,
        MetaData: toJson(DataSetMetaDataType, message.metaData, options),
      };
    case "connection":
      return { Timestamp, Connection: toJson(PubSubConnectionDataType, message.connection, options) };
    case "status": {
      const NextReportTime = ifPresent(builtin.DateTime, message.nextReportTime, options);
      const IsCyclic = NextReportTime !== undefined;
      return { Timestamp: IsCyclic ? Timestamp : undefined, IsCyclic, Status: message.state, NextReportTime };
    }
  }
}

function frameToJson(frame: Frame, options: JsonOptions): JsonObject {
  if (frame.raw) unsupported("Turning RawData, which names no types, into JSON");
  const asDataValues = needsDataValues(frame.fields);
  const fields = frame.fields.map(({ name, index, value }): [string, Json] => [
    name ?? `${index}`,
    asDataValues
      ? toJson(builtin.DataValue, value, options)
      : toJson(builtin.Variant, value.value ?? NULL_VARIANT, options),
  ]);
  return present({
    DataSetWriterId: frame.writerId,
    SequenceNumber: frame.sequenceNumber,
    MetaDataVersion: ifPresent(ConfigurationVersionDataType, frame.version, options),
    Timestamp: ifPresent(builtin.DateTime, frame.timestamp, options),
    Status: ifPresent(builtin.StatusCode, frame.status || undefined, options),
    MessageType: `ua-${frame.kind}`,
    Payload: frame.kind === "keepalive" ? undefined : Object.fromEntries(fields),
  });
}

function ifPresent<T>(type: Type<T>, value: T | undefined, options: JsonOptions): Json | undefined {
  return value === undefined ? undefined : toJson(type, value, options);
}
