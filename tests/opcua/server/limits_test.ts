import assert from "node:assert/strict";
import { FIXED_LIMITS } from "../../../opcua/server/limits.ts";
import { projectPath } from "../../support/process.ts";

Deno.test("the page of limits gives the number of each fixed limit", () => {
  const [, text] = Deno.readTextFileSync(projectPath("docs/limits.md")).split("## Fixed limits");
  const missing = Object.entries(FIXED_LIMITS).filter(([name, value]) =>
    !text.includes(name.endsWith("Ms") ? ` ${value / 60_000} minutes` : ` ${value.toLocaleString("en")} `)
  );
  assert.deepEqual(missing, []);
});
