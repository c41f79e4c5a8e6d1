import assert from "node:assert/strict";
import { MemoryNetwork, type MemorySocket } from "../../../hal/net/memory_network.ts";
import { CLOSED } from "../../../hal/loop/network.ts";

function pair(network = new MemoryNetwork()) {
  let server!: MemorySocket;
  const client = network.connect(network.listen({ host: "0.0.0.0", port: 0 }, (s) => server = s).address, "10.0.0.7");
  network.wait(0);
  network.poll();
  return { network, client, server, buffer: new Uint8Array(8) };
}

Deno.test("a split stream moves as few bytes as it is told, but always some", () => {
  const { client, server, buffer, network } = pair(new MemoryNetwork({ split: () => 3 }));
  assert.equal(client.write(buffer, 0, 8), 3);
  network.split = () => 0;
  assert.equal(server.read(buffer, 0, 8), 1);
  assert.deepEqual([server.peer.host, network.sockets], ["10.0.0.7", [client, server]]);
});

Deno.test("a stalled stream fills up and hides a close, until it flows again", () => {
  const { client, server, buffer, network } = pair(new MemoryNetwork({ bufferBytes: 5 }));
  client.stall();
  assert.deepEqual([client.write(buffer, 0, 8), client.write(buffer, 0, 8)], [5, 0]);
  client.close();
  assert.deepEqual([network.wait(0), server.read(buffer, 0, 8), server.write(buffer, 0, 1)], [0, 0, 1]);
  server.stall(false);
  assert.deepEqual([network.wait(0), server.read(buffer, 0, 8), server.read(buffer, 0, 8)], [1, 5, CLOSED]);
});

Deno.test("a cut stream loses what was on its way, and both ends learn of it", () => {
  const { client, server, buffer, network } = pair();
  client.write(buffer, 0, 8);
  client.cut();
  assert.deepEqual([network.wait(0), server.read(buffer, 0, 8), client.write(buffer, 0, 1)], [2, CLOSED, CLOSED]);
  assert.equal(server.failure, "connection reset by peer");
});
