import assert from "node:assert/strict";
import { folderOf, openHost } from "../../../support/host_rig.ts";

const port = (name: string, operstate: string, more = {}) =>
  folderOf(`sys/class/net/${name}`, { operstate, speed: operstate === "up" ? 100 : -1, flags: "0x1003", ...more });

Deno.test("a link that was up and is down is trouble, and a port that was never plugged in is not", async () => {
  using host = await openHost(
    {
      ...port("eth0", "up", { "address": "02:00:00:00:00:01", "statistics/rx_errors": 3, "statistics/tx_errors": 0 }),
      ...port("eth1", "down"),
      ...port("eth0.7", "unknown", { carrier: 1 }),
      ...port("docker0", "up"),
      ...port("veth1a2b3c4", "up"),
      ...port("lo", "unknown"),
      ...folderOf("sys/devices/virtual/net/sit0", { operstate: "down", flags: "0x80" }),
    },
    { "sys/class/net/sit0": "sys/devices/virtual/net/sit0" },
  );
  assert.deepEqual([host.ids("Host.Network"), host.troubles()], [["docker0", "eth0", "eth0_7", "eth1"], []]);
  const { Link, Speed, ReceiveErrors, HardwareAddress } = host.values("Host.Network.eth0");
  assert.deepEqual([Link, Speed, ReceiveErrors, HardwareAddress], [true, 100, 3, "02:00:00:00:00:01"]);
  assert.deepEqual([host.values("Host.Network.eth0_7").Link, host.values("Host.Network.eth1").Link], [true, false]);

  for (const name of ["eth0", "docker0"]) host.write(`sys/class/net/${name}/operstate`, "down\n");
  await host.pass(2000);
  assert.deepEqual(host.troubles(), ["Host.Network.eth0.LinkLost"]);
  assert.equal(host.values("Host.Network.eth0").Speed, "unsupported");
  host.remove("sys/class/net/eth1");
  await host.pass(2000);
  assert.deepEqual(host.troubles(), ["Host.Network.eth0.LinkLost"], "it is remembered when the list changes");
  host.write("sys/class/net/eth0/operstate", "up\n");
  await host.pass(2000);
  assert.deepEqual([host.ids("Host.Network"), host.troubles()], [["docker0", "eth0", "eth0_7"], []]);
});
