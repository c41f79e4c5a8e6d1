import assert from "node:assert/strict";
import { projectPath, run } from "../support/process.ts";

Deno.test("the compiler refuses each wrong use of a variable, a register or a declared type", async () => {
  const { status, stderr } = await run([Deno.execPath(), "check", "--quiet", projectPath("tests/types/misuse.ts")]);
  assert.equal(status, 0, stderr);
});
