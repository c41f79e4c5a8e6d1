// What a release has stored opens whole.
import assert from "node:assert/strict";
import { gunzipSync } from "node:zlib";
import { Client } from "../../mod.ts";
import { projectPath, run } from "../support/process.ts";
import { runProgram, startServer } from "../support/program.ts";
import { tempFolder } from "../support/temp.ts";

const fixture = (name: string) => projectPath(`tests/released/60234b7/${name}.tar.gz`);
const WRITTEN = { start: new Date("2026-12-24T21:11:00Z"), end: new Date("2026-12-24T21:11:19Z") };

async function installation() {
  const folder = tempFolder();
  assert.equal((await run(["tar", "xzf", fixture("installation_with_test_keys"), "-C", folder.path])).status, 0);
  return folder;
}

async function json(...words: string[]) {
  const { status, stdout, stderr } = await runProgram([...words, "--json"]);
  assert.equal(status, 0, stderr);
  return JSON.parse(stdout);
}

async function assertWhole(state: string, voltages: string[]) {
  const users = await json("user", "list", "--state", state);
  assert.deepEqual(users.map(({ name, roles }) => [name, roles]), [["ada", ["admin"]], ["plc", ["watchdog"]]]);
  assert.equal((await json("cert", "show", "--state", state)).thumbprint, "40dcb231aad9ef41be56bb69a485ebb015f35380");
  const [trusted] = await json("cert", "list", "--state", state);
  assert.deepEqual([trusted.status, trusted.thumbprint], ["trusted", "9857c45140eeefa0a76c18d24b7d7d757c95320c"]);

  await using server = await startServer({ state });
  await using client = await Client.connect(server.url);
  assert.equal(await client.readValue("ns=2;s=FpdDefaultBrightness"), 37);
  assert.equal(await client.readValue("ns=2;s=IpcPowerOnCycles"), 2);
  const samples = await Array.fromAsync(client.history<number>("ns=2;s=IpcVoltage5", WRITTEN));
  assert.deepEqual(samples.flatMap(({ value }) => value?.toFixed(3) ?? []), voltages);
  const events = await Array.fromAsync(client.eventHistory("i=2253", { ...WRITTEN, select: ["Message"] }));
  assert.match(JSON.stringify(events), /IpcVoltage5 is below its low limit of 4.75 V/);
  assert.equal(await client.readValue("ns=2;s=Alarms.IpcVoltage5.AckedState.Id"), false);

  using own = tempFolder();
  const secured = { pki: own.path, acceptCertificate: () => true, waive: ["dates" as const], policy: "None" as const };
  await using _ada = await Client.connect(server.url, {
    ...secured,
    user: { name: "ada", password: "test-password-ada" },
  });
}

Deno.test("a state folder of 60234b7 opens with its users, certificates, settings, alarms and history", async () => {
  using prefix = await installation();
  await assertWhole(prefix.pathOf("state"), ["5.002", "4.200", "4.200"]);
});

Deno.test("a backup of 60234b7 is restored whole", async () => {
  using folder = tempFolder({ "backup.tar": gunzipSync(Deno.readFileSync(fixture("backup_with_test_keys"))) });
  const { status, stderr } = await runProgram([
    "restore",
    folder.pathOf("backup.tar"),
    "--state",
    folder.pathOf("state"),
  ]);
  assert.equal(status, 0, stderr);
  await assertWhole(folder.pathOf("state"), ["5.002", "4.200"]);
});

Deno.test("the slots of 60234b7 take a package that it made", async () => {
  using prefix = await installation();
  const path = prefix.write("package.tar", gunzipSync(Deno.readFileSync(fixture("package"))));
  const { status, stderr } = await runProgram(["update", "install", path, "--prefix", prefix.path]);
  assert.equal(status, 0, stderr);
  const { format, active, slots } = JSON.parse(Deno.readTextFileSync(prefix.pathOf("slots/boot.json")));
  assert.deepEqual([format, active, slots.a.version, slots.b.version], [1, "b", "1.0.0", "1.1.0"]);
});
