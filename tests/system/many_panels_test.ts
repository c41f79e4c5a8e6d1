// The mechanism behind --panels, with real servers.
import assert from "node:assert/strict";
import { systemFiles as files } from "../../hal/files/system_files.ts";
import { definePanelCommand } from "../../mtc/cli/panels/command.ts";
import { type HostOptions, runCommand, startCommand } from "../support/host.ts";
import { startServer } from "../support/program.ts";
import { tempFolder } from "../support/temp.ts";
import { until } from "../support/wait.ts";

Deno.test("commands work on a list of panels", async (t) => {
  using folder = tempFolder();
  await using a = await startServer({ config: "shutdown_delay_ms = 0" });
  await using b = await startServer();
  await using off = await startServer();
  await off.process.stop("SIGKILL");
  const list = folder.write(
    "panels.txt",
    `\ufeff# Hall\r\n${a.url}\r\n127.0.0.1:${off.port}\r\n${b.url}\r\n${a.url}\r\n`,
  );
  const env = { MTCUA_STATE: folder.pathOf("state") };
  const words = (line: string) => [...line.split(" "), "--panels", list, "--timeout", "90s"];
  const run = (line: string, options?: HostOptions) => runCommand(words(line), { files, env, ...options });

  await t.step("the result is a row for each panel, in the list's order", async () => {
    assert.equal((await run("write FpdBrightness 41")).status, 1);
    const { status, stdout, stderr } = await run("read FpdBrightness --json");
    const rows = JSON.parse(stdout);
    assert.deepEqual(rows.map(({ url, ok }) => [url, ok]), [[a.url, true], [off.url, false], [b.url, true]]);
    assert.deepEqual([rows[0].result[0].value, rows[2].result[0].value, "result" in rows[1]], [41, 41, false]);
    assert.match(rows[1].error, /BadConnectionRejected/);
    assert.deepEqual([status, stderr], [1, "mtcua: Panels: 2 ok, 1 not reached\n"]);
    assert.match((await run("read FpdBrightness")).stdout, /^\S+ +FpdBrightness {2}41 %\n\S+ +Error: .*\n\S+ +Fpd/);
    assert.equal(JSON.parse((await run("endpoints --json")).stdout)[2].result[0].url, b.url);
    assert.match((await run("history Server --csv")).stdout, /^url,time,source,[^\n]*\n(opc\.tcp:[^\n]*\n)*$/);
  });

  await t.step("a stream names its panel in each line", async () => {
    const { stdout } = await run("watch UserLed --count 1 --json");
    assert.deepEqual(stdout.trim().split("\n").map((line) => JSON.parse(line).url).sort(), [a.url, b.url].sort());
  });

  await t.step("the password is asked for once, and no unknown certificate is trusted", async () => {
    const secrets = ["one", "two"];
    const rows = JSON.parse((await run("read UserLed --json --user ada --mode encrypt", { secrets })).stdout);
    assert.deepEqual(secrets, ["two"]);
    for (const row of [rows[0], rows[2]]) assert.match(row.error, /is not trusted.*--trust [0-9a-f]{40}/);
  });

  const touched: string[] = [];
  const command = definePanelCommand({
    flags: {},
    changes: { journal: "touch", restarts: true },
    work: ({ url }) => Promise.resolve(touched.push(url)),
  });
  const commands = [{ name: "touch", summary: "", load: () => Promise.resolve(command) }];

  await t.step("a rerun does what is left", async () => {
    assert.match((await run("touch --soak 10ms", { commands })).stderr, /2 ok, 1 not reached\. Run it again/);
    assert.match((await run("touch --soak 0", { commands })).stdout, /Done by an earlier run/);
    assert.deepEqual(touched.splice(0), [a.url, b.url]);
  });

  await t.step("Ctrl-C starts no other panel", async () => {
    const started = startCommand(words("touch --again --soak 1h --json"), { files, env, commands });
    await until(() => /Watching/.test(started.stderr()));
    started.stop();
    assert.deepEqual([await started.status, touched.splice(0)], [1, [a.url]]);
    assert.match(started.stdout(), /Interrupted.*Not tried.*Not tried/);
  });

  await t.step("a canary that dies while it is watched stops the run", async () => {
    const started = startCommand(words("touch --again --soak 1h"), { files, env, commands });
    await until(() => /Watching/.test(started.stderr()));
    await a.process.stop("SIGKILL");
    assert.deepEqual([await started.status, touched], [1, [a.url]]);
    assert.match(started.stderr(), /stopped answering.*Stopped at --max-failures\. Panels: 1 not ok, 2 not tried/s);
  });
});
