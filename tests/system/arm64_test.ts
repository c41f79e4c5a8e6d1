// The bundle on Deno for arm64, under Debian's qemu-user.
import assert from "node:assert/strict";
import { bundle } from "../../scripts/bundle.ts";
import { Process } from "../support/process.ts";
import { runProgram } from "../support/program.ts";
import { unpackDeno } from "./support/deno_package.ts";
import { openDesk, PASSWORD } from "./support/desk.ts";
import { eventually } from "./support/guest.ts";
import { run } from "./support/guest_image.ts";

/** Where Debian's libc6-arm64-cross and libgcc-s1-arm64-cross put their libraries. */
const ARM64_ROOT = "/usr/aarch64-linux-gnu";

Deno.test("on arm64 the bundle serves an encrypted Read and a history read", async () => {
  using desk = await openDesk();
  const deno = ["qemu-aarch64", "-L", ARM64_ROOT, await unpackDeno(desk.path, "arm64", Deno.version.deno)];
  assert.match(await run(deno[0], [...deno.slice(1), "--version"]), /aarch64-unknown-linux-gnu/);

  const state = ["--state", desk.pathOf("panel")];
  await runProgram(["cert", "trust", desk.pathOf("desk.crt"), ...state]);
  await runProgram(["user", "add", "ada", "--role", "admin", ...state], { input: PASSWORD });
  const program = await bundle({ out: desk.pathOf("mtcua.js") });
  await using server = new Process([
    ...deno,
    "run",
    "-A",
    "--no-config",
    program,
    "serve",
    "--listen",
    "127.0.0.1:0",
    ...state,
  ], {
    env: { DENO_DIR: desk.pathOf("cache"), DENO_NO_UPDATE_CHECK: "1" },
  });
  const [, url] = await eventually("the server to listen", () => {
    assert.equal(server.ended, false, server.stderr);
    return /^listening on (\S+)\n/m.exec(server.stdout);
  });
  await desk.meet(url);
  await desk.ask("call", "Simulator", "SetSensor", "IoTemperature", "61", "--url", url);
  await eventually("61 °C", async () => (await desk.look("read", "IoTemperature", "--url", url))[0].value === 61);
  await eventually(
    "61 °C in the history",
    async () => (await desk.look("history", "IoTemperature", "--url", url)).some(({ value }) => value === 61),
  );
  assert.equal(await server.stop(), 0, server.stderr);
});
