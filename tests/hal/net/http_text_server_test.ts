import assert from "node:assert/strict";
import { HttpTextServer } from "../../../hal/net/http_text_server.ts";
import { flow, sendHttp } from "../../support/http_peer.ts";
import { FakeTime } from "../../support/line_rig.ts";

const GET = "GET /text HTTP/1.1\r\nHost: x\r\n\r\n";

function serve(text = "ä") {
  const time = new FakeTime();
  const made = { count: 0 };
  const produce = (done: (text: string) => void) => void time.loop.after(100, () => (made.count++, done(text)));
  const server = new HttpTextServer(time.loop, { host: "127.0.0.1", port: 0 }, {
    path: "/text",
    contentType: "a/b",
    produce,
  });
  return { time, made, send: (request: string) => sendHttp(time, server.address.port, request) };
}

Deno.test("each request gets its status, and those that come together share one text", () => {
  const { time, send, made } = serve();
  const answers = {
    [GET]: /^HTTP\/1.1 200 OK\r\nContent-Type: a\/b\r\nContent-Length: 2\r\n.*\r\n\r\nä$/s,
    "HEAD /text?x=1 HTTP/1.0\n\n": /^HTTP\/1.1 200 .*Length: 2\r\n.*\r\n\r\n$/s,
    "POST /text HTTP/1.1\r\n\r\n": /^HTTP\/1.1 405 /,
    "GET / HTTP/1.1\r\n\r\n": /^HTTP\/1.1 404 .*only GET \/text/s,
    "\0\xff\r\n\r\n": /^HTTP\/1.1 400 /,
    ["GET /" + "x".repeat(9000)]: /^HTTP\/1.1 431 /,
  };
  const peers = Object.keys(answers).map((request) => send(request).receive());
  flow(time, 1000);
  Object.values(answers).forEach((wanted, index) => assert.match(peers[index].text, wanted));
  assert.deepEqual([made.count, peers.every(({ isClosed }) => isClosed)], [1, true]);
});

Deno.test("clients that never finish asking, or never read, keep nobody out and are gone in the end", () => {
  const body = "x".repeat(1_000_000), { time, send } = serve(body);
  const slow = Array.from({ length: 60 }, (_, index) => send(index % 2 ? GET : "GET /te"));
  flow(time, 1000);
  assert.ok(time.loop.pendingJobs <= 16);
  const prompt = send(GET).receive();
  flow(time, 1000);
  assert.ok(prompt.text.endsWith(`\r\n\r\n${body}`));
  flow(time, 15_000);
  assert.equal(time.loop.pendingJobs, 0);
  for (const peer of slow) peer.receive();
  flow(time, 1000);
  assert.ok(slow.every(({ isClosed, text }) => isClosed && text.length < body.length));
});
