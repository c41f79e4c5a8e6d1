import { normalize } from "node:path";
import { QUANTITIES, type Quantity } from "../../../../hal/linux/hwmon.ts";
import * as s from "../../../base/toml/schema.ts";
import { isNumeric, type VariableDefinition } from "../../definition.ts";
import { OPTIONAL_NAME, refuseGiven } from "./common.ts";
import { customSchema } from "./custom.ts";
import { GAUGE_SHAPE, type GaugeKeys, type GaugeSource, gaugeSourceOf, quantityOfChannel } from "./gauge.ts";

/** A file that holds one value as text. Its path is whole, or with `chip` is a name in that chip's folder. */
export interface FileSource {
  readonly path: string;
  readonly chip?: { readonly name: string; readonly device: string | undefined };
  readonly scale: number;
  readonly offset: number;
}

/** Where one of the user's variables is, on the linux bus. */
export type LinuxPlace =
  & { readonly invert: boolean }
  & ({ readonly gauge: GaugeSource } | { readonly file: FileSource } | { readonly led: string });

/** One of the user's variables on the linux bus. */
export interface LinuxCustom {
  readonly definition: VariableDefinition;
  readonly place: LinuxPlace;
}

interface Keys extends GaugeKeys {
  readonly file: string | undefined;
  readonly led: string | undefined;
  readonly invert: boolean | undefined;
}

/** The `[custom]` table of a file whose bus is "linux". */
export const linuxCustomSchema: s.Schema<readonly LinuxCustom[]> = customSchema((definition) => ({
  shape: { ...GAUGE_SHAPE, file: OPTIONAL_NAME, led: OPTIONAL_NAME, invert: s.optional(s.boolean()) },
  place: (given: Keys): LinuxPlace => {
    const { file, led, hwmon, zone, scale, offset, invert = false } = given;
    if (definition.type !== "Boolean") refuseGiven({ invert: given.invert, led }, "is only for a Boolean");
    const isScaled = scale !== 1 || offset !== 0;
    if (isScaled && !isNumeric(definition.type) && (file ?? led) !== undefined) {
      throw new s.SchemaError("is only for numbers", [scale !== 1 ? "scale" : "offset"]);
    }
    if (led !== undefined) return { invert, led: ledOf(given) };
    if (file !== undefined) return { invert, file: fileOf(given) };
    if (hwmon === undefined && zone === undefined) throw new Error("say where it is, with hwmon, zone, file or led");
    return { invert, gauge: gaugeOf(definition, given) };
  },
}));

function ledOf({ led, file, hwmon, device, label, channel, zone, index, above, below }: Keys): string {
  refuseGiven({ file, hwmon, device, label, channel, zone, index, above, below }, "does not go with led");
  return led!;
}

function fileOf({ file, hwmon, device, label, channel, zone, index, above, below, scale, offset }: Keys): FileSource {
  refuseGiven({ label, channel, zone, index, above, below }, "does not go with file");
  if (scale === 0) throw new s.SchemaError("must not be 0", ["scale"]);
  if (hwmon !== undefined) {
    if (!/^\w+$/.test(file!)) throw new s.SchemaError('must be a name in the chip\'s folder, such as "pwm1"', ["file"]);
    return { path: file!, chip: { name: hwmon, device }, scale, offset };
  }
  refuseGiven({ device }, "only goes with hwmon");
  const path = normalize(file!);
  if (!path.startsWith("/")) {
    throw new s.SchemaError('must be a whole path, such as "/sys/class/gpio/gpio17/value"', ["file"]);
  }
  return { path, scale, offset };
}

function gaugeOf(definition: VariableDefinition, given: Keys): GaugeSource {
  const { type, access } = definition;
  // These endings say what is measured, and change no number.
  const unit = definition.unit?.replace(/(?<=^[%VA]) ?(r\.?[hf]\.?|[ad]c)$/i, "");
  if (access !== "R") throw new s.SchemaError("a sensor cannot be written; name a file or an led", ["access"]);
  if (type === "String") throw new s.SchemaError("a sensor gives a number; name a file for a text", ["type"]);
  const quantities = Object.keys(QUANTITIES) as Quantity[];
  const byUnit = quantities.find((quantity) => QUANTITIES[quantity].unit === unit);
  const byChannel = given.channel === undefined ? undefined : quantityOfChannel(given.channel);
  if (given.channel !== undefined && !byChannel) {
    throw new s.SchemaError(`must be one of ${quantities.join(", ")} and a number, such as "temp1"`, ["channel"]);
  }
  const quantity = byChannel ?? byUnit ?? "temp";
  // A reading in °C must not pass for one in volts.
  const isUnconverted = unit !== undefined && unit !== QUANTITIES[quantity].unit && given.scale === 1 &&
    given.offset === 0;
  if (isUnconverted) {
    const advice = byChannel ? "give a scale" : "give its channel, and a scale if need be";
    throw new s.SchemaError(`the sensor gives ${QUANTITIES[quantity].unit}; write that, or ${advice}`, ["unit"]);
  }
  const hasLimit = given.above !== undefined || given.below !== undefined;
  if (type === "Boolean" && quantity !== "temp" && quantity !== "fan" && !hasLimit) {
    throw new Error("give the value at which it turns true, with above or below");
  }
  return gaugeSourceOf(given, quantity, type === "Boolean");
}
