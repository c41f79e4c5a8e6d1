// The commands for alarms against node-opcua's Part 9 server.
import assert from "node:assert/strict";
import { runCommand, startCommand } from "../support/host.ts";
import { startPeerServer } from "../support/peer_server.ts";

Deno.test("alarms, ack, watch and status work with node-opcua's alarms", async (t) => {
  await using peer = await startPeerServer();
  const env = { MTCUA_URL: peer.url, MTCUA_STATE: "/state" };
  const run = (...words: string[]) => runCommand([...words, "--timeout", "90s"], { env });
  const list = async () => JSON.parse((await run("alarms", "--json")).stdout);
  const states = async () =>
    (await list()).map((each: Record<string, unknown>) => [each.source, each.name, each.active, each.acknowledged]);
  const fill = (tank: string, value: number) =>
    peer.run(({ set }, name, value) => void set(name, value), `${tank}.Level`, value);

  await peer.run(({ server }) => {
    const space = server.engine.addressSpace!, model = space.getNamespace("urn:peer");
    space.installAlarmsAndConditionsService();
    for (const [browseName, name] of [["Tank1", "TooFull"], ["Tank2", "TooFull"], ["Boiler", "Overpressure"]]) {
      const { objects } = space.rootFolder;
      const tank = model.addObject({ browseName, organizedBy: objects, eventSourceOf: objects.server });
      const nodeId = `s=${browseName}.Level`;
      const inputNode = model.addVariable({ browseName: "Level", nodeId, componentOf: tank, dataType: "Double" });
      inputNode.setValueFromSource({ dataType: "Double", value: 50 });
      model.instantiateExclusiveLimitAlarm("ExclusiveLevelAlarmType", {
        browseName: name,
        conditionName: name,
        componentOf: tank,
        conditionSource: tank,
        inputNode,
        // Without it, node-opcua stops retaining an active alarm once that is acknowledged.
        optionals: ["ConfirmedState", "Confirm"],
        lowLowLimit: 1,
        lowLimit: 10,
        highLimit: 80,
        highHighLimit: 95,
      });
    }
  });

  await t.step("with none raised, there is nothing to list or to acknowledge", async () => {
    assert.deepEqual(await list(), []);
    assert.partialDeepStrictEqual(await run("ack", "--all"), {
      status: 0,
      stdout: "No alarm waits to be acknowledged\n",
    });
  });

  await t.step("alarms lists those that stand, and tells namesakes apart", async () => {
    for (const tank of ["Tank1", "Tank2", "Boiler"]) await fill(tank, 90);
    const [first] = await list();
    assert.partialDeepStrictEqual(first, { name: "TooFull", active: true, acknowledged: false });
    assert.ok(first.severity > 0 && first.message && Math.abs(Date.parse(first.time) - Date.now()) < 600_000);
    const names = (await run("alarms")).stdout.match(/^\S+(?= +active, unacknowledged )/gm)!;
    assert.deepEqual(names.map((name) => name.replace(/^\d+:/, "")), [
      "Tank1/TooFull",
      "Tank2/TooFull",
      "Overpressure",
    ]);
  });

  await t.step("watch begins with them", async () => {
    const watch = startCommand(["watch", "Server", "--json", "--count", "3", "--timeout", "90s"], { env });
    assert.equal(await watch.status, 0);
    const alarms = watch.stdout().trim().split("\n").map((line) => JSON.parse(line).alarm);
    assert.deepEqual(alarms, ["TooFull", "TooFull", "Overpressure"]);
  });

  await t.step("an unclear or a wrong name acknowledges nothing", async () => {
    const { status, stderr } = await run("ack", "TooFull", "Overpresure");
    assert.match(stderr, /Several alarms are called TooFull; give one of .*\n.*did you mean Overpressure\?\n$/);
    assert.equal(status, 1);
    assert.deepEqual((await states()).map((each: unknown[]) => each[3]), [false, false, false]);
    assert.equal((await run("ack")).status, 2);
    assert.equal((await run("ack", "--all", "TooFull")).status, 2);
  });

  await t.step("ack takes a name in any letter case, leaves its comment, and can be repeated", async () => {
    const acknowledged = await run("ack", "overpressure", "--comment", "Valve opened");
    assert.partialDeepStrictEqual(acknowledged, { status: 0, stdout: "Overpressure  acknowledged\n" });
    assert.partialDeepStrictEqual((await list()).at(-1), { active: true, acknowledged: true, comment: "Valve opened" });
    assert.partialDeepStrictEqual(await run("ack", "Overpressure"), { status: 0, stderr: "" });
  });

  await t.step("ack takes SOURCE/NAME, and --all the rest; what has also ended is no longer listed", async () => {
    assert.equal((await run("ack", "Tank1/TooFull")).status, 0);
    assert.deepEqual((await states()).map((each: unknown[]) => each[3]), [true, false, true]);
    assert.match((await run("ack", "--all")).stdout, /^\S*Tank2\/TooFull {2}acknowledged\n$/);
    await fill("Tank1", 50);
    assert.deepEqual((await states()).map((each: unknown[]) => each.slice(1)), [
      ["TooFull", true, true],
      ["Overpressure", true, true],
    ]);
  });

  await t.step("status does not call a server normal that gives no health", async () => {
    const { status, stdout } = await run("status");
    assert.match(
      stdout,
      /^Name +Peer\n.*Health +unknown.*Overpressure +active.*Certificate +.*Peer server, valid until/s,
    );
    assert.equal(status, 1);
  });

  await t.step("when ConditionRefresh fails, alarms says so, and status shows the rest", async () => {
    await peer.run(({ server, ua }) => {
      const refresh = server.engine.addressSpace!.findMethod("i=3875")!;
      refresh.bindMethod((_inputs, _context, done) => done(null, { statusCode: ua.StatusCodes.BadInternalError }));
    });
    assert.match((await run("alarms")).stderr, /BadInternalError/);
    assert.partialDeepStrictEqual(JSON.parse((await run("status", "--json")).stdout), { alarms: null, clients: 0 });
  });
});
