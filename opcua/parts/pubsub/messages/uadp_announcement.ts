// The body of a discovery announcement in UADP (Part 14, 7.2.4.6).
import { arrayOf } from "../../../codec/arrays.ts";
import * as builtin from "../../../codec/builtin.ts";
import type { Reader } from "../../../codec/reader.ts";
import type { Writer } from "../../../codec/writer.ts";
import * as Status from "../../../types/generated/status.ts";
import { DataSetMetaDataType, PubSubConnectionDataType } from "../../../codec/generated/structures.ts";
import { isBad } from "../../../types/status.ts";
import type { Announcement } from "./message.ts";
import { unsupported } from "./uadp_frame.ts";

const NUMBERS = { metadata: 2, connection: 4, status: 5 } as const;
/** The status is one of the kinds of application information. */
const STATUS_INFORMATION = 2;

export function writeAnnouncement(writer: Writer, message: Announcement): void {
  writer.byte(NUMBERS[message.type]);
  writer.uint16(message.sequenceNumber ?? 0);
  if (message.type === "metadata") {
    writer.uint16(message.writerId);
    DataSetMetaDataType.encode(writer, message.metaData);
    writer.int32(Status.Good);
  } else if (message.type === "connection") {
    arrayOf(PubSubConnectionDataType).encode(writer, [message.connection]);
  } else {
    const { state, nextReportTime, timestamp = builtin.DateTime.create() } = message;
    writer.uint16(STATUS_INFORMATION);
    builtin.Boolean.encode(writer, nextReportTime !== undefined);
    writer.int32(state);
    if (nextReportTime) [nextReportTime, timestamp].forEach((time) => builtin.DateTime.encode(writer, time));
  }
}

export function readAnnouncement(reader: Reader): Announcement {
  const number = reader.byte(), sequenceNumber = reader.uint16();
  if (number === NUMBERS.metadata) {
    const writerId = reader.uint16(), metaData = DataSetMetaDataType.decode(reader);
    if (isBad(reader.uint32())) reader.fail("the publisher says that it has no such metadata");
    return { type: "metadata", sequenceNumber, writerId, metaData };
  }
  if (number === NUMBERS.connection) {
    if (reader.arrayLength() !== 1) unsupported("An announcement of other than one connection");
    return { type: "connection", sequenceNumber, connection: PubSubConnectionDataType.decode(reader) };
  }
  if (number !== NUMBERS.status || reader.uint16() !== STATUS_INFORMATION) {
    unsupported(`This announcement of type ${number}`);
  }
  const isCyclic = reader.boolean(), state = reader.int32();
  const [nextReportTime, timestamp] = isCyclic ? [0, 1].map(() => builtin.DateTime.decode(reader)) : [];
  return { type: "status", sequenceNumber, state, nextReportTime, timestamp };
}
