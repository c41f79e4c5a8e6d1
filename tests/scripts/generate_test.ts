import assert from "node:assert/strict";
import { DataTypeIds, ObjectIds } from "npm:node-opcua-constants@2.185.0";
import * as structures from "../../opcua/codec/generated/structures.ts";
import { denoScript, projectPath, run } from "../support/process.ts";

Deno.test("the generated files are what the generators write", async () => {
  const { status, stderr } = await run(denoScript(projectPath("scripts/generate.ts"), "--check"));
  assert.equal(status, 0, stderr);
});

Deno.test("each standard structure has the ids that node-opcua gives it, and no two share one", () => {
  const types = Object.values(structures).filter((type) => type.kind === "structure");
  assert.equal(new Set(types.map((type) => type.binaryEncodingId)).size, types.length);
  const known = types.filter(({ name }) => `${name}_Encoding_DefaultBinary` in ObjectIds);
  assert.ok(known.length > 300);
  for (const { name, dataTypeId, binaryEncodingId } of known) {
    assert.equal(dataTypeId, `i=${Reflect.get(DataTypeIds, name)}`, name);
    assert.equal(binaryEncodingId, `i=${Reflect.get(ObjectIds, `${name}_Encoding_DefaultBinary`)}`, name);
  }
});
