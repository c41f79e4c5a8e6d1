import assert from "node:assert/strict";
import { openLine } from "../../../../mod.ts";
import { silentLogger } from "../../../../hal/loop/logger.ts";
import { PROC } from "../../../support/host_rig.ts";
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
