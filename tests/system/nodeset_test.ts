// Needs xmllint, from Debian's libxml2-utils.
import assert from "node:assert/strict";
import { nodesets } from "node-opcua-nodesets";
import { exportFrom } from "../../opcua/parts/nodeset/export.ts";
import { importInto } from "../../opcua/parts/nodeset/import.ts";
import { companionModels, coreStore } from "../support/nodesets.ts";
import { run } from "../support/process.ts";
import { runProgram } from "../support/program.ts";

const SCHEMA = nodesets.standard.replace("Opc.Ua.NodeSet2.xml", "UANodeSet.xsd");
const validate = (input: string) => run(["xmllint", "--noout", "--schema", SCHEMA, "-"], { input });

Deno.test("the device's model is valid against UANodeSet.xsd", async () => {
  const { stdout } = await runProgram(["nodeset", "export"]);
  const { status, stderr } = await validate(stdout);
  assert.equal(status, 0, stderr);
  assert.notEqual((await validate(stdout.replace(" BrowseName=", " Name="))).status, 0);
});

Deno.test("every companion model, imported and exported, is valid against UANodeSet.xsd", async () => {
  const store = coreStore({ maxNodes: 20_000, maxReferences: 60_000, maxNodeBytes: 4 << 20 });
  const { namespaceUris } = importInto(store, companionModels());
  const { status, stderr } = await validate(exportFrom(store, { namespaceUris: namespaceUris.slice(2) }));
  assert.equal(status, 0, stderr);
});
