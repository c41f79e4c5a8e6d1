// asyncua's client on our server, through its high-level calls with their default arguments.
import assert from "node:assert/strict";
import { asyncuaTest, connectAsyncua } from "../support/asyncua.ts";
import { startServer } from "../support/program.ts";

asyncuaTest("asyncua browses, reads and follows the product", async () => {
  await using server = await startServer();
  await using python = await connectAsyncua(server.url);
  assert.equal(await python.run(`await client.nodes.server_state.read_value()`), 0);
  assert.equal(await python.run(`await status_of(client.get_node("ns=2;s=Nothing").read_value())`), "BadNodeIdUnknown");
  const times = await python.run(`
    seen = Collector()
    subscription = await client.create_subscription(50, seen)
    await subscription.subscribe_data_change(client.get_node(ua.ObjectIds.Server_ServerStatus_CurrentTime))
    await until(lambda: len(seen.values) > 1)
    seen.values
  `);
  assert.ok(times[1] > times[0]);
});
