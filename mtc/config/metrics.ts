import type { Address } from "../../hal/loop/network.ts";
import { parseAddress } from "../../hal/net/address.ts";
import * as s from "../base/toml/schema.ts";

const DEFAULT_ADDRESS: Address = { host: "127.0.0.1", port: 9840 };

/** Reads where to serve metrics. The URL that the server prints will do. */
export function parseMetricsAddress(text: string): Address {
  return parseAddress(text.replace(/^\s*http:\/\/(.*?)(\/(metrics)?)?\s*$/i, "$1"), DEFAULT_ADDRESS);
}

/** Reads the key `metrics`. A bare port, as `panel` takes, means loopback. */
export const metricsKey: s.Schema<Address | undefined> = (value, place) =>
  s.optional(s.convert(s.text(), parseMetricsAddress))(Number.isInteger(value) ? `${value}` : value, place);
