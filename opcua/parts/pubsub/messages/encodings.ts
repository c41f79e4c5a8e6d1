import { MAX_MESSAGE_BYTES } from "../../../../hal/net/link.ts";
import { parseJson, stringifyJson } from "../../../codec/json/json.ts";
import * as Status from "../../../types/generated/status.ts";
import { StatusError } from "../../../types/status.ts";
import { messageFromJson } from "./json_decode.ts";
import { messageToJson } from "./json_encode.ts";
import type { NetworkMessage } from "./message.ts";
import { decodeUadp, encodeUadp } from "./uadp.ts";

/** How messages go to and from bytes. Both ways throw a StatusError, and nothing else. */
export interface Encoding {
  readonly contentType: string;
  /** Where a data set message's sequence number wraps. */
  readonly sequenceModulus: number;
  encode(message: NetworkMessage): Uint8Array;
  decode(bytes: Uint8Array): NetworkMessage;
}

/** An encoding's name, which is also its level in the topic tree. */
export type EncodingName = "uadp" | "json";

const utf8 = { encoder: /* @__PURE__ */ new TextEncoder(), decoder: /* @__PURE__ */ new TextDecoder() };

/** The two message mappings of Part 14. */
export const ENCODINGS: Readonly<Record<EncodingName, Encoding>> = {
  uadp: {
    contentType: "application/opcua+uadp",
    sequenceModulus: 0x1_0000,
    encode: encodeUadp,
    decode: (bytes) => decodeUadp(withinLimit(bytes)),
  },
  json: {
    contentType: "application/json",
    sequenceModulus: 0x1_0000_0000,
    encode: (message) => withinLimit(utf8.encoder.encode(stringifyJson(messageToJson(message, { form: "compact" })))),
    decode: (bytes) => messageFromJson(parseJson(utf8.decoder.decode(withinLimit(bytes)))),
  },
};

function withinLimit(bytes: Uint8Array): Uint8Array {
  if (bytes.length <= MAX_MESSAGE_BYTES) return bytes;
  const reason = `A message of ${bytes.length} bytes is over the limit of ${MAX_MESSAGE_BYTES}`;
  throw new StatusError(Status.BadEncodingLimitsExceeded, reason);
}
