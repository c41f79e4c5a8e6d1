// Reads a network message from JSON (Part 14, 7.2.5). Headers that it has no use for are passed over.
import * as builtin from "../../../codec/builtin.ts";
import { JsonDecoder } from "../../../codec/json/decoder.ts";
import { Input, Members } from "../../../codec/json/input.ts";
import type { Json, JsonOptions } from "../../../codec/json/json.ts";
import { isJsonObject, type JsonObject } from "../../../codec/json/text.ts";
import type { Type } from "../../../codec/type.ts";
import {
  ConfigurationVersionDataType,
  DataSetMetaDataType,
  PubSubConnectionDataType,
  PubSubState,
} from "../../../codec/generated/structures.ts";
import { MAX_FIELDS, MAX_FRAMES } from "../limits.ts";
import { readField } from "./json_field.ts";
import { type Frame, FRAME_KINDS, type NetworkMessage } from "./message.ts";

const MESSAGE_TYPES = ["data", "metadata", "status", "connection"] as const;

/** The message in some JSON, which may also be data set messages with no network header. Bad input throws a StatusError. */
export function messageFromJson(json: Json, options: JsonOptions = {}): NetworkMessage {
  const root = new Input(json);
  const first = new Header(Array.isArray(json) ? new Input(json[0] ?? {}, root, 0) : root, options);
  const publisherId = first.publisherId();
  if (Array.isArray(json) || first.isFrame) return { type: "data", publisherId, frames: readFrames(root, options) };
  const type = first.word(MESSAGE_TYPES);
  if (type === "data") return { type, publisherId, frames: readFrames(first.take("Messages"), options) };
  const common = { publisherId, timestamp: first.optional("Timestamp", builtin.DateTime) };
  switch (type) {
    case "metadata":
      return {
        type,
        ...common,
        writerId: first.writerId() ?? first.missing("DataSetWriterId"),
        groupName: first.optional("WriterGroupName", builtin.String) ?? undefined,
        writerName: first.optional("DataSetWriterName", builtin.String) ?? undefined,
        metaData: first.optional("MetaData", DataSetMetaDataType) ?? first.missing("MetaData"),
      };
    case "connection": {
      const connection = first.optional("Connection", PubSubConnectionDataType) ?? first.missing("Connection");
      return { type, ...common, connection };
    }
    case "status": {
      // The compact form leaves out a zero.
      const state = first.optional("Status", PubSubState) ?? PubSubState.Disabled;
      return { type, ...common, state, nextReportTime: first.optional("NextReportTime", builtin.DateTime) };
    }
  }
}

function readFrames(input: Input, options: JsonOptions): Frame[] {
  if (!Array.isArray(input.json)) return [readFrame(input, options)];
  if (input.json.length > MAX_FRAMES) input.fail(`more than ${MAX_FRAMES} messages are over the limit`);
  return input.elements().map((each) => readFrame(each, options));
}

function readFrame(input: Input, options: JsonOptions): Frame {
  const header = new Header(input, options);
  const payload = header.take("Payload");
  const members = payload.isNull ? {} : objectOf(payload), names = Object.keys(members);
  if (names.length > MAX_FIELDS) payload.fail(`${names.length} fields are over the limit of ${MAX_FIELDS}`);
  return {
    kind: header.word(FRAME_KINDS, payload.isNull ? "keepalive" : "keyframe"),
    writerId: header.writerId(),
    sequenceNumber: header.optional("SequenceNumber", builtin.UInt32),
    timestamp: header.optional("Timestamp", builtin.DateTime),
    status: header.optional("Status", builtin.StatusCode),
    version: header.optional("MetaDataVersion", ConfigurationVersionDataType),
    fields: names.map((name) => readField(name, new Input(members[name], payload, name), options)),
  };
}

function objectOf(input: Input): JsonObject {
  return isJsonObject(input.json) ? input.json : input.expected("an object");
}

/** The members of a network message or of a data set message. */
class Header extends Members {
  readonly isFrame: boolean;
  readonly #decoder: JsonDecoder;

  constructor(input: Input, options: JsonOptions) {
    const json = objectOf(input);
    super(input, json);
    this.isFrame = "Payload" in json || json.MessageType === "ua-keepalive";
    this.#decoder = new JsonDecoder(options);
  }

  optional<T>(name: string, type: Type<T>): T | undefined {
    const input = this.take(name);
    return input.isNull ? undefined : this.#decoder.value(type, input);
  }

  missing(name: string): never {
    return this.owner.fail(`${name} is missing`);
  }

  /** The MessageType, without its `ua-`. */
  word<Word extends string>(words: readonly Word[], fallback?: Word): Word {
    const input = this.take("MessageType");
    const given = typeof input.json === "string" && input.json.startsWith("ua-") ? input.json.slice(3) : undefined;
    const word = input.isNull ? fallback : words.find((word) => word === given);
    return word ?? input.expected(`one of ${words.map((word) => `ua-${word}`).join(", ")}`);
  }

  publisherId(): string | undefined {
    const input = this.take("PublisherId");
    if (input.isNull) return undefined;
    return typeof input.json === "number" || typeof input.json === "bigint" ? `${input.json}` : input.string();
  }

  /** Version 1.04 gives it as a text. */
  writerId(): number | undefined {
    const input = this.take("DataSetWriterId"), { json } = input;
    if (input.isNull) return undefined;
    return typeof json === "string" && /^\d+$/.test(json) && +json <= 0xffff ? +json : input.integer(0, 0xffff);
  }
}
