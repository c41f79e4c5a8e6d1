import { join } from "node:path";
import { DeviceError } from "../../../../hal/linux/device_error.ts";
import { checkAccess } from "../../../../hal/linux/device_file.ts";
import { findChipFile } from "../../../../hal/linux/hwmon.ts";
import { Light } from "../../../../hal/linux/lights.ts";
import { Located } from "../../../../hal/linux/sysfs.ts";
import { checkPlain, readValueFile, writeValueFile } from "../../../../hal/linux/value_file.ts";
import type { CustomPeripheral } from "../../controller/peripherals.ts";
import { isFloat, type VariableDefinition } from "../../definition.ts";
import type { Change } from "../../device.ts";
import type { RawValue } from "../../sample.ts";
import type { FileSource, LinuxCustom } from "../file/linux_custom.ts";
import { KernelQueue, type PeripheralContext } from "./kernel_queue.ts";
import { linuxSensor } from "./sensors.ts";

/** How the kernel's files, and scripts, say false and true. */
const BOOLEAN_WORDS: readonly RegExp[] = [/^(false|off|no?|disabled|down)$/i, /^(true|on|y|yes|enabled|up)$/i];
const NUMBER = /^([-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?|0x[\da-f]+)$/i;

/** One of the user's own variables, on the kernel's files. */
export function linuxCustom(context: PeripheralContext, { definition, place }: LinuxCustom): CustomPeripheral {
  const { read, write }: CustomPeripheral = "gauge" in place
    ? linuxSensor(context, definition, [place.gauge])
    : "led" in place
    ? customLed(context, definition, place.led)
    : customFile(context, definition, place.file);
  if (!place.invert) return { read, write };
  return {
    read: (done) => read((result) => done(typeof result === "boolean" ? !result : result)),
    write: write && ((value, done) => write(!value, done)),
  };
}

function customLed(
  { loop, root, onOpen }: PeripheralContext,
  { access }: VariableDefinition,
  name: string,
): CustomPeripheral {
  const light = new Light(root, "leds", name);
  const queue = new KernelQueue(loop, `The LED ${name}`);
  onOpen((done) => queue.perform(() => access === "R" ? light.isLit() : light.checkWritable(), done));
  return {
    read: (done) => queue.ask(() => light.isLit(), done),
    write: (lit, done) => queue.perform(() => light.setSteady(lit as boolean), done),
  };
}

function customFile(
  { loop, root, onOpen }: PeripheralContext,
  definition: VariableDefinition,
  source: FileSource,
): CustomPeripheral {
  const { chip } = source;
  const queue = new KernelQueue(loop, `The file for ${definition.name}`);
  const file = new Located(async () => chip ? await findChipFile(root, chip, source.path) : join(root, source.path));
  const check = async (path: string): Promise<void> => {
    await checkPlain(path);
    if (definition.access !== "R") await checkAccess(path, "write");
  };
  const read = async (path: string): Promise<RawValue> =>
    valueOfText(definition, source, await readValueFile(path), path);
  onOpen((done) => queue.perform(() => file.use(check), done));
  return {
    read: (done) => queue.ask(() => file.use(read), done),
    write: (value, done) =>
      queue.perform(() => file.use((path) => writeValueFile(path, textOf(definition, source, value))), done),
  };
}

function valueOfText(
  { type }: VariableDefinition,
  { scale, offset }: FileSource,
  text: string,
  path: string,
): RawValue {
  if (type === "String") return text;
  const word = type === "Boolean" ? BOOLEAN_WORDS.findIndex((words) => words.test(text)) : -1;
  if (word >= 0) return word === 1;
  if (!NUMBER.test(text)) throw new DeviceError("failed", `${path} holds no number`);
  return type === "Boolean" ? Number(text) !== 0 : Number(text) * scale + offset;
}

/** The kernel takes whole numbers, so a value with a scale is rounded to one. */
function textOf({ type }: VariableDefinition, { scale, offset }: FileSource, value: Change["value"]): string | number {
  if (typeof value === "string") return value;
  const raw = (Number(value) - offset) / scale;
  if (!isFloat(type) || scale !== 1) return Math.round(raw);
  return type === "Float" ? Number(raw.toPrecision(7)) : raw;
}
