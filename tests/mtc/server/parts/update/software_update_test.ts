// The methods are called as the Call service would. tests/interop/update_test.ts goes through the network.
import assert from "node:assert/strict";
import { FakeClock } from "../../../../../hal/loop/clock.ts";
import { silentLogger } from "../../../../../hal/loop/logger.ts";
import { Loop } from "../../../../../hal/loop/loop.ts";
import { MemoryNetwork } from "../../../../../hal/net/memory_network.ts";
import { DEVICE_ID } from "../../../../../mtc/config/node_ids.ts";
import { chooseSlot } from "../../../../../mtc/deploy/update/boot.ts";
import { MANUFACTURER_URI, updateNode } from "../../../../../mtc/server/parts/update/model.ts";
import { SoftwareUpdate } from "../../../../../mtc/server/parts/update/software_update.ts";
import { handoverVariables, readHandover } from "../../../../../mtc/deploy/update/handover.ts";
import { rollBack } from "../../../../../mtc/deploy/update/steps.ts";
import { Updater } from "../../../../../mtc/deploy/update/updater.ts";
import { diSoftwareUpdatePack } from "../../../../../opcua/nodes/packs/generated/di_software_update.ts";
import { loadPack } from "../../../../../opcua/nodes/packs/load.ts";
import { Server } from "../../../../../opcua/server/server.ts";
import type { LocalizedText, Variant } from "../../../../../opcua/types/builtin.ts";
import { statusName } from "../../../../../opcua/types/status.ts";
import { FragileFiles } from "../../../../support/fragile_files.ts";
import * as setup from "../../../../support/installation.ts";

const { packageOf, PREFIX, slotsOn, treeOf } = setup;
const status = (name: string) => ({ message: RegExp(`\\b${name}\\)?$`) });

/** Boots the installation on `files`, and serves it. */
async function serve(files?: FragileFiles) {
  files ??= await setup.installed(new FragileFiles());
  const slots = slotsOn(files);
  const record = await chooseSlot(slots, silentLogger);
  const clock = new FakeClock();
  const loop = new Loop({ clock, network: new MemoryNetwork(), log: silentLogger });
  const host = new Server({ loop }).use((core) => core), { nodes, store } = host;
  nodes.addNamespace("urn:mtcua:mtc");
  loadPack(store, diSoftwareUpdatePack);
  nodes.addObject({ id: DEVICE_ID, name: "MTC" });
  const seen = { canRestart: true, restarts: 0, transitions: [] as string[], audits: [] as string[] };
  const updater = new Updater({
    loop,
    slots,
    record,
    running: readHandover((name) => handoverVariables(PREFIX, record, 60)[name])!,
    settings: { selfConfirmS: 60, trialLimitS: 600, earlyCrashS: 300 },
    server: {
      isHealthy: () => true,
      canRestart: () => seen.canRestart,
      restart: () => seen.restarts++,
      setAlarm: () => {},
      confirmed: () => {},
    },
  });
  const update = new SoftwareUpdate({
    host,
    updater,
    announce: ({ transition }) => seen.transitions.push(transition.name),
    audit: (_method, message) => seen.audits.push(message),
  });
  updater.start();

  const pass = async (ms = 0) => {
    clock.advance(ms);
    for (let turn = 0; turn < 3; turn++) await new Promise(setImmediate).then(() => loop.iterate());
  };
  const session = (sessionId: string) => {
    const caller = { sessionId, user: { name: "ada", roles: ["admin"] }, objectId: updateNode() };
    const call = async (path: string, ...values: unknown[]) => {
      const inputs = values.map((value) => ({ type: "Variant", value }) as Variant);
      const result = Promise.resolve(store.methodBodies.get(store.get(updateNode(path)))!(inputs, caller));
      await Promise.all([result, pass()]);
      return (await result).map(({ value }) => value);
    };
    const write = (path: string, value: Variant) =>
      new Promise<string>((resolve) => {
        const node = store.get(updateNode(path));
        const request = { node, value, part: value, range: undefined, caller };
        store.sources[node]!.hooks.write!(request, (status) => resolve(statusName(status)));
      });
    const open = async () => (await call("Loading.FileTransfer.GenerateFileForWrite", 1))[1];
    const send = (handle: unknown, bytes: Uint8Array) => call("Loading.FileTransfer.File.Write", handle, bytes);
    const commit = (handle: unknown) => call("Loading.FileTransfer.CloseAndCommit", handle);
    const upload = async (bytes: Uint8Array) => {
      const handle = await open();
      await Promise.all([send(handle, bytes.subarray(0, 2500)), send(handle, bytes.subarray(2500))]);
      await commit(handle);
    };
    const install = (version: string, hash: unknown = null) =>
      call("Installation.InstallSoftwarePackage", MANUFACTURER_URI, version, [], hash);
    return { call, write, open, send, commit, upload, install };
  };
  const read = (path: string) => nodes.read(updateNode(path)).value?.value;
  const text = (path: string) => (read(path) as LocalizedText).text ?? "";
  const versions = () => ["Current", "Pending", "Fallback"].map((it) => read(`Loading.${it}Version.SoftwareRevision`));
  return { files, slots, nodes, update, seen, pass, read, text, versions, ada: session("i=1"), bob: session("i=2") };
}

