import assert from "node:assert/strict";
import { systemFiles } from "../../hal/files/system_files.ts";
import { writePackage } from "../../mtc/deploy/update/package.ts";
import { runCommand } from "../support/host.ts";
import { joinChunks, releaseOf, signingKey, updateKeyText } from "../support/installation.ts";
import { Process, run } from "../support/process.ts";
import { program } from "../support/program.ts";
import { tempFolder } from "../support/temp.ts";

const ignore = Deno.build.os !== "linux";
const SIGALRM = 14;

/** An installation whose first image is a script that prints how it was started. */
async function panel() {
  const script = `#!/bin/sh\necho mtcua 1; [ "$1" = --version ] || printf '%s\\n' $$ "$@" "$MTCUA_BOOT"; exit 0\n`;
  const folder = tempFolder({ image: script, "update.pub": updateKeyText() });
  const prefix = folder.pathOf("prefix");
  const command = async (...words: string[]) => {
    const { status, stdout, stderr } = await runCommand([...words, "--prefix", prefix], { files: systemFiles });
    assert.equal(status, 0, stderr);
    return stdout;
  };
  await command("install", "--image", folder.pathOf("image"), "--update-key", folder.pathOf("update.pub"));
  const update = async (text: string) => {
    const image = new TextEncoder().encode(text);
    const bytes = await joinChunks(writePackage(releaseOf("2", image), signingKey(), [image]));
    await command("update", "install", folder.write("2.tar", bytes));
  };
  return { ...folder, prefix, command, update };
}

Deno.test("boot becomes the slot's serve command, under the same process id", { ignore }, async () => {
  using installed = await panel();
  await using process = new Process(program("boot", "--prefix", installed.prefix, "--", "--board", "a b ü", "--help"));
  const [, pid, ...rest] = (await process.finish()).stdout.trimEnd().split("\n");
  assert.equal(Number(pid), process.pid);
  assert.match(rest.pop()!, /^1 1 [0-9a-f]{64}$/);
  assert.deepEqual(rest, ["serve", "--state", `${installed.prefix}/state`, "--board", "a b ü", "--help"]);
});

Deno.test("a version that hangs on trial is killed, with no help from systemd", { ignore }, async () => {
  using installed = await panel();
  await installed.update("#!/bin/sh\nexec sleep 1000\n");
  const { status, stderr } = await run(program("boot", "--prefix", installed.prefix, "--hang-timeout", "3"));
  assert.equal(status, 128 + SIGALRM);
  assert.match(stderr, /Starting version 2 from slot b, on trial: start 1 of 3/);
});

Deno.test("an image that the kernel will not execute gives way in the same start", { ignore }, async () => {
  using installed = await panel();
  await installed.update("not a program");
  assert.match((await run(program("boot", "--prefix", installed.prefix))).stdout, /^mtcua 1\n/);
  assert.match(await installed.command("update", "status"), /because it could not be executed: exec format error/);
});
