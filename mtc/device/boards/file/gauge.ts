import { type ChannelChoice, QUANTITIES, type Quantity } from "../../../../hal/linux/hwmon.ts";
import * as s from "../../../base/toml/schema.ts";
import { OPTIONAL_NAME, refuseGiven } from "./common.ts";

/** Where a measurement comes from. Its value is the reading × `scale` + `offset`. */
export interface GaugeSource {
  readonly from: ChannelChoice | { readonly zone: string; readonly index: number };
  readonly quantity: Quantity;
  readonly scale: number;
  readonly offset: number;
  /** Of an alarm: the value beyond which it is set, in place of the kernel's own limits. */
  readonly above?: number;
  readonly below?: number;
}

/** The keys that name one of the kernel's measurements, as they were given. */
export interface GaugeKeys {
  readonly hwmon: string | undefined;
  readonly device: string | undefined;
  readonly label: string | undefined;
  readonly channel: string | undefined;
  readonly zone: string | undefined;
  readonly index: number | undefined;
  readonly scale: number;
  readonly offset: number;
  readonly above: number | undefined;
  readonly below: number | undefined;
}

/** The schemas of those keys. */
export const GAUGE_SHAPE: { readonly [Key in keyof GaugeKeys]: s.Schema<GaugeKeys[Key]> } = {
  ...{ hwmon: OPTIONAL_NAME, device: OPTIONAL_NAME, label: OPTIONAL_NAME, channel: OPTIONAL_NAME },
  ...{ zone: OPTIONAL_NAME, index: s.optional(s.integer(0, 255)) },
  ...{ scale: s.optional(s.number(), 1), offset: s.optional(s.number(), 0) },
  ...{ above: s.optional(s.number()), below: s.optional(s.number()) },
};

/** Checks the keys for a measurement of this quantity, or for an alarm on one. */
export function gaugeSourceOf(given: GaugeKeys, quantity: Quantity, isAlarm: boolean): GaugeSource {
  const { hwmon, device, label, channel, zone, index, scale, offset, above, below } = given;
  if ((hwmon === undefined) === (zone === undefined)) throw new Error("give either hwmon or zone");
  refuseGiven(
    zone === undefined ? { index } : { device, label, channel },
    `does not go with ${zone ? "zone" : "hwmon"}`,
  );
  if (quantity !== "temp") refuseGiven({ zone }, "only measures temperatures");
  if (!isAlarm) refuseGiven({ above, below }, "is only for alarms");
  if (scale === 0) throw new s.SchemaError("must not be 0", ["scale"]);
  if (channel !== undefined && quantityOfChannel(channel) !== quantity) {
    throw new s.SchemaError(`must be like "${quantity}1" for this variable`, ["channel"]);
  }
  const from = zone === undefined ? { chip: hwmon!, device, label, channel } : { zone, index: index ?? 0 };
  return { from, quantity, scale, offset, above, below };
}

/** What a channel such as "temp1" measures, if it is one. */
export function quantityOfChannel(channel: string): Quantity | undefined {
  const start = /^([a-z]+)\d+$/i.exec(channel)?.[1].toLowerCase() ?? "";
  return Object.hasOwn(QUANTITIES, start) ? start as Quantity : undefined;
}
