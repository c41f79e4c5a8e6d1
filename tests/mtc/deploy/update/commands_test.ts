import assert from "node:assert/strict";
import { generateKeyPairSync } from "node:crypto";
import { MemoryFiles } from "../../../../hal/files/memory_files.ts";
import { readTextFile, writeAtomically } from "../../../../hal/files/whole_file.ts";
import { THIS_TARGET } from "../../../../mtc/deploy/update/image.ts";
import { Upload } from "../../../../mtc/deploy/update/upload.ts";
import { runCommand } from "../../../support/host.ts";
import * as setup from "../../../support/installation.ts";

const { PREFIX, boot, imageOf, packageOf, slotsOn, treeOf } = setup;

async function panel() {
  const files = await setup.installed();
  const run = (line: string) => runCommand(["update", ...line.split(" "), "--prefix", PREFIX], { files });
  const install = async (bytes: Uint8Array, flags = "") => {
    await writeAtomically(files, "/package.tar", bytes);
    return await run(`install /package.tar${flags}`);
  };
  return { files, run, install, status: async () => JSON.parse((await run("status --json")).stdout) };
}

async function workshop(contents: Record<string, string | Uint8Array> = {}) {
  const files = new MemoryFiles({ "/image": imageOf("2"), ...contents });
  const run = (line: string) => runCommand(["update", ...line.split(" ")], { files });
  assert.equal((await run("keygen --out /keys")).status, 0);
  return { files, run };
}

Deno.test("a package made with a new key pair installs on a panel that has its public half", async () => {
  const { files, run } = await workshop();
  assert.equal((await files.stat("/keys/update.key"))?.mode, 0o600);
  assert.match(
    (await run("pack /image --version v2 --key /keys/update.key --out /out/2.tar")).stdout,
    /version 2, target any/,
  );
  await setup.installed(files);
  assert.match((await run(`install /out/2.tar --prefix ${PREFIX}`)).stderr, /signature does not match/);
  await files.rename("/keys/update.pub", `${PREFIX}/update.pub`);
  const { status, stdout, stderr } = await run(`install /out/2.tar --prefix ${PREFIX}`);
  assert.equal(status, 0);
  assert.match(stdout, /Version 2 is in slot b.*systemctl restart mtcua/);
  assert.equal(stderr, `Verifying [${"#".repeat(30)}] 100%\n`);
  assert.equal(await boot(files), "2");
});

Deno.test("keygen never replaces a key", async () => {
  const { files, run } = await workshop();
  const before = await treeOf(files, "/keys");
  assert.match((await run("keygen --out /keys")).stderr, /update.key is there already/);
  assert.deepEqual(await treeOf(files, "/keys"), before);
});

