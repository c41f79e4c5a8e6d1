// The real process: from source, or the build that MTCUA_PROGRAM names.
import assert from "node:assert/strict";
import { startPeerClient } from "../support/peer_client.ts";
import { Process, run } from "../support/process.ts";
import { program, runProgram, startServer } from "../support/program.ts";
import { tempFolder } from "../support/temp.ts";
import { until } from "../support/wait.ts";

Deno.test("a server says what it runs, keeps its port and state to itself, and ends on SIGINT", async () => {
  await using server = await startServer({ config: "[limits]\nmax_sessions = 7" });
  await server.process.waitFor(/Memory budget: \d+ MiB/, "stderr");
  assert.match(server.process.stderr, /on board sim: a simulated IPC5600C[^]* 7 sessions/);
  assert.equal(server.process.stdout, `listening on opc.tcp://127.0.0.1:${server.port}\n`);

  const sameState = await runProgram(["serve", "--listen", "127.0.0.1:0", "--state", server.state]);
  assert.equal(sameState.status, 1);
  assert.match(sameState.stderr, /^mtcua: The state folder \S+ is in use by another server[^\n]*\n$/);

  const samePort = await runProgram(["serve", "--listen", `127.0.0.1:${server.port}`, "--log-level", "warn"]);
  const stderr = `mtcua: Cannot listen on 127.0.0.1:${server.port}: the port is in use\n`;
  assert.deepEqual(samePort, { status: 1, stdout: "", stderr });

  assert.equal(await server.process.stop("SIGINT"), 0);
  assert.match(server.process.stderr, /Shutting down: SIGINT/);
});

Deno.test("SIGTERM is announced to clients, disarms the watchdog at once, and saves state", async () => {
  using folder = tempFolder();
  await using server = await startServer({ state: folder.path, config: "shutdown_delay_ms = 60000" });
  await using peer = await startPeerClient(server.url);
  await peer.write("ns=2;s=FpdDefaultBrightness", "Byte", 37);
  await peer.write("ns=2;s=WatchdogTime", "UInt32", 600_000);

  server.process.stop("SIGTERM");
  await until(async () => await peer.read("i=2259") === 4, "the state Shutdown");
  assert.ok(await peer.read("i=2992") > 0, "SecondsTillShutdown");
  await until(async () => await peer.read("ns=2;s=WatchdogTime") === 0, "the watchdog to be off");
  assert.equal(server.process.ended, false);

  // A killed server leaves no stale lock.
  await server.process.stop("SIGKILL");
  await using next = await startServer({ state: folder.path, config: "shutdown_delay_ms = 50" });
  await peer.run(async ({ connect }, url) => void await connect(url), next.url);
  assert.equal(await peer.read("ns=2;s=FpdDefaultBrightness"), 37);
  await peer.write("ns=2;s=WatchdogTime", "UInt32", 600_000);
  assert.equal(await next.process.stop("SIGTERM"), 0);
  assert.match(next.process.stderr, /Shutting down in 0.05 s: SIGTERM/);
  assert.equal(JSON.parse(await Deno.readTextFile(folder.pathOf("sim-watchdog.json"))).timeoutMs, 0);
});

Deno.test("a server whose output nobody reads serves on, and ends in order", async () => {
  using folder = tempFolder();
  const [command, ...args] = program(
    "serve",
    "--listen",
    "127.0.0.1:0",
    "--state",
    folder.path,
    "--log-level",
    "debug",
  );
  await using child = new Deno.Command(command, { args, stdout: "piped", stderr: "piped" }).spawn();
  await child.stderr.cancel();
  const lines = child.stdout.getReader();
  const port = Number(/:(\d+)\n/.exec(new TextDecoder().decode((await lines.read()).value))![1]);
  await lines.cancel();
  for (let i = 0; i < 2; i++) {
    using socket = await Deno.connect({ hostname: "127.0.0.1", port });
    await socket.write(new TextEncoder().encode("GET / HTTP/1.0\r\n\r\n"));
    const answer = new Uint8Array(3);
    await socket.read(answer);
    assert.equal(new TextDecoder().decode(answer), "ERR");
  }
  child.kill("SIGTERM");
  assert.equal((await child.status).code, 0);
});

Deno.test("a closed pipe is no failure, and a full disk is one", { ignore: Deno.build.os !== "linux" }, async () => {
  await using closed = new Process([
    "bash",
    "-o",
    "pipefail",
    "-c",
    '(read; "$@") | (exec <&-; echo gone)',
    "-",
    ...program("--help"),
  ]);
  await closed.waitFor(/gone/);
  await closed.send("\n");
  assert.deepEqual(await closed.finish(), { status: 0, stdout: "gone\n", stderr: "" });
  const full = await run(["sh", "-c", '"$@" >/dev/full', "-", ...program("--help")]);
  assert.deepEqual([full.status, /^mtcua: .*no space left/i.test(full.stderr)], [1, true]);
});
