// Mistakes that the compiler must catch. This file is type-checked, and never run.
import type { Bus } from "../../hal/bus/bus.ts";
import { RegisterMap } from "../../hal/registers/register_map.ts";
import { builtin, enumerationOf, type Line, pack, structureOf, unionOf } from "../../mod.ts";

export function misuseRegisters(bus: Bus, done: () => void): void {
  const map = new RegisterMap(bus, {
    volts: { type: "number", access: "R", address: 0, width: 2 },
    red: { type: "boolean", access: "RW", address: 2, width: 1 },
    first: { type: "number", access: "W", address: 3, width: 1 },
  });
  map.write([{ name: "red", value: true }], done);
  // @ts-expect-error: read-only
  map.write([{ name: "volts", value: 1 }], done);
  // @ts-expect-error: write-only
  map.read("first", done);
  // @ts-expect-error: a Boolean
  map.write([{ name: "red", value: "on" }], done);
}

export async function misuseLine(line: Line): Promise<[number, boolean]> {
  // @ts-expect-error: read-only
  await line.write("CpuTemperature", 1);
  // @ts-expect-error: a Boolean
  await line.write("UserLed", 1);
  return [await line.read("CpuTemperature"), await line.read("Mkeys[7]")];
}

export function misuseDeclaredTypes(): void {
  const Mode = enumerationOf("Mode", "ns=1;i=1", { Off: 0, Automatic: 2 });
  const Target = unionOf("Target", "ns=1;i=2", { speed: builtin.Double, name: builtin.String });
  const Step = structureOf("Step", "ns=1;s=Step", { mode: Mode, "target?": Target });
  pack(Step, { mode: Mode.Automatic, target: { speed: 1 } });
  // @ts-expect-error: a mode is a number
  pack(Step, { mode: "Off" });
  // @ts-expect-error: a union holds one field
  pack(Target, { speed: 1, name: "x" });
}
