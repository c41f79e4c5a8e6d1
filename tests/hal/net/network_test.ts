import assert from "node:assert/strict";
import { hasLibc } from "../../../hal/linux/libc.ts";
import { DenoNetwork } from "../../../hal/net/deno_network.ts";
import { EpollNetwork } from "../../../hal/net/epoll_network.ts";
import { MemoryNetwork } from "../../../hal/net/memory_network.ts";
import { CLOSED, type Network, type Socket } from "../../../hal/loop/network.ts";
import { hostAddresses } from "../../../hal/system.ts";
import { PATIENCE_MS } from "../../support/wait.ts";

const NETWORKS = {
  memory: () => new MemoryNetwork(),
  deno: () => new DenoNetwork(),
  epoll: () => new EpollNetwork(),
};
const hasIpv6 = hostAddresses().includes("::1");

function test(name: string, body: (network: Network) => Promise<void> | void, runs = (_kind: string) => true) {
  for (const [kind, make] of Object.entries(NETWORKS)) {
    if (!runs(kind)) continue;
    Deno.test(`${kind} network: ${name}`, { ignore: kind === "epoll" && !hasLibc() }, async () => {
      const network = make();
      try {
        await body(network);
      } finally {
        network.close();
      }
    });
  }
}

async function turn(network: Network, waitMs = 2) {
  await network.idle(waitMs);
  network.wait(0);
  network.poll();
}

async function runUntil(network: Network, done: () => unknown) {
  for (const endMs = performance.now() + PATIENCE_MS; !done(); await turn(network)) {
    assert.ok(performance.now() < endMs, `still waiting for ${done}`);
  }
}

async function pair(network: Network, listenHost = "127.0.0.1", callHost = listenHost) {
  let server: Socket | undefined;
  let connected = false;
  const listener = network.listen({ host: listenHost, port: 0 }, (socket) => server = socket);
  const client = network.connect({ host: callHost, port: listener.address.port });
  client.want(false, true);
  client.onReady = () => connected = true;
  await runUntil(network, () => server && connected);
  client.want(true, false);
  return { client, server: server!, listener };
}

/** Reads whenever the socket is ready, at most `size` bytes at a time. */
function collect(socket: Socket, size = 50_000) {
  const got = { bytes: [] as number[], ended: false };
  const buffer = new Uint8Array(size + 3);
  socket.want(true, false);
  socket.onReady = () => {
    const count = socket.read(buffer, 3, buffer.length);
    for (let i = 0; i < count; i++) got.bytes.push(buffer[3 + i]);
    if (count === CLOSED) socket.close();
    got.ended = count === CLOSED;
  };
  return got;
}

test("just the given range travels, in both directions", async (network) => {
  const { client, server } = await pair(network);
  const [atClient, atServer] = [collect(client), collect(server)];
  assert.equal(client.write(Uint8Array.of(1, 2, 3, 4, 5), 1, 4), 3);
  assert.equal(server.write(Uint8Array.of(9, 8, 7, 6).subarray(1), 1, 3), 2);
  await runUntil(network, () => atServer.bytes.length >= 3 && atClient.bytes.length >= 2);
  assert.deepEqual([atServer.bytes, atClient.bytes], [[2, 3, 4], [7, 6]]);
  assert.equal(server.peer.host, "127.0.0.1");
});

test("a read gives 0 while nothing has come, and into no room", async (network) => {
  const { client, server } = await pair(network);
  assert.equal(server.read(new Uint8Array(4), 0, 4), 0);
  let ready = false;
  server.onReady = () => ready = true;
  client.write(Uint8Array.of(1), 0, 1);
  await runUntil(network, () => ready);
  assert.equal(server.read(new Uint8Array(4), 4, 4), 0);
  assert.equal(server.read(new Uint8Array(4), 0, 4), 1);
});

test("bytes that a handler leaves make the socket ready again", async (network) => {
  const { client, server } = await pair(network);
  const got = collect(server, 1);
  client.write(Uint8Array.of(1, 2, 3), 0, 3);
  await runUntil(network, () => got.bytes.length === 3);
  assert.deepEqual(got.bytes, [1, 2, 3]);
});

test("a socket that wants nothing is left alone", async (network) => {
  const { client, server } = await pair(network);
  server.want(false, false);
  server.onReady = () => assert.fail("not wanted");
  client.write(Uint8Array.of(1), 0, 1);
  for (let i = 0; i < 5; i++) await turn(network);
  const got = collect(server);
  await runUntil(network, () => got.bytes.length === 1);
});

test("a writer is held up by a slow reader, and nothing is lost", async (network) => {
  const { client, server } = await pair(network);
  server.want(false, false);
  const block = Uint8Array.from({ length: 251 * 256 }, (_, i) => i % 251);
  let sent = 0;
  for (let refusals = 0; refusals < 3; await turn(network, 0)) {
    const count = client.write(block, sent % block.length, block.length);
    refusals = count === 0 ? refusals + 1 : 0;
    assert.ok((sent += count) < 64e6, "the writer was never held up");
  }
  let [received, writable] = [0, false];
  const buffer = new Uint8Array(block.length - 251);
  client.want(false, true);
  client.onReady = () => writable = true;
  server.want(true, false);
  server.onReady = () => {
    const count = server.read(buffer, 0, buffer.length);
    assert.deepEqual(buffer.subarray(0, count), block.subarray(received % 251, received % 251 + count));
    received += count;
  };
  await runUntil(network, () => received === sent && writable);
});

