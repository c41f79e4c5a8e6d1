import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { once } from "node:events";
import { connect } from "node:net";
import { BatchingStream } from "../../../hal/net/batching_stream.ts";

async function pair() {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const address = { host: "127.0.0.1", port: listener.addr.port, highWaterMark: 1 };
  return { stream: new BatchingStream(connect(address), 20), peer: await listener.accept() };
}

Deno.test("small pieces and a burst all arrive in order, although the peer hangs up right after them", async () => {
  const { stream, peer } = await pair();
  const got: Buffer[] = [], sent = Buffer.from(Uint32Array.from({ length: 500_000 }, (_, index) => index).buffer);
  stream.on("data", (bytes) => got.push(bytes));
  const closed = once(stream, "close");
  for (let at = 0; at < sent.length;) at += await peer.write(sent.subarray(at, at < 100 ? at + 5 : undefined));
  peer.close();
  await closed;
  assert.ok(Buffer.concat(got).equals(sent));
});

Deno.test("what is written last is sent before the end", async () => {
  const { stream, peer } = await pair();
  const closed = once(stream.resume(), "close");
  stream.write("good");
  stream.end("bye");
  assert.equal(await new Response(peer.readable).text(), "goodbye");
  await closed;
});
