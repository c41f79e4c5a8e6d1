import assert from "node:assert/strict";
import { pathToFileURL } from "node:url";
import { nodesets } from "node-opcua-nodesets";
import { MemoryFiles } from "../../hal/files/memory_files.ts";
import { readTextFile } from "../../hal/files/whole_file.ts";
import { pack } from "../../opcua/codec/structure.ts";
import { importInto } from "../../opcua/parts/nodeset/import.ts";
import { runCommand } from "../support/host.ts";
import { assertNothingDangles, coreStore, nodeSetXml, PUMP_PATH, pumpXml } from "../support/nodesets.ts";
import { projectPath, run } from "../support/process.ts";
import { runProgram, startServer } from "../support/program.ts";
import { tempFolder } from "../support/temp.ts";
import { wiredServer } from "../support/wire.ts";

const library = pathToFileURL(projectPath("mod.ts")).href;

async function compiled(contents: Record<string, string>) {
  const files = new MemoryFiles(contents);
  const { status, stdout, stderr } = await runCommand([
    "nodeset",
    "compile",
    "--library",
    library,
    ...Object.keys(contents),
  ], { files });
  assert.equal(status, 0, stderr);
  return stdout;
}

const AWKWARD = nodeSetXml(
  ["Model", "default", "3D `${x}` */", "__proto__", "Größe", "Model"].map((name, index) => `
    <UADataType NodeId="ns=1;s=${index}&quot;\\" BrowseName="1:${name}">
      <References><Reference ReferenceType="i=45" IsForward="false">i=${
    index === 1 ? 12756 : 22
  }</Reference></References>
      <Definition Name="T">
        <Field Name="${name}" DataType="i=884"/><Field Name="a?" DataType="i=852" ValueRank="2"/><Field Name="1"/>
      </Definition>
    </UADataType>`).join(""),
);

Deno.test("a compiled module loads its model, with the ids and types that this server gives it", async () => {
  using folder = tempFolder({ "pump.ts": await compiled({ "/m/pump.xml": pumpXml() }) });
  const pump = await import(pathToFileURL(folder.pathOf("pump.ts")).href);
  const { server, nodes } = wiredServer();
  assert.throws(() => pump.bind(["http://opcfoundation.org/UA/"]), /has no namespace urn:example:pump/);
  nodes.addNamespace("urn:padding");
  const { ids, types } = await pump.load(server);
  assert.equal(ids.Pump_Speed_EURange, "ns=3;s=Pump.Speed.Range");
  const recipe = { mode: types.Mode.Automatic, pressures: [1.5, 2.5] };
  assert.deepEqual(nodes.read(ids.Pump_Recipe).value.value, pack(types.Recipe, recipe));
});

Deno.test("compiled modules are well typed whatever the names, and a wrong name or field does not compile", async () => {
  const read = Deno.readTextFileSync;
  using folder = tempFolder({
    "pump.ts": await compiled({ "/pump.xml": pumpXml() }),
    "awkward.ts": await compiled({ "/a.xml": AWKWARD }),
    "auto_id.ts": await compiled({ "/a.xml": read(nodesets.autoId), "/di.xml": read(nodesets.di) }),
    "use.ts": `
      import { pack } from ${JSON.stringify(library)};
      import { bind, NAMESPACE_URIS } from "./pump.ts";
      const { ids, types } = bind(NAMESPACE_URIS);
      pack(types.Recipe, { mode: types.Mode.Off, note: ids.Pump });
      // @ts-expect-error: no such node
      console.log(ids.Pump_Sped);
      // @ts-expect-error: pressures are numbers
      pack(types.Recipe, { pressures: ["high"] });`,
  });
  const paths = ["use", "awkward", "auto_id"].map((name) => folder.pathOf(`${name}.ts`));
  const { status, stderr } = await run([Deno.execPath(), "check", "--config", projectPath("deno.json"), ...paths]);
  assert.equal(status, 0, stderr);
  const awkward = await import(pathToFileURL(paths[1]).href);
  const { types } = awkward.bind(awkward.NAMESPACE_URIS);
  assert.deepEqual(
    new Set(Object.keys(types)),
    new Set([
      "Range",
      "ServerState",
      "Model_2",
      "Default",
      "N3D____x_____",
      "N__proto__",
      "Größe",
      "Model_3",
    ]),
  );
  assert.equal(types.Model_2.dataTypeId, 'ns=1;s=0"\\');
});

Deno.test("compile names a mistake or a missing file with status 2, and leaves its output alone", async () => {
  const files = new MemoryFiles({
    "/bad.xml": pumpXml().replace("1450.5", "fast"),
    "/empty.xml": nodeSetXml(""),
    "/out.ts": "old",
  });
  const bad = await runCommand(["nodeset", "compile", "/bad.xml", "-o", "/out.ts"], { files });
  assert.deepEqual([bad.status, await readTextFile(files, "/out.ts", 100)], [2, "old"]);
  assert.match(bad.stderr, /\/bad.xml:\d+: expected a number such as 1.5, but found "fast"/);
  assert.match((await runCommand(["nodeset", "compile", "/empty.xml"], { files })).stderr, /it defines no nodes/);
  const missing = await runCommand(["nodeset", "compile", "/none.xml"], { files });
  assert.equal(missing.status, 2);
  assert.match(missing.stderr, /\/none.xml/);
});

Deno.test("the export is the same each time, and imports into a server that has neither the MTC nor DI", async () => {
  const exported = async (...flags: string[]) => (await runCommand(["nodeset", "export", ...flags])).stdout;
  const content = await exported();
  assert.equal(await exported(), content);
  const store = coreStore();
  const { namespaceUris, warnings } = importInto(store, [{ name: "export", content }]);
  assert.deepEqual(warnings, []);
  assertNothingDangles(store);
  const mtc = namespaceUris.indexOf("urn:mtcua:mtc");
  assert.equal(store.attribute(store.get(`ns=${mtc};s=MkeyLeds`), "valueRank"), 1);
  assert.match(content, /s=Simulator/);
  assert.doesNotMatch(await exported("--no-simulator", "--board", "sim-ipc5000"), /s=Simulator/);
});

Deno.test("serve names a missing model, and a limit that is too small with a setting that works", async () => {
  const serve = (...flags: string[]) => runProgram(["serve", "--listen", "127.0.0.1:0", ...flags]);
  const missing = await serve("--nodeset", nodesets.machinery);
  assert.equal(missing.status, 2);
  assert.match(missing.stderr, /Machinery.NodeSet2.xml:\d+: a required model is missing: .*IA/);

  const models = `nodeset = ${JSON.stringify([PUMP_PATH, nodesets.cnc, nodesets.machineVision])}\n[limits]\n`;
  using folder = tempFolder({ "small.toml": `${models}max_nodes = 3000\n` });
  const small = await serve("--config", folder.pathOf("small.toml"));
  assert.equal(small.status, 2, small.stderr);
  const [, setting] = /do not fit: set (max_nodes = \d+) under \[limits\]/.exec(small.stderr) ??
    assert.fail(small.stderr);
  await using server = await startServer({ config: models + setting });
  assert.match(server.process.stderr, /Imported \d{4} nodes/);
});