Deno.test("pack takes the target from a program's header", async () => {
  const elf = (machine: number) => Uint8Array.of(0x7f, 0x45, 0x4c, 0x46, ...new Uint8Array(14), machine, 0);
  const { run } = await workshop({ "/x86": elf(62), "/arm": elf(183), "/text": "hello" });
  const pack = (image: string) => run(`pack ${image} --version 2 --key /keys/update.key --out /2.tar`);
  assert.match((await pack("/x86")).stdout, /target x86_64-linux/);
  assert.match((await pack("/arm")).stdout, /target aarch64-linux/);
  assert.match((await pack("/text")).stderr, /neither a Linux program nor a #! script/);
});

Deno.test("pack names each mistake and writes nothing", async () => {
  const pem = { type: "pkcs8", format: "pem" } as const;
  const { files, run } = await workshop({
    "/empty": "",
    "/p256": generateKeyPairSync("ec", { namedCurve: "P-256" }).privateKey.export(pem).toString(),
    "/locked": "-----BEGIN ENCRYPTED PRIVATE KEY-----\nAAAA\n-----END ENCRYPTED PRIVATE KEY-----",
    "/cut": "-----BEGIN PRIVATE KEY-----\nMC4C\n-----END PRIVATE KEY-----",
  });
  const cases: [string, number, RegExp][] = [
    ["/image --key /keys/update.pub", 1, /is a public key; signing needs update.key/],
    ["/image --key /image", 1, /holds no PEM key/],
    ["/image --key /p256", 1, /type ec, and updates are signed with Ed25519/],
    ["/image --key /locked", 1, /under a password/],
    ["/image --key /cut", 1, /damaged/],
    ["/image --version two", 2, /"two" is not a version/],
    ["/image --out /image", 2, /would overwrite/],
    ["/empty", 1, /is empty/],
    ["/absent", 1, /no such file/],
  ];
  for (const [rest, status, message] of cases) {
    const result = await run(`pack --version 2 --key /keys/update.key --out /2.tar ${rest}`);
    assert.equal(result.status, status, rest);
    assert.match(result.stderr, message);
    assert.equal(await files.stat("/2.tar"), undefined);
  }
});

Deno.test("a key that came through mail or Notepad reads like a clean one", async () => {
  const { files, install } = await panel();
  const clean = await readTextFile(files, `${PREFIX}/update.pub`, 4096);
  const mailed = `\uFEFFThe key:\r\n${
    clean.replace(/^/gm, "  ").replace(/(MCow.{10})/, "$1\n").replaceAll("\n", "\r\n")
  }`;
  const utf16 = new Uint8Array(Uint16Array.from(mailed, (letter) => letter.charCodeAt(0)).buffer);
  for (const content of [mailed, utf16, setup.updateKeyText(5) + clean]) {
    await writeAtomically(files, `${PREFIX}/update.pub`, content);
    assert.equal((await install(await packageOf("2"))).status, 0);
  }
});

Deno.test("a package that is refused changes nothing, not even the fallback", async () => {
  const { files, run, install } = await panel();
  await install(await packageOf("2"));
  await boot(files);
  await run("confirm");
  const before = await treeOf(files, PREFIX);
  const cases: [Uint8Array, RegExp][] = [
    [await packageOf("3", {}, setup.signingKey(2)), /signature does not match/],
    [
      await packageOf("3", { target: "riscv64-linux" }),
      RegExp(`for riscv64-linux, and this machine is ${THIS_TARGET}`),
    ],
    [await packageOf("3", { sha256: "0".repeat(64) }), /SHA-256/],
    [(await packageOf("3")).subarray(0, -1), /cut short/],
    [await packageOf("1.9"), /1.9 is older than the installed 2; it has to be forced/],
    [new Uint8Array(), /empty/],
  ];
  for (const [bytes, message] of cases) {
    const { status, stderr } = await install(bytes);
    assert.equal(status, 1);
    assert.match(stderr, message);
    assert.deepEqual(await treeOf(files, PREFIX), before);
  }
});

Deno.test("force admits an older version, but never a wrong key or target", async () => {
  const { files, install } = await panel();
  assert.equal((await install(await packageOf("2", {}, setup.signingKey(2)), " --force")).status, 1);
  assert.equal((await install(await packageOf("2", { target: "riscv64-linux" }), " --force")).status, 1);
  assert.equal((await install(await packageOf("0.5"), " --force")).status, 0);
  assert.equal(await boot(files), "0.5");
});

Deno.test("status follows a version from its trial to its rollback", async () => {
  const { files, run, install, status } = await panel();
  assert.equal((await run("status")).stdout, "Active:    1 in slot a, confirmed\nFallback:  none\n");
  await install(await packageOf("2"), " --confirm-timeout 90");
  assert.match((await run("status")).stdout, /2 in slot b, on trial, not started yet, to be confirmed within 90 s/);
  await boot(files);
  assert.deepEqual(await status(), {
    ...setup.releaseOf("2"),
    packageSha256: setup.releaseOf("2", await packageOf("2")).sha256,
    slot: "b",
    state: "trial",
    trial: { starts: 1, confirmWithinMs: 90_000 },
    fallback: setup.releaseOf("1"),
    pending: null,
    rollback: null,
  });
  assert.match((await run("rollback")).stdout, /Rolled back to version 1/);
  assert.match(
    (await run("status")).stdout,
    /Rollback: +2 was rolled back to 1, because mtcua update rollback was run/,
  );
  const late = await run("confirm");
  assert.deepEqual([late.status, /Nothing is on trial: 2 was rolled back/.test(late.stderr)], [1, true]);
});

Deno.test("a version cannot be confirmed before it has run", async () => {
  const { files, run, install, status } = await panel();
  await install(await packageOf("2"));
  assert.match((await run("confirm")).stderr, /Version 2 has not run yet/);
  await boot(files);
  assert.equal((await run("confirm")).stdout, "Version 2 is confirmed\n");
  assert.equal((await run("confirm")).stdout, "Version 2 is confirmed already\n");
  assert.equal((await status()).state, "confirmed");
});

Deno.test("rolling a confirmed version back can be undone the same way", async () => {
  const { files, run, install } = await panel();
  await install(await packageOf("2"));
  await boot(files);
  await run("confirm");
  await run("rollback");
  assert.equal(await boot(files), "1");
  await run("rollback");
  assert.equal(await boot(files), "2");
});

Deno.test("while the watchdog cannot be disarmed, an update has to be forced", async () => {
  const { files, run, install } = await panel();
  await files.lock(slotsOn(files).layout.watchdogLock);
  assert.match((await install(await packageOf("2"))).stderr, /watchdog is armed and cannot be disarmed/);
  assert.equal((await install(await packageOf("2"), " --force")).status, 0);
  assert.equal((await run("rollback")).status, 1);
  assert.equal((await run("rollback --force")).status, 0);
});

Deno.test("two uploads do not mix", async () => {
  const { files, install } = await panel();
  const other = await Upload.start(slotsOn(files), false);
  assert.match((await install(await packageOf("2"))).stderr, /Another package is being received/);
  await other.discard();
  assert.equal((await install(await packageOf("2"))).status, 0);
});

Deno.test("a wrong prefix is named, and the environment can give it", async () => {
  const { files } = await panel();
  for (const words of [["status"], ["confirm"], ["rollback"], ["install", "/x"]]) {
    const { status, stderr } = await runCommand(["update", ...words, "--prefix", "/opt/typo"], { files });
    assert.deepEqual([status, /no installation in \/opt\/typo/.test(stderr)], [1, true]);
  }
  assert.equal((await runCommand(["update", "status"], { files })).status, 2);
  assert.equal((await runCommand(["update", "status"], { files, env: { MTCUA_PREFIX: PREFIX } })).status, 0);
});

Deno.test("installing a package again changes nothing, on trial and once it is confirmed", async () => {
  const { files, run, install, status } = await panel();
  await install(await packageOf("2"));
  for (const settle of [() => {}, () => boot(files).then(() => run("confirm"))]) {
    await settle();
    const before = await treeOf(files, PREFIX);
    for (const flags of ["", " --force"]) {
      const again = await install(await packageOf("2"), flags);
      assert.match(`${again.status} ${again.stdout}`, /^0 Version 2 is installed already/);
      assert.deepEqual(await treeOf(files, PREFIX), before);
    }
  }
  assert.equal((await status()).fallback.version, "1");
});

Deno.test("the same package does repair a damaged slot, and the confirmed one ends a trial", async () => {
  const { files, install, status } = await panel();
  await install(await packageOf("2"));
  await writeAtomically(files, `${PREFIX}/slots/b/mtcua`, "damaged");
  await install(await packageOf("2"));
  assert.equal(await boot(files), "2");
  await install(await packageOf("1"), " --force");
  assert.partialDeepStrictEqual(await status(), { version: "1", state: "confirmed", fallback: null, pending: null });
});

Deno.test("a package is uploaded now and activated later", async () => {
  const { files, run, status } = await panel();
  await writeAtomically(files, "/2.tar", await packageOf("2"));
  assert.match((await run("activate 2")).stderr, /Version 2 is not uploaded/);
  assert.match((await run("upload /2.tar")).stdout, /Version 2 is uploaded/);
  assert.deepEqual([await boot(files), (await status()).pending.version], ["1", "2"]);
  assert.match((await run("activate v2")).stdout, /goes on trial/);
  assert.match((await run("activate 2")).stdout, /installed already/);
  assert.equal(await boot(files), "2");
});

Deno.test("pack takes the image's own version, and warns of another", async () => {
  const line = 'globalThis.mtcuaBuild = {"version":"1.4.0","commit":""};';
  const { run } = await workshop({ "/bundle": `#!/bin/deno\n${" ".repeat(256 * 1024 - 30)}${line}` });
  const pack = (words: string) => run(`pack ${words} --key /keys/update.key --out /2.tar`);
  assert.partialDeepStrictEqual(await pack("/bundle --version 1.4.0"), { status: 0, stderr: "" });
  assert.match((await pack("/bundle")).stdout, /version 1\.4\.0,/);
  assert.match((await pack("/bundle --version 9.9.9")).stderr, /says that it is version 1\.4\.0, but .* 9\.9\.9/);
  assert.match((await pack("/image")).stderr, /does not say its version; give --version/);
});

Deno.test("flags of this machine and of a remote panel do not mix", async () => {
  const { run } = await panel();
  assert.match((await run("status --url panel-7")).stderr, /--prefix is for this machine/);
  assert.match((await run("confirm --user ada")).stderr, /--user needs --url or --panels/);
});
