// Each way to get the program, outside the checkout.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { pathToFileURL } from "node:url";
import { systemFiles } from "../../hal/files/system_files.ts";
import { VERSION } from "../../mtc/base/version.ts";
import { findImageVersion } from "../../mtc/deploy/update/image_version.ts";
import { installPanel, PANEL_ENV } from "../support/installed_panel.ts";
import { Process, type ProcessOptions, projectPath, run } from "../support/process.ts";
import { tempFolder } from "../support/temp.ts";
import { buildImage } from "./support/images.ts";

async function succeed(command: string[], options: ProcessOptions = {}) {
  const { status, stdout, stderr } = await run(command, { ...options, env: { ...PANEL_ENV, ...options.env } });
  assert.equal(status, 0, stderr);
  return stdout;
}

Deno.test("the image alone serves, with an empty cache and a project's settings around it", async () => {
  using folder = tempFolder({ "deno.json": "not json", "package.json": '{"type":"commonjs"}' });
  const image = folder.pathOf("mtcua");
  await Deno.rename(await buildImage(folder.pathOf("build"), "1.2.3"), image);
  await Deno.remove(folder.pathOf("build"), { recursive: true });
  const options = { cwd: folder.path, env: { ...PANEL_ENV, DENO_DIR: folder.pathOf("cache"), MTCUA_STATE: "state" } };
  assert.match(await succeed([image, "--version"], options), /^mtcua 1\.2\.3 \([0-9a-f]{7,}(-dirty)?\)\n$/);
  await using server = new Process([image, "serve", "--listen", "127.0.0.1:0"], options);
  const [, url] = await server.waitFor(/^listening on (\S+)\n/m);
  assert.match(await succeed([image, "read", "DriverVersion", "--url", url], options), /1\.2\.3 \d{4}-\d\d-\d\d/);
  assert.equal(await server.stop(), 0);
});

Deno.test("a clone of a git URL builds a program that installs and serves once the clone is gone", async () => {
  using folder = tempFolder();
  const cwd = folder.pathOf("clone");
  await succeed(["git", "clone", "--quiet", "--depth", "1", pathToFileURL(projectPath()).href, cwd]);
  const commit = (await succeed(["git", "rev-parse", "--short", "HEAD"], { cwd })).trim();
  await succeed(["deno", "task", "bundle"], { cwd });
  await using panel = await installPanel(`${cwd}/dist/mtcua.js`);
  await Deno.remove(cwd, { recursive: true });
  await panel.start();
  assert.ok((await panel.command(["--version"])).endsWith(`(${commit})\n`));
  assert.match(await panel.command(["read", "CpuTemperature", "--url", panel.url]), /\d+ °C/);
});

Deno.test("another project imports mod.ts", async () => {
  using project = tempFolder({
    "deno.json": JSON.stringify({ imports: { mtcua: pathToFileURL(projectPath("mod.ts")).href } }),
    "main.ts": `
      import { Client, Server } from "mtcua";
      const server = new Server({ port: 0, shutdownDelayMs: 0 });
      const speed = server.nodes.addVariable({ name: "Speed", type: "Double", value: 12.5 });
      const stop = new AbortController();
      const running = server.run(stop.signal);
      const client = await Client.connect(server.url, { timeoutMs: 60_000 });
      console.log(await client.readValue<number>(speed.id));
      await client.close();
      stop.abort();
      await running;`,
  });
  assert.equal(await succeed(["deno", "run", "-A", "main.ts"], { cwd: project.path }), "12.5\n");
});

Deno.test("compile embeds the whole bundle, and says so when what it was given is no runtime", async () => {
  using folder = tempFolder();
  const command = ["deno", "task", "compile", "--out", folder.pathOf("mtcua")];
  const options = { cwd: projectPath(), env: { ...PANEL_ENV, DENORT_BIN: Deno.execPath() } };
  const { status, stderr } = await run(command, options);
  assert.equal(status, 0, stderr);
  assert.match(stderr, /does not start, because DENORT_BIN is no denort/);
  const [executable, bundle] = ["mtcua", "mtcua.js"].map((name) => Buffer.from(Deno.readFileSync(folder.pathOf(name))));
  assert.ok(executable.includes(bundle.subarray(bundle.indexOf("\n"))));
  assert.match((await run([...command, "--target", "mips"], options)).stderr, /--target must be x86_64 or aarch64/);
  const other = Deno.build.arch === "x86_64" ? "aarch64" : "x86_64";
  assert.match((await run([...command, "--target", other], options)).stderr, /DENORT_BIN is for .*, and the target is/);
  assert.equal(await findImageVersion(systemFiles, folder.pathOf("mtcua")), VERSION);
});

Deno.test("tar and OpenSSL can check a package, and make one", async () => {
  using desk = tempFolder();
  const image = await buildImage(desk.path, "1.0.0");
  await using panel = await installPanel(image);
  await panel.pack(image, "2.0.0");
  const shell = (script: string) => succeed(["sh", "-ec", script], { cwd: panel.folder.path });
  await shell(`
    tar -xf 2.0.0.tar
    openssl pkeyutl -verify -rawin -pubin -inkey keys/update.pub -in manifest.json -sigfile manifest.sig
    grep -q $(sha256sum image | cut -c -64) manifest.json
    openssl genpkey -algorithm ed25519 -out own.key
    openssl pkey -in own.key -pubout >> "my panel/update.pub"
    sed -i s/2.0.0/3.0.0/ manifest.json
    openssl pkeyutl -sign -rawin -inkey own.key -in manifest.json -out manifest.sig`);
  for (const format of ["gnu", "pax", "ustar"]) {
    await shell(`tar --format=${format} -cf own.tar ./manifest.json ./manifest.sig ./image`);
    assert.match(
      await panel.command(["update", "install", "own.tar"]),
      format === "gnu" ? /3.0.0 is in slot b/ : /3.0.0 is installed already/,
    );
  }
});
