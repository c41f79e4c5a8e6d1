import assert from "node:assert/strict";
import { FakeClock } from "../../../../../hal/loop/clock.ts";
import { silentLogger } from "../../../../../hal/loop/logger.ts";
import { Loop } from "../../../../../hal/loop/loop.ts";
import { MemoryNetwork } from "../../../../../hal/net/memory_network.ts";
import { Feed, MAX_VIEWERS } from "../../../../../mtc/server/parts/panel/feed.ts";
import { servePanel } from "../../../../../mtc/server/parts/panel/panel.ts";
import { Routes } from "../../../../../mtc/server/parts/panel/routes.ts";
import type { Instruments, View } from "../../../../../mtc/server/parts/panel/view.ts";
import { eventStream } from "../../../../../mtc/server/parts/panel/viewers.ts";
import { until } from "../../../../support/wait.ts";

function rig({ simulated = true } = {}) {
  const clock = new FakeClock();
  const loop = new Loop({ clock, network: new MemoryNetwork(), log: silentLogger });
  const readings = { A: { value: 1 }, B: { value: 2 } };
  const state = { about: {} };
  const watchers = new Set<() => void>();
  const actions: unknown[] = [];
  const instruments: Instruments = {
    view: () => ({ nowMs: clock.monotonicMs(), about: state.about, health: "NORMAL", readings }) as unknown as View,
    watch: (onChange) => (watchers.add(onChange), () => watchers.delete(onChange)),
    trends: (minutes) => Promise.resolve({ A: [[minutes, 1]] }),
    log: () => Promise.resolve([]),
    acknowledge: simulated ? (what) => void actions.push(what) : undefined,
    act: simulated ? (action) => Promise.resolve(void actions.push(action)) : undefined,
  };
  const feed = new Feed(loop, instruments);
  const routes = new Routes(instruments, feed);
  const ask = (path: string, headers: Record<string, string> = {}, body?: string) => {
    const posted = body === undefined ? {} : { origin: "http://localhost:80", "content-length": `${body.length}` };
    const all = { host: "localhost:80", ...posted, ...headers } as Record<string, string>;
    return routes.answer(new Request(`http://localhost${path}`, { method: body ? "POST" : "GET", headers: all, body }));
  };
  const pass = (ms: number) => (clock.advance(ms), loop.iterate());
  return { loop, instruments, readings, state, watchers, actions, feed, ask, pass };
}

async function next(reader: ReadableStreamDefaultReader<Uint8Array>) {
  return JSON.parse(/^data: (.*)\n\n$/.exec(new TextDecoder().decode((await reader.read()).value))![1]);
}

Deno.test("a page gets everything once, and then what changes", async () => {
  const { feed, pass, readings, watchers, state } = rig();
  const reader = eventStream(feed).getReader();
  pass(0);
  assert.deepEqual(await next(reader), {
    about: {},
    nowMs: 0,
    health: "NORMAL",
    readings: { A: { value: 1 }, B: { value: 2 } },
  });
  readings.B = { value: 3 };
  watchers.forEach((onChange) => onChange());
  pass(30);
  assert.deepEqual(await next(reader), { nowMs: 30, readings: { B: { value: 3 } } });
  pass(500);
  assert.deepEqual(await next(reader), { nowMs: 530, readings: {} });
  state.about = { board: "other" };
  pass(500);
  assert.partialDeepStrictEqual(await next(reader), { ...state, health: "NORMAL", readings });
});

Deno.test("nothing queues up for a page that does not read, and it then gets the present", async () => {
  const { feed, pass, readings } = rig();
  const [slow, quick] = [eventStream(feed).getReader(), eventStream(feed).getReader()];
  for (let value = 10; value < 100; value++) {
    readings.A = { value };
    pass(500);
    assert.equal((await next(quick)).readings.A.value, value);
  }
  assert.equal((await next(slow)).readings.A.value, 10);
  pass(500);
  assert.deepEqual((await next(slow)).readings, { A: { value: 99 } });
});

Deno.test("pages are limited in number, and with none open the panel does no work", async () => {
  const { ask, loop, watchers } = rig();
  const open = await Promise.all(Array.from({ length: MAX_VIEWERS }, () => ask("/events")));
  assert.deepEqual([(await ask("/events")).status, watchers.size], [503, 1]);
  await Promise.all(open.map(({ body }) => body!.cancel()));
  assert.deepEqual([watchers.size, loop.pendingJobs], [0, 0]);
});

Deno.test("the page is served whole, under a strict content policy", async () => {
  const { ask } = rig();
  const wanted = new Set(["/"]);
  for (const path of wanted) {
    const response = await ask(path);
    assert.equal(response.status, 200, path);
    assert.match(response.headers.get("content-security-policy")!, /^default-src 'none'; script-src 'self';/);
    for (const [, name] of (await response.text()).matchAll(/(?:src=|href=|from )"\.?(\/[^"]+)"/g)) wanted.add(name);
  }
  assert.ok(wanted.has("/panel.css") && wanted.has("/trends.js"));
  assert.equal((await ask("/view.ts")).status, 404);
});