/** Version 2 has been installed by a client, which has 90 seconds to confirm it. */
async function onTrial() {
  const first = await serve();
  await first.ada.upload(await packageOf("2"));
  await first.ada.write("Confirmation.ConfirmationTimeout", { type: "Double", value: 90_000 });
  await first.ada.install("2");
  return { first, ...await serve(first.files) };
}

Deno.test("an update goes through DI's states, across the restart", async () => {
  const { first, ada, seen, read, text, versions, slots } = await onTrial();
  assert.deepEqual([first.seen.transitions, first.seen.restarts], [["IdleToInstalling"], 1]);
  assert.deepEqual(first.seen.audits, ["Uploaded version 2", "Began to install version 2"]);
  assert.deepEqual([first.read("Installation.CurrentState.Id"), first.read("Installation.CurrentState.Number")], [
    "ns=3;i=273",
    2,
  ]);
  await assert.rejects(first.ada.install("2"), status("BadInvalidState"));
  await assert.rejects(first.ada.open(), status("BadInvalidState"));

  assert.deepEqual(versions(), ["2", "", "1"]);
  assert.deepEqual([text("Installation.CurrentState"), text("Confirmation.CurrentState")], [
    "Idle",
    "WaitingForConfirm",
  ]);
  assert.equal(read("Confirmation.ConfirmationTimeout"), 90_000);
  await ada.call("Confirmation.Confirm");
  assert.equal((await slots.read()).trial, undefined);
  assert.deepEqual([read("Confirmation.ConfirmationTimeout"), text("UpdateStatus")], [
    0,
    "Version 2 in slot b, confirmed",
  ]);
  assert.deepEqual(seen.transitions, [
    "NotWaitingForConfirmToWaitingForConfirm",
    "WaitingForConfirmToNotWaitingForConfirm",
  ]);
  await assert.rejects(ada.call("Confirmation.Confirm"), status("BadInvalidState"));
});

Deno.test("without the confirmation the old version comes back, and says why", async () => {
  const { files, seen, pass } = await onTrial();
  await pass(90_000);
  assert.equal(seen.restarts, 1);
  const { text, versions } = await serve(files);
  assert.deepEqual(versions(), ["1", "", ""]);
  assert.match(text("UpdateStatus"), /2 was rolled back to 1, because it was not confirmed within 90 s/);
});

Deno.test("a confirmation that comes after a rollback is refused", async () => {
  const { ada, slots } = await onTrial();
  await rollBack(slots, "asked");
  await assert.rejects(ada.call("Confirmation.Confirm"), status("BadInvalidState"));
});

Deno.test("installing the fallback version goes back, on trial if the newer one was confirmed", async () => {
  for (const isConfirmed of [false, true]) {
    const { ada, files } = await onTrial();
    if (isConfirmed) await ada.call("Confirmation.Confirm");
    await ada.install("1");
    const { versions, text } = await serve(files);
    assert.deepEqual(versions(), ["1", "", isConfirmed ? "2" : ""]);
    assert.equal(text("Confirmation.CurrentState"), isConfirmed ? "WaitingForConfirm" : "NotWaitingForConfirm");
  }
});

Deno.test("a pending version outlasts a restart, and is known by its revision and its package's hash", async () => {
  const bytes = await packageOf("2");
  const first = await serve();
  await first.ada.upload(bytes);
  const { ada, read, versions } = await serve(first.files);
  const hash = new Uint8Array(await crypto.subtle.digest("SHA-256", bytes));
  assert.deepEqual([versions(), read("Loading.PendingVersion.Hash")], [["1", "2", ""], hash]);
  assert.deepEqual(await ada.call("Loading.GetUpdateBehavior", MANUFACTURER_URI, "2", []), [0b11]);
  for (const name of [[MANUFACTURER_URI, "3", []], ["urn:other", "2", []], [MANUFACTURER_URI, "2", ["patch"]]]) {
    await assert.rejects(ada.call("Loading.GetUpdateBehavior", ...name), status("BadNotFound"));
  }
  await assert.rejects(ada.install("1"), status("BadNotFound"));
  await assert.rejects(ada.install("2", hash.with(0, hash[0] ^ 1)), status("BadInvalidArgument"));
  await ada.install("2", hash);
});

