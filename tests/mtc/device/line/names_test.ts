import assert from "node:assert/strict";
import { formatName, splitName } from "../../../../mtc/device/line/names.ts";
import { NEED_TESTS } from "../../../../mtc/device/line/needs.ts";
import { openRig } from "../../../support/line_rig.ts";

Deno.test("every spelling that PVI takes names the same element", () => {
  const bare = ["MkeyLeds[12]", "mkeyleds[12]", "MKEYLEDS[ 012 ]", "/RO=MkeyLeds[12]", "/ro=mkeyleds[12]"];
  for (const text of bare.flatMap((name) => [name, `"${name}"`, `CD=${name}`, ` cd="${name}"\r\n`])) {
    assert.equal(formatName(splitName(text)), "MkeyLeds[12]", text);
  }
  assert.deepEqual(splitName("ipcvoltage2_5"), { name: "IpcVoltage2_5" });
});

Deno.test("a malformed name or index is 14880", () => {
  const texts = [
    "",
    '"Mkeys',
    'Mkeys"',
    "Mkeys[",
    "Mkeys[]",
    "Mkeys[-1]",
    "Mkeys[1.5]",
    "Mkeys[128]",
    "Mkeys[1]x",
    "UserLed[0]",
  ];
  for (const text of [...texts, "/XX=Mkeys", "a".repeat(161)]) {
    assert.throws(() => splitName(text), { pviNumber: 14880 }, text);
  }
});

Deno.test("an unknown name is 14873, with a suggestion", async () => {
  const { read } = await openRig();
  await assert.rejects(read("CpuTemprature"), { pviNumber: 14873, message: /did you mean CpuTemperature\?/ });
  await assert.rejects(read("__proto__"), { pviNumber: 14873 });
});

Deno.test("firmware counts as old only when its version, and not a date, is below 00.10", () => {
  const isOld = (value: string) => NEED_TESTS.firmware!.isUnmet({ value, error: undefined, timeMs: 0 });
  assert.deepEqual(["MTC V00.09", "00.05 01.02.1999", "12.03.1998 V0.01"].map(isOld), [true, true, true]);
  assert.deepEqual(["MTC V00.10", "V01.00", "10.05", "no number", "00.01.2000"].map(isOld), Array(5).fill(false));
});

Deno.test("an index that no array can have is malformed, whatever the variable", () => {
  assert.throws(() => splitName(`Cabinet[${"7".repeat(30)}]`), { code: "malformedName" });
});
