import assert from "node:assert/strict";
import { parsePanelList } from "../../../mtc/fleet/panel_list.ts";

Deno.test("a list takes URLs and bare hosts as people write them, in order and each once", () => {
  const text = [
    "# Hall 1",
    "",
    "  Panel-7   # by the door",
    "OPC.TCP://panel-7:4840/",
    '"10.0.0.9:4841";;',
    "\u200bpanel-8\u00a0\t",
    "[fd00::1]:4840",
    ",,",
    '"# Hall 2, north"',
  ].join("\n");
  assert.deepEqual(parsePanelList(text, "list"), [
    "opc.tcp://panel-7:4840",
    "opc.tcp://10.0.0.9:4841",
    "opc.tcp://panel-8:4840",
    "opc.tcp://[fd00::1]:4840",
  ]);
});

Deno.test("each bad line is named, and so is an empty list", () => {
  assert.throws(
    () => parsePanelList("a\nhttp://b\nc d\n10.0.0.256\ne:0\n", "list"),
    /list:2: .*opc\.tcp.*; list:3: "c d" is more than one.*; list:4: .*; list:5: .*port 0/,
  );
  assert.throws(() => parsePanelList("# none\n", "list"), /list lists no panel/);
});