Deno.test("a bad package is refused by CloseAndCommit, ErrorMessage says why, and nothing changes", async () => {
  const { ada, files, text } = await serve();
  const before = await treeOf(files, PREFIX);
  const cases: [Uint8Array, RegExp][] = [
    [await packageOf("2", {}, setup.signingKey(2)), /signature does not match/],
    [(await packageOf("2")).subarray(0, 2800), /cut short/],
    [await packageOf("0.9"), /older/],
    [new Uint8Array(), /empty/],
  ];
  for (const [bytes, message] of cases) {
    const handle = await ada.open();
    assert.equal(text("Loading.ErrorMessage"), "");
    await ada.send(handle, bytes);
    await assert.rejects(ada.commit(handle), status("BadInvalidArgument"));
    assert.match(text("Loading.ErrorMessage"), message);
    assert.deepEqual(await treeOf(files, PREFIX), before);
  }
});

Deno.test("the temporary file cannot be browsed, and belongs to one session", async () => {
  const { ada, bob, nodes } = await serve();
  assert.ok(!nodes.browse(updateNode("Loading.FileTransfer")).some(({ name }) => name.name === "File"));
  const handle = await ada.open();
  await ada.send(handle, (await packageOf("2")).subarray(0, 2500));
  assert.deepEqual(await ada.call("Loading.FileTransfer.File.GetPosition", handle), [2500n]);
  await assert.rejects(bob.send(handle, Uint8Array.of(0)), status("BadInvalidArgument"));
  await assert.rejects(bob.commit(handle), status("BadInvalidArgument"));
  await assert.rejects(bob.open(), status("BadInvalidState"));
  await assert.rejects(ada.call("Loading.FileTransfer.GenerateFileForWrite", 0), status("BadNotSupported"));
  await assert.rejects(ada.call("Loading.FileTransfer.GenerateFileForRead", 1), status("BadNotSupported"));
  await ada.send(handle, (await packageOf("2")).subarray(2500));
  await ada.commit(handle);
});

Deno.test("an upload is dropped by Close, by the end of its session, by silence, and by a fresh start", async () => {
  const { ada, bob, update, files, pass, versions } = await serve();
  const endings = [
    (handle: unknown) => ada.call("Loading.FileTransfer.File.Close", handle),
    () => update.sessionClosed("i=1"),
    () => pass(30_000),
    async () => await ada.call("Loading.FileTransfer.File.Close", await ada.open()),
  ];
  const before = await treeOf(files, PREFIX);
  for (const end of endings) {
    const handle = await ada.open();
    await ada.send(handle, await packageOf("2"));
    await end(handle);
    await pass();
    await assert.rejects(ada.commit(handle), status("BadInvalidArgument"));
    assert.deepEqual(await treeOf(files, PREFIX), before);
  }
  await bob.upload(await packageOf("3"));
  assert.deepEqual(versions(), ["1", "3", ""]);
});

Deno.test("a full disk fails the upload at once, or leads to Error, which Resume clears", async () => {
  const { ada, files, seen, text } = await serve();
  const handle = await ada.open();
  files.fullDuring = [0, Infinity];
  await assert.rejects(ada.send(handle, await packageOf("2")), status("BadResourceUnavailable"));
  files.fullDuring = [0, 0];
  await ada.upload(await packageOf("2"));
  await assert.rejects(ada.call("Installation.Resume"), status("BadInvalidState"));
  files.fullDuring = [0, Infinity];
  await ada.install("2");
  assert.match(text("UpdateStatus"), /Version 2 is not installed: .*no space left/);
  files.fullDuring = [0, 0];
  await ada.call("Installation.Resume");
  assert.equal(seen.restarts, 0);
  await ada.install("2");
  assert.deepEqual(seen.transitions, ["IdleToInstalling", "InstallingToError", "ErrorToIdle", "IdleToInstalling"]);
  assert.equal(seen.restarts, 1);
});

Deno.test("an older version, or a watchdog that cannot be disarmed, needs Force from the same session", async () => {
  const { ada, bob, update, seen, read, text } = await serve();
  const force = { type: "Boolean", value: true } as const;
  await bob.write("Force", force);
  await assert.rejects(ada.upload(await packageOf("0.9")), status("BadInvalidArgument"));
  await bob.upload(await packageOf("0.9"));
  update.sessionClosed("i=2");
  assert.equal(read("Force"), false);
  seen.canRestart = false;
  await assert.rejects(ada.install("0.9"), status("BadInvalidState"));
  assert.match(text("UpdateStatus"), /watchdog is armed and cannot be disarmed/);
  await ada.write("Force", force);
  await ada.install("0.9");
  assert.deepEqual([seen.restarts, read("Force")], [1, false]);
});

Deno.test("a confirmation timeout that makes no sense is refused", async () => {
  const { ada } = await serve();
  for (const value of [-1, NaN, Infinity]) {
    assert.equal(await ada.write("Confirmation.ConfirmationTimeout", { type: "Double", value }), "BadOutOfRange");
  }
});
