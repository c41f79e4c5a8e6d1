import assert from "node:assert/strict";
import { generateVariables } from "../../../scripts/generate_variables.ts";
import { projectPath } from "../../support/process.ts";

Deno.test("the variable reference is current", async () => {
  for (const [path, text] of Object.entries(generateVariables())) {
    assert.equal((await Deno.readTextFile(projectPath(path))).replaceAll("\r\n", "\n"), text, "run deno task generate");
  }
});
