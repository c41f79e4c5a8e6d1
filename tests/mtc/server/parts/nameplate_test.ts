import assert from "node:assert/strict";
import { MemoryFiles } from "../../../../hal/files/memory_files.ts";
import { readIdentity } from "../../../../hal/linux/host/identity.ts";
import { StateFolder } from "../../../../mtc/base/state_folder.ts";
import { parseToml } from "../../../../mtc/base/toml/toml.ts";
import { configurationSchema } from "../../../../mtc/config/configuration.ts";
import { simBoard } from "../../../../mtc/device/simulator/sim_board.ts";
import type { PartContext, Product } from "../../../../mtc/server/part.ts";
import { createPart } from "../../../../mtc/server/parts/nameplate/part.ts";
import { Client } from "../../../../opcua/client/client.ts";
import { device } from "../../../support/kernel_tree.ts";
import { openModel } from "../../../support/model_rig.ts";
import { tempFolder } from "../../../support/temp.ts";
import { until } from "../../../support/wait.ts";

async function openNameplate(toml: string, options: { role?: string; state?: StateFolder } = {}) {
  const rig = await openModel(options), { server, line, time, state, client } = rig, { loop } = time;
  const config = parseToml(`[nameplate]\n${toml}`, "mtcua.toml", configurationSchema);
  const part = await createPart({ loop, log: loop.log, state, config } as PartContext);
  await part.start({ server, line, board: simBoard("sim") } as Product);
  const text = (name: string) => (rig.stored(`MTC.${name}`) as { text?: string }).text ?? rig.stored(`MTC.${name}`);
  return {
    ...rig,
    text,
    tags: () => ["ComponentName", "Location", "AssetId"].map(text),
    write: (name: string, value: unknown) => rig.outcome(client.write(`ns=2;s=MTC.${name}`, value)),
    application: async () => (await time.finish(Client.connect(server.url, { loop }))).endpoint!.server,
  };
}

Deno.test("the tags start from the configuration, and of that and an admin's write the later counts", async () => {
  const state = new StateFolder(new MemoryFiles(), "/state");
  const configured = 'name = "Press 7"\nlocation = "Hall 2"\nasset_id = "4711"';
  const first = await openNameplate(configured, { state }), before = await first.application();
  assert.deepEqual([first.tags(), before.applicationName.text], [["Press 7", "Hall 2", "4711"], "Press 7"]);
  const written = await Promise.all([first.write("ComponentName", { text: "Säge <1>" }), first.write("Location", "")]);
  assert.deepEqual(written, ["Good", "Good"]);
  const after = await first.application();
  assert.deepEqual([after.applicationName.text, after.applicationUri], ["Säge <1>", before.applicationUri]);

  assert.deepEqual((await openNameplate(configured, { state })).tags(), ["Säge <1>", "", "4711"]);
  assert.deepEqual((await openNameplate('location = "Hall 3"', { state })).tags(), ["Säge <1>", "Hall 3", ""]);
});

Deno.test("a write that is not an admin's, is no line of text, or cannot be stored changes nothing", async () => {
  assert.equal(await (await openNameplate("", { role: "operator" })).write("AssetId", "x"), "BadUserAccessDenied");
  const { write, tags, state, text } = await openNameplate('asset_id = "A1"');
  for (const bad of ["a\nb", "x".repeat(129)]) assert.equal(await write("AssetId", bad), "BadOutOfRange");
  assert.equal(await write("SerialNumber", "x"), "BadNotWritable");
  await state.files.remove(state.path);
  assert.equal(await write("AssetId", "A2"), "BadResourceUnavailable");
  assert.deepEqual(tags(), ["", "", "A1"]);
  assert.match(`${text("Model")}`, /^IPC5600C/);
});

Deno.test("the maker's name does not stand in for a model", async () => {
  const { server, line, time, state, stored } = await openModel(), { loop } = time;
  const sys_vendor = await time.finish(line.read("IpcVersion"));
  using folder = tempFolder(device("dmi/id", { sys_vendor, product_name: "Default string", product_serial: "7" }));
  const config = parseToml("", "mtcua.toml", configurationSchema);
  const part = await createPart({ loop, log: loop.log, state, config } as PartContext);
  const starting = part.start({ server, line, board: { name: "linux", root: folder.path } } as Product);
  await until(() => (loop.iterate(), stored("MTC.SerialNumber") === "7"), "the identity");
  await starting;
  assert.deepEqual([stored("MTC.Manufacturer").text, stored("MTC.Model").text ?? ""], [sys_vendor, ""]);
});

Deno.test("a mistake in the new sections gets its line, and advice", () => {
  const mistakes = {
    '[nameplate]\nlocaton = "x"': /:2: nameplate.locaton: .*did you mean location/,
    '[nameplate]\nname = "a\\nb"': /:2: nameplate.name: must be one line/,
    "[nameplate]\nasset_id = 0x47": /:2: nameplate.asset_id: must be text in quotes/,
    '[host]\nnut = "localhost:3493"': /:2: host.nut: .* such as "ups@localhost"/,
    'metrics = "0.0.0.0:99999"': /:1: metrics: the port must be/,
  };
  for (const [toml, message] of Object.entries(mistakes)) {
    assert.throws(() => parseToml(toml, "mtcua.toml", configurationSchema), message);
  }
});

Deno.test("what a maker has not filled in is no value, and what only resembles that is one", async () => {
  const serialOf = async (product_serial: string) => {
    using folder = tempFolder(device("dmi/id", { product_serial }));
    return (await readIdentity(folder.path)).serialNumber;
  };
  const placeholders = "To Be Filled By O.E.M.|Default string|System Serial Number|Not Specified|N/A|0123456789|0|" +
    "00000000|FFFFFFFF|Type2 - Board Serial Number|None|   |O.E.M.|Chassis Serial Number|x.x|123456789|Unknown";
  for (const text of placeholders.split("|")) assert.equal(await serialOf(text), undefined, text);
  for (const text of ["Notebook 7", "OEM5512", "00017", "None-12", "F7"]) assert.equal(await serialOf(text), text);
});

Deno.test("a machine with no DMI is named by its device tree", async () => {
  const files = {
    "model": "Verdin iMX8M Plus\0",
    "serial-number": "0717\0",
    "compatible": "toradex,verdin\0fsl,imx8mp\0",
  };
  using folder = tempFolder();
  for (const [name, text] of Object.entries(files)) folder.write(`sys/firmware/devicetree/base/${name}`, text);
  const identity = { manufacturer: "toradex", model: "Verdin iMX8M Plus", version: undefined, serialNumber: "0717" };
  assert.deepEqual(await readIdentity(folder.path), identity);
});
