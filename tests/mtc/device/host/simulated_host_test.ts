import assert from "node:assert/strict";
import { openLine } from "../../../../mod.ts";
import { silentLogger } from "../../../../hal/loop/logger.ts";
import { simulatedHost } from "../../../../mtc/device/host/simulated_host.ts";
import { Line } from "../../../../mtc/device/line/line.ts";
import { PROC } from "../../../support/host_rig.ts";
import { openModel } from "../../../support/model_rig.ts";
import { tempFolder } from "../../../support/temp.ts";
import { until } from "../../../support/wait.ts";

Deno.test("the simulator holds a host variable, and what follows from it changes too", async () => {
  await using line = await openLine({ board: "sim", log: silentLogger });
  assert.equal(await line.read("host.filesystems.root.used"), 25);
  line.simulator!.setSensor("Host.FileSystems.Root.Free", 2 ** 31);
  line.simulator!.setSensor("Host.Network.eth0.Link", 0);
  await until(() => line.read("Host.Network.eth0.LinkLost"));
  assert.equal(await line.read("Host.FileSystems.Root.Used"), 96.88);
});

Deno.test("a line has the host of its board's root as soon as it is open, unless that is not wanted", async () => {
  using folder = tempFolder({ ...PROC, "board.toml": 'version = 1\nname = "x"\n[bus]\nkind = "linux"\nroot = "."\n' });
  await using line = await openLine({ board: folder.pathOf("board.toml"), log: silentLogger });
  assert.equal(await line.read("Host.Uptime"), 1234.56);
  await using bare = await openLine({ host: false, log: silentLogger });
  await assert.rejects(bare.read("Host.Uptime"), { code: "unknownName" });
});

Deno.test("a host alarm gets its nodes when it first has a cause, and is raised once, after its delay", async () => {
  const { time, line, simulator, model, server, events } = await openModel({ config: { events: true } });
  simulatedHost(time.loop).open(Line.coreOf(line).variables, () => {});
  const hasNodes = () => server.nodes.has("ns=2;s=Alarms.Host.Power.Ups.OnBattery");
  assert.deepEqual([hasNodes(), model.alarms.health], [false, "NORMAL"]);
  const healths: unknown[] = [];
  model.alarms.changed.listen(() => healths.at(-1) !== model.alarms.health && healths.push(model.alarms.health));
  events.length = 0;
  simulator.setSensor("Host.Power.Ups.OnBattery", 1);
  time.pass(1900);
  assert.deepEqual([hasNodes(), model.alarms.health], [true, "NORMAL"]);
  time.pass(200);
  assert.deepEqual(healths, ["NORMAL", "OFF_SPEC"]);
  assert.deepEqual(events.filter(({ ConditionName }) => ConditionName).map(({ Message }) => Message), [
    { text: "The PC runs on the battery of UPS" },
  ]);
});
