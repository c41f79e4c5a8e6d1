// A custom variable's name is its NodeId, so a board file must be refused every name that another node has.
import assert from "node:assert/strict";
import { RESERVED_NAMES } from "../../mtc/device/boards/file/custom.ts";
import { VARIABLE_NAMES } from "../../mtc/device/variables.ts";
import { nodesOf } from "../released/offer.ts";
import { startServer } from "../support/program.ts";

Deno.test("every NodeId of the default product that could be a custom variable's name is reserved", async () => {
  await using server = await startServer({ config: "[node_management]\nenabled = true" });
  const names = Object.keys(await nodesOf(server.url)).flatMap((id) => /^ns=2;s=(\w+)$/.exec(id)?.[1] ?? []);
  assert.ok(names.includes("MTC"));
  assert.deepEqual(names.filter((name) => ![...RESERVED_NAMES, ...VARIABLE_NAMES].includes(name)), []);
});
