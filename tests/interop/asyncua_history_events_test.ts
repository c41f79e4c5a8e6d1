import assert from "node:assert/strict";
import { silentLogger } from "../../hal/loop/logger.ts";
import { alarms, Server, standard } from "../../mod.ts";
import { asyncuaTest, connectAsyncua } from "../support/asyncua.ts";
import { projectPath } from "../support/process.ts";
import { runProgram, startServer } from "../support/program.ts";
import { tempFolder } from "../support/temp.ts";

const PUMP = projectPath("tests/opcua/parts/nodeset/pump.xml");

asyncuaTest("asyncua reads the history of a host's and of a NodeSet's variable with any of its arguments", async () => {
  const config = '[history]\nvariables = ["host.cpu.load", "nsu=urn:example:pump;s=Pump.Speed"]';
  await using server = await startServer({ config, flags: ["--nodeset", PUMP] });
  await using python = await connectAsyncua(server.url);
  const found = await python.run(`
    from datetime import datetime, timedelta, timezone
    speed = client.get_node(f"ns={await client.get_namespace_index('urn:example:pump')};s=Pump.Speed")
    first = await speed.read_value()
    for value in [1.0, 2.0, 3.0]: await speed.write_value(value)
    before, after = (datetime.now(timezone.utc) + timedelta(hours=hours) for hours in [-1, 1])
    forms = [{}, {"numvalues": 2}, {"starttime": before}, {"endtime": after}]
    reads = [[each.Value.Value for each in await speed.read_raw_history(**form)] for form in forms]
    load = await client.get_node("ns=2;s=Host.Cpu.Load").read_raw_history()
    await client.nodes.server.read_event_history()
    [first, reads, len(load)]
  `);
  const [first, reads, loads] = found, backwards = [3, 2, 1, first];
  assert.deepEqual(reads, [backwards, [3, 2], backwards.toReversed(), backwards]);
  assert.ok(loads > 0);
});

Deno.test("a wrong name in [history] or [pubsub] stops the start, with its line and a suggestion", async () => {
  const cases = {
    '[history]\nvariables = ["CpuTemprature"]': /mtcua.toml:2: .*did you mean CpuTemperature/,
    '[history]\nvariables = "nsu=urn:example:pump;s=Pump.Sped"': /mtcua.toml:2: .*did you mean \S+Pump.Speed/,
    '[pubsub]\nudp = "opc.udp://127.0.0.1:9"\n[[pubsub.data_set]]\nname = "A"\nvariables = "UserLde"':
      /mtcua.toml:5: .*did you mean UserLed/,
  };
  for (const [text, expected] of Object.entries(cases)) {
    using folder = tempFolder({ "mtcua.toml": text });
    const words = ["serve", "--listen", "127.0.0.1:0", "--state", folder.path, "--nodeset", PUMP];
    const { status, stderr } = await runProgram(words);
    assert.match(stderr, expected);
    assert.equal(status, 2);
  }
});

asyncuaTest("asyncua gets a whole refresh with a queue size of 1, and SemanticsChanged after a new range", async () => {
  const server = new Server({ port: 0, shutdownDelayMs: 0, log: silentLogger }),
    { nodes } = server,
    stop = new AbortController();
  const heat = nodes.addVariable({ name: "Heat", type: "Double", value: 260, range: [0, 400] });
  const limits = { High: 250 };
  server.use(alarms()).addLimit({
    name: "Hot",
    source: heat.id,
    input: heat.id,
    limits,
    severity: 700,
    message: "Hot",
  });
  const running = server.run(stop.signal);
  await using _stop = { [Symbol.asyncDispose]: () => (stop.abort(), running) };
  await using python = await connectAsyncua(server.url);
  const messages = await python.run(`
    class Handler:
        messages, statuses = [], []
        def event_notification(self, event): self.messages.append(event.Message.Text)
        def datachange_notification(self, node, value, data): self.statuses.append(data.monitored_item.Value.StatusCode.value)
    subscription = await client.create_subscription(20, Handler())
    await subscription.subscribe_events(queuesize=1)
    await subscription.subscribe_data_change(client.get_node("ns=1;s=Heat"))
    own = ua.Variant(subscription.subscription_id, ua.VariantType.UInt32)
    await client.get_node(ua.ObjectIds.ConditionType).call_method(ua.NodeId(ua.ObjectIds.ConditionType_ConditionRefresh), own)
    await until(lambda: len(Handler.messages) == 3 and Handler.statuses)
    Handler.messages
  `);
  assert.deepEqual(messages, ["The refresh of conditions begins", "Hot", "The refresh of conditions has ended"]);
  nodes.variable(nodes.child(heat.id, "EURange"), standard.Range).value = { low: 0, high: 500 };
  assert.deepEqual(await python.run(`await until(lambda: len(Handler.statuses) == 2)\nHandler.statuses`), [0, 0x4000]);
});