Deno.test("another host name, origin or site is refused", async () => {
  const { ask, actions } = rig();
  const action = '{"do":"fault","fault":""}';
  const refused = [
    ask("/", { host: "panel.example" }),
    ask("/", { host: "localhost.example:80" }),
    ask("/events", { origin: "http://localhost:81" }),
    ask("/events", { "sec-fetch-site": "cross-site" }),
    ask("/trends?minutes=1", { "sec-fetch-site": "same-site" }),
    ask("/events", { origin: "http://panel.example", upgrade: "websocket" }),
    ask("/log", { "sec-fetch-site": "cross-site" }),
    ask("/acknowledge", { origin: "http://localhost:81" }, '{"names":["A"]}'),
    ask("/simulator", { origin: "null" }, action),
    ask("/simulator", { origin: "" }, action),
  ];
  assert.deepEqual((await Promise.all(refused)).map(({ status }) => status), refused.map(() => 403));
  assert.deepEqual(actions, []);
  assert.equal((await ask("/", { "sec-fetch-site": "cross-site", host: "127.0.0.1:9000" })).status, 200);
});

Deno.test("actions are checked, and real hardware takes none", async () => {
  const { ask, actions } = rig();
  const press = '{"do":"key","key":5,"down":true}';
  assert.equal((await ask("/simulator", {}, press)).status, 204);
  const outOfRange = await ask("/simulator", {}, '{"do":"led","led":1,"state":4}');
  assert.deepEqual([outOfRange.status, await outOfRange.text()], [
    400,
    "state: must be a whole number from 0 to 3, not 4",
  ]);
  for (const body of ["{", "null", '{"do":"reboot"}']) assert.equal((await ask("/simulator", {}, body)).status, 400);
  assert.equal((await ask("/simulator", {}, press.padEnd(600))).status, 413);
  assert.equal((await ask("/simulator")).status, 405);
  assert.deepEqual(actions, [{ do: "key", key: 5, down: true, holdMs: undefined }]);
  assert.equal((await rig({ simulated: false }).ask("/simulator", {}, press)).status, 403);
});

Deno.test("an acknowledgement is checked, and refused where the page may not", async () => {
  const { ask, actions } = rig();
  const body = JSON.stringify({ names: ["A"], comment: "seen" });
  assert.equal((await ask("/acknowledge", {}, body)).status, 204);
  assert.equal((await ask("/acknowledge", {}, JSON.stringify({ names: ["A"], comment: "x".repeat(201) }))).status, 400);
  assert.deepEqual(actions, [{ names: ["A"], comment: "seen" }]);
  assert.match(await (await rig({ simulated: false }).ask("/acknowledge", {}, body)).text(), /panel_acknowledge/);
});

Deno.test("trends are asked for by a span within limits", async () => {
  const { ask } = rig();
  assert.deepEqual(await (await ask("/trends?minutes=60")).json(), { A: [[60, 1]] });
  for (const span of ["", "x", "0", "1e9"]) assert.equal((await ask(`/trends?minutes=${span}`)).status, 400);
});

Deno.test("the panel listens on loopback, names a port in use, and closes with a page open", async () => {
  const { loop, instruments, pass } = rig();
  const panel = servePanel(loop, instruments, 0);
  const { hostname, port } = new URL(panel.url);
  assert.equal(hostname, "127.0.0.1");
  const message = `Cannot listen on 127.0.0.1:${port}: the port is in use; give another --panel`;
  assert.throws(() => servePanel(loop, instruments, Number(port)), { message });
  const reader = (await fetch(`${panel.url}events`)).body!.getReader();
  pass(0);
  assert.equal((await next(reader)).health, "NORMAL");
  await panel.close();
  await reader.cancel().catch(() => {});
});

Deno.test("sockets carry the feed, the one too many is told why not, and a closed one makes room", async () => {
  const { loop, instruments, pass, watchers } = rig();
  const panel = servePanel(loop, instruments, 0);
  const open = async () => {
    const socket = new WebSocket(`${panel.url}events`);
    const seen: string[] = [];
    socket.onmessage = ({ data }) => seen.push(JSON.parse(data).health);
    socket.onclose = ({ reason }) => seen.push(reason);
    return { socket, first: await until(() => (pass(0), seen[0])) };
  };
  const pages = [];
  for (let count = 0; count <= MAX_VIEWERS; count++) pages.push(await open());
  assert.deepEqual(pages.slice(-2).map(({ first }) => first), ["NORMAL", `${MAX_VIEWERS} pages are open already`]);
  for (const { socket } of pages) socket.close();
  await until(() => watchers.size === 0);
  assert.equal((await open()).first, "NORMAL");
  await panel.close();
});
