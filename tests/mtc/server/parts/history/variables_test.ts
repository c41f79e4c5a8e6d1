import assert from "node:assert/strict";
import { Loop } from "../../../../../hal/loop/loop.ts";
import { FakeClock } from "../../../../../hal/loop/clock.ts";
import { MemoryNetwork } from "../../../../../hal/net/memory_network.ts";
import { configurationSchema } from "../../../../../mtc/config/configuration.ts";
import type { VariableDefinition } from "../../../../../mtc/device/definition.ts";
import { Line } from "../../../../../mtc/device/line/line.ts";
import { createPart } from "../../../../../mtc/server/parts/history_variables.ts";
import { publishGroups } from "../../../../../mtc/server/parts/pubsub/groups.ts";
import { history } from "../../../../../opcua/parts/history/history.ts";
import type { Sample } from "../../../../../opcua/parts/history/storage.ts";
import { Throttle } from "../../../../../opcua/parts/history/throttle.ts";
import { pubSub } from "../../../../../opcua/parts/pubsub/pubsub.ts";
import { statusName } from "../../../../../opcua/types/status.ts";
import { double, recordingLog } from "../../../../opcua/parts/history/support.ts";
import { openModel } from "../../../../support/model_rig.ts";
import { ScriptedTransport } from "../../../../support/pubsub_rig.ts";

const STICK: VariableDefinition = {
  ...{ name: "Host.Drives.usb9.Wear", type: "Byte", access: "R", label: "Wear", description: "Wear", group: "Host" },
  component: ["Host", "Host.Drives", "Host.Drives.usb9"].map((name) => ({ name, label: name })),
};
const configOf = (toml: object) => configurationSchema(toml, { keys: [], folder: "." });

Deno.test("a variable is recorded each time that it is in the table, with a gap between", async () => {
  const { server, line, time } = await openModel(), log = recordingLog(), stored: unknown[] = [];
  const none = () => Promise.resolve([]);
  const past = server.use(history({
    storage: {
      ...{ readSamples: none, readModifications: none, readEvents: none },
      ...{ findEvent: () => Promise.resolve(undefined), close: () => Promise.resolve() },
      async write(changes) {
        for (const { entry } of changes) stored.push(entry.status ? statusName(entry.status) : entry.value.value);
        await Promise.resolve();
      },
    },
  }));
  const record = (id, options) => (past.record(id, options), () => past.stopRecording(id));
  const config = configOf({ history: { variables: "host.drives.USB9" } });
  await createPart({ config, log }).start({ server, line, parts: new Map([["history", { record }]]) });
  assert.match(log.lines[0], /^warn: history.variables: this PC has no host.drives.USB9 now/);
  for (const wear of [3, 4]) {
    const stick = Line.coreOf(line).variables.add(STICK, wear)!;
    await time.pass(1);
    stick.remove();
  }
  await time.finish(past.close());
  assert.deepEqual(stored, [3, "BadDataLost", 4, "BadDataLost"]);
});

Deno.test("a custom measurement shares the host's rate unless the configuration asks for it", async () => {
  const { server, line } = await openModel();
  const custom = { ...STICK, group: "Custom", component: undefined, history: true } as const;
  Line.coreOf(line).variables.add({ ...custom, name: "Cabinet", measured: true }, 1);
  Line.coreOf(line).variables.add({ ...custom, name: "Door" }, 1);
  for (const [variables, expected] of [["Default", ["ns=2;s=Cabinet 8640"]], ["Custom", []], ["Cabinet", []]]) {
    const rationed: string[] = [];
    const record = (id, { spacingMs }) => (spacingMs && rationed.push(`${id} ${Math.round(spacingMs())}`), () => {});
    await createPart({ config: configOf({ history: { variables } }), log: recordingLog() })
      .start({ server, line, parts: new Map([["history", { record }]]) });
    assert.deepEqual(rationed, expected);
  }
});

Deno.test("a restless variable keeps to its rate over a day, and its peak and its last value are kept", () => {
  const clock = new FakeClock(), loop = new Loop({ clock, network: new MemoryNetwork(), log: recordingLog() });
  const kept: Sample[] = [], throttle = new Throttle(loop, () => 600_000, (sample) => kept.push(sample));
  for (let n = 0; n <= 8640; n++) {
    throttle.offer(double(n, n === 5000 ? 999 : n % 7));
    clock.advance(10_000);
    loop.iterate();
  }
  clock.advance(3_600_000);
  loop.iterate();
  const times = kept.map(({ timeMs }) => timeMs);
  assert.ok(kept.length <= 100 + 144 + 6, `${kept.length} samples`);
  assert.deepEqual([times[99], times.includes(5000), times.at(-1)], [99, true, 8640]);
  assert.deepEqual(times, times.toSorted((a, b) => a - b));
});

Deno.test("a published variable that is absent is Bad, and is published while it is there", async () => {
  const rig = await openModel(), { server, line, time } = rig, transport = new ScriptedTransport();
  const connection = server.use(pubSub({ transports: [transport] }))
    .addConnection({ url: "test://far", profileUri: transport.profileUri, publisherId: "p" });
  const data_set = [{ name: "Stick", variables: "host.drives.usb9.wear" }];
  const config = configOf({ pubsub: { broker: "mqtt://127.0.0.1", key_frame_count: 1, data_set } });
  const versions = { versionOf: () => 1, save() {} }, health = [{ name: "State", id: "i=2259" }];
  publishGroups({ config, loop: time.loop }, rig, [connection], { health, versions });
  const published = async () => {
    await time.pass(2000);
    const [{ value: { value, status } }] = transport.takeFrames().findLast(({ writerId }) => writerId === 2)!.fields;
    return status ? statusName(status) : value!.value;
  };
  assert.equal(await published(), "BadNodeIdUnknown");
  for (const wear of [3, 4]) {
    const stick = Line.coreOf(line).variables.add(STICK, wear)!;
    assert.equal(await published(), wear);
    stick.remove();
    assert.equal(await published(), "BadNodeIdUnknown");
  }
});