test("bytes written before a close arrive, even with input left unread", async (network) => {
  const { client, server } = await pair(network);
  let ready = false;
  server.onReady = () => ready = true;
  client.write(Uint8Array.of(5), 0, 1);
  await runUntil(network, () => ready);
  const got = collect(client);
  server.onReady = () => assert.fail("called after close");
  server.write(Uint8Array.of(1, 2), 0, 2);
  server.write(Uint8Array.of(3), 0, 1);
  server.close();
  server.close();
  await runUntil(network, () => got.ended);
  assert.deepEqual([got.bytes, client.failure], [[1, 2, 3], undefined]);
  assert.equal(server.read(new Uint8Array(1), 0, 1), CLOSED);
  assert.equal(server.write(new Uint8Array(1), 0, 1), CLOSED);
});

test("writing to a peer that has gone ends in CLOSED", async (network) => {
  const { client, server } = await pair(network);
  server.close();
  await runUntil(network, () => client.write(Uint8Array.of(1), 0, 1) === CLOSED);
});

test("a refused connection says so", async (network) => {
  // The near end of a live connection: a port that is ours, and on which nobody listens.
  const { server } = await pair(network);
  const socket = network.connect(server.peer);
  const got = collect(socket);
  await runUntil(network, () => got.ended);
  assert.equal(socket.failure, "connection refused");
});

test("a socket may be closed while it connects", async (network) => {
  const { listener } = await pair(network);
  for (const host of ["127.0.0.1", "localhost"]) {
    const socket = network.connect({ host, port: listener.address.port });
    socket.want(true, true);
    socket.onReady = () => assert.fail("called after close");
    socket.close();
  }
  for (let i = 0; i < 5; i++) await turn(network);
});

test("a socket closed by another's handler is not called in that poll", async (network) => {
  const { client, server } = await pair(network);
  let calls = 0;
  for (const socket of [client, server]) {
    socket.want(false, true);
    socket.onReady = () => {
      calls++;
      client.close();
      server.close();
    };
  }
  await runUntil(network, () => calls > 0);
  assert.equal(calls, 1);
});

test("a port in use gets one plain line, and is free again soon after close", async (network) => {
  const first = network.listen({ host: "127.0.0.1", port: 0 }, () => {});
  const message = `Cannot listen on 127.0.0.1:${first.address.port}: the port is in use`;
  assert.throws(() => network.listen(first.address, () => {}), { message });
  first.close();
  first.close();
  await turn(network);
  assert.deepEqual(network.listen(first.address, () => {}).address, first.address);
});

test("an address of another machine cannot be listened on", (network) => {
  const message = "Cannot listen on 203.0.113.9:0: this machine has no such address";
  assert.throws(() => network.listen({ host: "203.0.113.9", port: 0 }, () => {}), { message });
}, (kind) => kind !== "memory");

test("localhost can be listened on and called", async (network) => {
  const { listener, client } = await pair(network, "localhost");
  assert.deepEqual([listener.address.host, client.failure], ["127.0.0.1", undefined]);
});

test("IPv6 works", async (network) => {
  const { listener, server } = await pair(network, "::1");
  assert.deepEqual([listener.address.host, server.peer.host], ["::1", "::1"]);
}, (kind) => hasIpv6 || kind === "memory");

test("a listener on :: takes IPv4 peers, and names them in IPv4 form", async (network) => {
  assert.equal((await pair(network, "::", "127.0.0.1")).server.peer.host, "127.0.0.1");
}, (kind) => hasIpv6 || kind === "memory");

test("a crowd of clients is accepted", async (network) => {
  const ports = new Set<number>();
  const { address } = network.listen({ host: "127.0.0.1", port: 0 }, (socket) => ports.add(socket.peer.port));
  for (let i = 0; i < 50; i++) network.connect(address);
  await runUntil(network, () => ports.size === 50);
});

test("idle leaves the runtime free, and ends by wake, by traffic, by time and by close", async (network) => {
  const { client, server } = await pair(network);
  const got = collect(server);
  for (const end of [() => network.wake(), () => client.write(Uint8Array.of(1), 0, 1), () => network.close()]) {
    let timerRan = false;
    setTimeout(() => (timerRan = true, end()), 10);
    let turns = 0;
    for (; !timerRan; turns++) await turn(network, Infinity);
    assert.ok(turns <= 3, `it woke ${turns} times for nothing`);
    await turn(network);
  }
  assert.deepEqual(got.bytes, [1]);
});

test("a blocking wait lasts its time", (network) => {
  const startMs = performance.now();
  assert.equal(network.wait(4.2), 0);
  assert.ok(performance.now() - startMs >= 4.2);
}, (kind) => kind === "epoll");

test("a range outside its buffer never reaches the kernel", async (network) => {
  const { client } = await pair(network);
  assert.equal(client.write(new Uint8Array(4), 0, 5), CLOSED);
  assert.match(client.failure!, /outside a buffer of 4 bytes/);
}, (kind) => kind === "epoll");

test("a child process inherits no socket", async (network) => {
  await pair(network);
  const { stdout } = await new Deno.Command("ls", { args: ["-l", "/proc/self/fd/"], stdin: "null" }).output();
  assert.match(new TextDecoder().decode(stdout), / 1 -> /);
  assert.doesNotMatch(new TextDecoder().decode(stdout), /socket:|eventpoll|eventfd/);
}, (kind) => kind === "epoll");
