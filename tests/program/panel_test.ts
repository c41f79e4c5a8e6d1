import assert from "node:assert/strict";
import { systemFiles } from "../../hal/files/system_files.ts";
import type { Action, Trends, View } from "../../mtc/server/parts/panel/view.ts";
import { Client } from "../../opcua/client/client.ts";
import { runCommand } from "../support/host.ts";
import { startServer } from "../support/program.ts";
import { tempFolder } from "../support/temp.ts";
import { until } from "../support/wait.ts";

/** A server with its panel, and the view that a page would have. */
async function openPanel(...flags: string[]) {
  const server = await startServer({ flags: ["--panel", "0", ...flags] });
  const [, origin] = await server.process.waitFor(/^front panel on (\S+)\/\n/m);
  const view = { readings: {} } as View;
  const closing = new AbortController();
  const following = fetch(`${origin}/events`, { signal: closing.signal }).then(async ({ body }) => {
    let rest = "";
    for await (const text of body!.pipeThrough(new TextDecoderStream())) {
      const messages = (rest + text).split("\n\n");
      rest = messages.pop()!;
      for (const changes of messages.map((message) => JSON.parse(message.slice("data: ".length)))) {
        Object.assign(view, changes, { readings: { ...view.readings, ...changes.readings } });
      }
    }
  }).catch(() => {});
  await until(() => view.about);
  const act = async (action: Action) => {
    const response = await fetch(`${origin}/simulator`, {
      method: "POST",
      headers: { origin },
      body: JSON.stringify(action),
    });
    return `${response.status} ${await response.text()}`.trim();
  };
  const leave = () => (closing.abort(), following);
  const trends = async () => await (await fetch(`${origin}/trends?minutes=10`)).json() as Trends;
  return { server, view, act, leave, trends, [Symbol.asyncDispose]: () => leave().then(server[Symbol.asyncDispose]) };
}

Deno.test("the panel shows the product, and works its simulator", async () => {
  await using panel = await openPanel("--board", "sim-no-display");
  const { server, view, act } = panel;
  await using client = await Client.connect(server.url);
  await until(() => view.clients.length === 1 && view.readings.FpdTemperature.status === "BadNotConnected");
  assert.partialDeepStrictEqual(view.clients[0], { user: "anonymous", security: "not secured", subscriptions: 0 });
  assert.deepEqual(view.pools.find(({ name }) => name === "sessions")?.used, 1);
  assert.deepEqual([view.about.endpoint, view.about.variables.Mkeys.nodeId], [server.url, "ns=2;s=Mkeys"]);

  assert.equal(await act({ do: "led", led: 3, state: 2 }), "204");
  assert.equal(await act({ do: "userLed", lit: true }), "204");
  assert.deepEqual([await client.readValue("ns=2;s=MkeyLeds[3]"), await client.readValue("ns=2;s=UserLed")], [2, true]);
  assert.match(await act({ do: "fault", fault: "flood" }), /^400 The faults are/);

  await act({ do: "sensor", name: "CpuTemperature", value: 100 });
  await until(() => view.alarms.some(({ text }) => /too hot/.test(text)) && view.health !== "NORMAL");
  await until(async () => (await panel.trends())["IpcFanRpm[1]"].some(([, rpm]) => rpm! > 1000), "a fan's trend");

  await act({ do: "key", key: 9, down: true });
  assert.equal(await client.readValue("ns=2;s=Mkeys[9]"), false);
  await panel.leave();
  await until(() => client.readValue("ns=2;s=Mkeys[9]"), "the key to be let go");
  await client.close();
  assert.equal(await server.process.stop(), 0);
});

Deno.test("on a real board the panel only shows", async () => {
  using root = tempFolder({
    "sys/class/hwmon/hwmon0/name": "coretemp\n",
    "sys/class/hwmon/hwmon0/temp1_input": "41000\n",
  });
  const board = root.write(
    "board.toml",
    (await runCommand(["probe", "--root", root.path], { files: systemFiles })).stdout,
  );
  await using panel = await openPanel("--board", board);
  await until(() => panel.view.readings.CpuTemperature.value === 41);
  assert.equal(panel.view.simulator, null);
  assert.equal(await panel.act({ do: "userLed", lit: true }), "403 On real hardware the panel only shows");
});
