import assert from "node:assert/strict";
import { migrationGate } from "../../../../mtc/base/migration_gate.ts";
import { StateFolder } from "../../../../mtc/base/state_folder.ts";
import { DEVICE_ID, MTC_URI } from "../../../../mtc/config/node_ids.ts";
import { ConfigurationTrial } from "../../../../mtc/config/trial.ts";
import { Administration } from "../../../../mtc/server/parts/admin/administration.ts";
import { RemoteConfiguration } from "../../../../mtc/server/parts/admin/configuration.ts";
import { ADMINISTRATION } from "../../../../mtc/server/parts/admin/ids.ts";
import { overlayFiles } from "../../../../hal/files/overlay_files.ts";
import { administeredServer } from "../../../support/administration.ts";

const bytesOf = (text: string) => new TextEncoder().encode(text);
const [NEW, PLANT] = ["panel = 4880", "events = false"];

/** A panel whose watchdog cannot be disarmed. With `trialOf`, it has just started with `NEW` on trial for 5 s. */
async function panel(trialOf?: { force: boolean }) {
  const rig = await administeredServer({ files: { "/s/mtcua.toml": "", "/s/mtcua.toml.d/plant.toml": PLANT } });
  const lines: string[] = [], restarts: string[] = [], note = (line: string) => void lines.push(line);
  const log = { debug: note, info: note, warn: note, error: note }, state = new StateFolder(rig.files, "/s");
  const trial = new ConfigurationTrial(state, log), watchdog = { armed: true, canDisarm: false };
  if (trialOf) await trial.send(new Map([["/s/mtcua.toml", bytesOf(NEW)]]), 5000, trialOf.force);
  await trial.begin();
  rig.nodes.addNamespace(MTC_URI);
  rig.nodes.addObject({ id: DEVICE_ID, name: "MTC" });
  const context = {
    ...{ loop: rig.core.loop, log, state, trial, files: overlayFiles(rig.files, trial.overlay), dropInPaths: [] },
    migrations: migrationGate(new Map()),
    runSelf: () => Promise.resolve(undefined),
    restart: (reason: string) => restarts.push(reason),
  };
  new RemoteConfiguration(new Administration(context, { server: rig.server, line: { watchdog } })).listening();
  const anna = await rig.connect("anna");
  const set = (files: Record<string, string>, force = false) =>
    anna.run(ADMINISTRATION, "SetConfiguration", Object.keys(files), Object.values(files).map(bytesOf), 5000, force);
  return { ...rig, state, log, trial, watchdog, lines, restarts, set };
}

Deno.test("a configuration that was forced in is forced out again", async () => {
  const sender = await panel();
  assert.equal(await sender.set({ "mtcua.toml": NEW }), "BadInvalidState");
  assert.equal(await sender.set({ "mtcua.toml": NEW }, true), true);
  const next = new ConfigurationTrial(sender.state, sender.log);
  await next.begin();
  assert.equal(next.isForced, true);

  const { pass, until, restarts, trial } = await panel({ force: true });
  await pass(5000);
  await until(async () => (await pass(100), restarts.length > 0));
  assert.equal(trial.rollbackReason, "it was not confirmed within 5 s");
});

Deno.test("any other rollback waits until the watchdog is off, and the log says so once", async () => {
  const { pass, until, restarts, lines, watchdog } = await panel({ force: false });
  await pass(9000);
  assert.deepEqual([restarts, lines.filter((line) => /rollback has to wait: The watchdog/.test(line)).length], [[], 1]);
  watchdog.armed = false;
  await until(async () => (await pass(250), restarts.length > 0));
});

Deno.test("during a trial only the file on trial can be sent again, since its sender goes on to confirm", async () => {
  const { set } = await panel({ force: false });
  assert.equal(await set({ "mtcua.toml": NEW }), false);
  assert.equal(await set({ "mtcua.toml.d/plant.toml": PLANT }), "BadInvalidState");
});

Deno.test("a file that comes with a configuration has a plain name, and none of the server's own", async () => {
  const { set } = await panel();
  const own = [
    "users.json",
    "history.sqlite-wal",
    "lock",
    "MTCUA.TOML",
    "update.pub",
    "pki/own/a.pem",
    "../a.xml",
    ".a.xml",
  ];
  for (const name of own) assert.equal(await set({ "mtcua.toml": NEW, [name]: "x" }, true), "BadInvalidArgument", name);
  assert.equal(await set({ "mtcua.toml": NEW, "Ölpumpe Süd (2).xml": "x" }, true), true);
});
