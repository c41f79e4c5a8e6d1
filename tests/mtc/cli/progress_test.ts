import assert from "node:assert/strict";
import { withProgress } from "../../../mtc/cli/progress.ts";
import { Output } from "../../../mtc/base/terminal.ts";

async function shown(isTerminal: boolean, totalBytes: number, chunksTaken: number) {
  let text = "";
  const write = (bytes: Uint8Array) => !!(text += new TextDecoder().decode(bytes));
  const output = new Output({ isTerminal, columns: () => 18, write });
  const chunks = ReadableStream.from([new Uint8Array(5), new Uint8Array(5)]).values();
  for await (const _ of withProgress(output, "Send", totalBytes, chunks)) if (chunksTaken-- === 0) break;
  return text;
}

Deno.test("on a terminal the bar redraws, and fits the width", async () => {
  assert.equal(await shown(true, 10, 2), "\rSend [##  ] 50%\rSend [####] 100%\n");
});

Deno.test("in a log the bar is one line, which shows where a failure stopped it", async () => {
  assert.equal(await shown(false, 10, 1), "Send [##  ] 50%\n");
});

Deno.test("a pipe, whose size is unknown, gets no bar", async () => {
  assert.equal(await shown(true, 0, 2), "");
});
