// Each of these inputs would keep a pattern that backtracks busy for hours.
import assert from "node:assert/strict";
import { decodeText } from "../../../hal/files/text.ts";
import { documentOf } from "../../../mtc/base/toml/toml.ts";
import { parsePanelList } from "../../../mtc/fleet/panel_list.ts";

Deno.test("a long, repetitive line of TOML gets its error", () => {
  for (const [start, part] of [["{", "a=1"], ['"', '\\"'], ["{", "{,"]]) {
    assert.throws(() => documentOf({ path: "f", text: `x = ${start}${part.repeat(80_000)}` }), /f:1: x: /);
  }
});

Deno.test("a long, repetitive list of panels gets its error", () => {
  for (const part of [" ", ","]) assert.throws(() => parsePanelList(`a${part.repeat(1e6)}b`, "f"), /more than one URL/);
  assert.throws(() => parsePanelList("a b\n".repeat(20_000), "f"), /f is not a list of panels: f:1/);
});

Deno.test("a long run of carriage returns is read", () => {
  assert.equal(decodeText(new Uint8Array(1e6).fill(13), "f"), "\n".repeat(1e6));
});
