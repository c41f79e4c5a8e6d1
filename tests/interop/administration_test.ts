// A running panel, administered with the commands alone, and with asyncua's plain calls.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { Client, Status } from "../../mod.ts";
import { adminId, ADMINISTRATION, SERVER_LOG } from "../../mtc/server/parts/admin/ids.ts";
import { systemFiles } from "../../hal/files/system_files.ts";
import { asyncuaTest, startAsyncua } from "../support/asyncua.ts";
import { runCommand, startCommand } from "../support/host.ts";
import { Process, run } from "../support/process.ts";
import { program, startServer } from "../support/program.ts";
import { tempFolder } from "../support/temp.ts";
import { until } from "../support/wait.ts";

const PASSWORD = "a password of the test";
const BASE = 'shutdown_delay_ms = 0\n[security]\nwaive = ["trust"]\n';

async function startPanel(config = BASE, env: Record<string, string> = {}) {
  const folder = tempFolder({ "state/mtcua.toml": config });
  const state = folder.pathOf("state");
  const options = { files: systemFiles, env: { MTCUA_PASSWORD: PASSWORD } };
  for (const [name, role] of [["ada", "admin"], ["otto", "operator"]]) {
    const added = await runCommand(["user", "add", name, "--role", role, "--state", state], {
      ...options,
      input: PASSWORD,
    });
    assert.equal(added.status, 0, added.stderr);
  }
  const server = await startServer({ state, env });
  const wordsOf = (
    words: string[],
  ) => [...words, "--url", server.url, "--state", state, ...words.includes("--user") ? [] : ["--user", "ada"]];
  const command = (...words: string[]) => runCommand(wordsOf(words), options);
  return {
    ...server,
    folder,
    command,
    start: (...words: string[]) => startCommand(wordsOf(words), options),
    async succeed(...words: string[]) {
      const { status, stdout, stderr } = await command(...words);
      assert.equal(status, 0, stderr + server.process.stderr);
      return stdout;
    },
    stored: () => Deno.readTextFileSync(folder.pathOf("state/mtcua.toml")),
    async [Symbol.asyncDispose]() {
      await server[Symbol.asyncDispose]();
      folder[Symbol.dispose]();
    },
  };
}

const linuxBoard = (root: string) => `version = 1\nname = "sent-board"\n[bus]\nkind = "linux"\nroot = "${root}"\n`;

Deno.test("config set replaces the configuration on trial, and one that fails or locks the admin out is rolled back", async (t) => {
  await using panel = await startPanel();
  const file = (text: string | Uint8Array, name = "new.toml") => panel.folder.write(name, text);
  const sessions = () => panel.succeed("read", "Server/ServerCapabilities/MaxSessions");

  await t.step("a mistake is named, and nothing changes", async () => {
    const mistakes = {
      "[limits]\nmax_sesions = 3": /mtcua.toml:2: limits.max_sesions: unknown key; did you mean max_sessions/,
      'board = "missing.toml"': /Cannot read .*missing.toml/,
      'nodeset = "/etc/passwd"': /is outside the state folder/,
      'board = "bad-board.toml"': /bad-board.toml:\d: .*kind/,
    };
    file('version = 1\nname = "x"\n[bus]\nkind = "usb"\n', "bad-board.toml");
    for (const [text, message] of Object.entries(mistakes)) {
      const { status, stderr } = await panel.command("config", "set", file(text));
      assert.deepEqual([status, message.test(stderr)], [2, true], stderr);
    }
    assert.equal(panel.stored(), BASE);
    assert.doesNotMatch(panel.process.stderr, /Shutting down/);
  });

  const good = `${BASE}\n[limits]\n\tmax_sessions = 11 # few\n`;
  await t.step("a good one is confirmed, as Windows saves it too, and a rerun changes nothing", async () => {
    const utf16 = new Uint8Array(Buffer.from(`\ufeff${good.replaceAll("\n", "\r\n")}`, "utf16le"));
    assert.match(await panel.succeed("config", "set", file(utf16)), /keeps it/);
    assert.match(await sessions(), / 11$/m);
    assert.deepEqual([panel.stored(), await panel.succeed("config", "get")], [good, good]);
    assert.match(await panel.succeed("config", "set", file(good)), /already/);
  });

  await t.step("one that trusts nobody is rolled back by the panel itself", async () => {
    const { status, stderr } = await panel.command(
      "config",
      "set",
      file("shutdown_delay_ms = 0"),
      "--confirm-timeout",
      "2s",
    );
    assert.deepEqual([status, /Rolled back: it was not confirmed within 2 s/.test(stderr)], [1, true], stderr);
    assert.equal(panel.stored(), good);
    assert.match(await sessions(), / 11$/m);
  });

  await t.step("one that cannot start is rolled back at once", async () => {
    using taken = Deno.listen({ hostname: "127.0.0.1", port: 0 });
    const { status, stderr } = await panel.command("config", "set", file(`panel = ${taken.addr.port}\n${good}`));
    assert.deepEqual([status, /Rolled back: it did not start: .*in use/.test(stderr)], [1, true], stderr);
  });

  await t.step("a drop-in file is laid over it, and an empty one removes that", async () => {
    await panel.succeed("config", "set", file("limits.max_sessions = 12"), "--drop-in", "plant");
    assert.match(await sessions(), / 12$/m);
    assert.equal(await panel.succeed("config", "get", "--drop-in", "plant"), "limits.max_sessions = 12\n");
    await panel.succeed("config", "set", file(""), "--drop-in", "plant");
    assert.match(await sessions(), / 11$/m);
  });
});

Deno.test("a wrong listen address does not strand the panel", async () => {
  const [port, otherPort] = [0, 0].map(() => Deno.listen({ hostname: "127.0.0.1", port: 0 })).map((
    each,
  ) => (each.close(), each.addr.port));
  using folder = tempFolder({
    "state/mtcua.toml": `listen = "127.0.0.1:${port}"\n${BASE}`,
    "new.toml": `listen = "127.0.0.1:${otherPort}"\n${BASE}`,
  });
  const state = folder.pathOf("state");
  await using server = new Process(program("serve", "--state", state));
  await server.waitFor(/^listening/m);
  const command = (at: number, ...words: string[]) =>
    runCommand([...words, "--url", `127.0.0.1:${at}`, "--state", state], { files: systemFiles });
  const lost = await command(port, "config", "set", folder.pathOf("new.toml"), "--confirm-timeout", "1s");
  assert.match(lost.stderr, /runs its old configuration. Rolled back/);

  assert.match(
    (await command(port, "config", "set", folder.pathOf("new.toml"), "--no-confirm", "--confirm-timeout", "5m")).stdout,
    /on trial/,
  );
  await until(async () => (await command(otherPort, "config", "confirm")).status === 0);
  assert.match(Deno.readTextFileSync(`${state}/mtcua.toml`), new RegExp(`:${otherPort}"`));
});

Deno.test("a board file goes with the configuration that names it", async () => {
  await using panel = await startPanel();
  const board = linuxBoard(panel.folder.pathOf("state/root"));
  panel.folder.write("state/root/sys/class/hwmon/.keep", "");
  panel.folder.write("pc.toml", board);
  await panel.succeed("config", "set", panel.folder.write("new.toml", `board = "pc.toml"\n${BASE}`));
  assert.match(await panel.succeed("logs"), /on board sent-board/);
  assert.equal(await panel.succeed("config", "get", "--board"), board);
});

Deno.test("logs, support and backup fetch what they should, and support holds no secret", async () => {
  const broker = '[pubsub]\n# was: old-secret\nbroker = "mqtt://panel:broker-secret@127.0.0.1:1"\n';
  await using panel = await startPanel(BASE + broker);
  const following = panel.start("logs", "--follow");
  await until(() => /info +mtcua \S+ on board sim/.test(following.stdout()));
  await panel.succeed("call", "Simulator", "SetSensor", "CpuTemperatureIntern", "110");
  await until(() => /warn +Alarm: /.test(following.stdout()), following.stdout);
  following.stop();
  assert.equal(await following.status, 0);
  assert.equal(following.stdout().match(/on board sim/g)!.length, 1);
  assert.equal(
    JSON.parse(await panel.succeed("logs", "--json")).filter(({ message }) => /on board sim/.test(message)).length,
    1,
  );

  const [support, backup] = ["support.tar", "backup.tar"].map((name) => panel.folder.pathOf(name));
  await panel.succeed("support", support);
  const member = async (name: string) => (await run(["tar", "xOf", support, name])).stdout;
  assert.equal(JSON.parse(await member("versions.json")).board.name, "sim");
  assert.notEqual(JSON.parse(await member("status.json")).health, "NORMAL");
  assert.match(await member("alarms.json"), /CpuAlarm/);
  assert.match(await member("check.jsonl"), /"name":"CpuTemperatureIntern","value":110/);
  assert.match(await member("configuration/mtcua.toml"), /mqtt:\/\/panel:HIDDEN@127/);
  assert.doesNotMatch(Deno.readTextFileSync(support), /-secret|scrypt|PRIVATE KEY|a password of|"Mkeys"/);

  await panel.succeed("backup", backup);
  const copy = panel.folder.pathOf("copy");
  assert.equal((await runCommand(["restore", backup, "--state", copy], { files: systemFiles })).status, 0);
  assert.equal(Deno.readTextFileSync(`${copy}/users.json`), Deno.readTextFileSync(`${panel.state}/users.json`));
  await until(async () => !await systemFiles.stat(`${panel.state}/backup.tmp`));
});

Deno.test("restart disarms the watchdog first; reboot and poweroff are off unless configured", async () => {
  using requests = tempFolder();
  await using panel = await startPanel(`${BASE}[power]\npoweroff = true\n`, { MTCUA_POWER_REQUESTS: requests.path });
  await panel.succeed("write", "WatchdogTime", "600000");
  assert.match(await panel.succeed("restart"), /has restarted/);
  assert.match(await panel.succeed("read", "WatchdogTime"), / 0 ms/);
  assert.match(await panel.succeed("logs"), /ada asked for a restart/);

  const refused = await panel.command("reboot");
  assert.deepEqual(
    [refused.status, /set reboot = true under \[power\]/.test(refused.stderr)],
    [1, true],
    refused.stderr,
  );

  await panel.succeed("write", "WatchdogTime", "600000");
  await panel.succeed("call", "Simulator", "SetFault", "timeout");
  const armed = await panel.command("poweroff");
  assert.deepEqual([armed.status, /cannot be disarmed/.test(armed.stderr)], [1, true], armed.stderr);
  const forced = panel.start("poweroff", "--force");
  await until(() => systemFiles.stat(requests.pathOf("poweroff")));
  await systemFiles.remove(requests.pathOf("poweroff"));
  assert.equal(await forced.status, 0, forced.stderr());
});

Deno.test("a battery that runs low powers the PC off in order, if that is configured", async () => {
  using requests = tempFolder();
  const env = { MTCUA_POWER_REQUESTS: requests.path };
  await using panel = await startPanel(`${BASE}[power]\npoweroff_on_low_battery = true\n`, env);
  await panel.succeed("write", "WatchdogTime", "600000");
  await panel.succeed("call", "Simulator", "SetSensor", "Host.Power.Ups.BatteryLow", "1");
  await until(() => systemFiles.stat(requests.pathOf("poweroff")));
  assert.match(await panel.succeed("read", "WatchdogTime"), / 0 ms/);
});

Deno.test("every method and text is refused to a lesser role, and on a lesser channel", async () => {
  await using panel = await startPanel();
  const security = { pki: panel.folder.pathOf("client"), acceptCertificate: () => true };
  const callers = [
    ["otto", "encrypt", Status.BadUserAccessDenied],
    ["ada", "sign", Status.BadSecurityModeInsufficient],
  ] as const;
  for (const [name, mode, status] of callers) {
    await using client = await Client.connect(panel.url, { ...security, mode, user: { name, password: PASSWORD } });
    const objects = [ADMINISTRATION, SERVER_LOG, adminId("Backup"), adminId("Report")];
    const methods = (await client.browse(objects, { nodeClasses: ["Method"] })).flatMap((found, at) =>
      found.map(({ nodeId }) => ({ objectId: objects[at], methodId: nodeId, inputArguments: [] }))
    );
    assert.equal(methods.length, 19);
    const { results } = await client.request("Call", { methodsToCall: methods });
    assert.deepEqual(results.map(({ statusCode }) => statusCode), methods.map(() => status));
    const texts = await client.read((["LastLogLine", "ErrorMessage", "ConfigurationStatus"] as const).map(adminId));
    assert.deepEqual(texts.map((text) => text.status), [status, status, status]);
  }
});

asyncuaTest(
  "asyncua reads the log through the standard's ServerLog, page by page, and replaces the configuration",
  async () => {
    await using panel = await startPanel();
    await using python = startAsyncua();
    const { messages, pages, restarts } = await python.run(
      `
from asyncua.crypto import cert_gen, security_policies
from cryptography.x509.oid import ExtendedKeyUsageOID
from pathlib import Path
import datetime
client = Client(url)
await cert_gen.setup_self_signed_certificate(Path(key), Path(certificate), client.application_uri, "localhost", [ExtendedKeyUsageOID.CLIENT_AUTH], {})
await client.set_security(security_policies.SecurityPolicyBasic256Sha256, certificate, key)
client.set_user("ada")
client.set_password(password)
await client.connect()
# asyncua's own LogRecord lacks the mask of the optional fields, so it is made anew from the server's definition.
from asyncua.common.structures104 import load_custom_struct
for name, node in [("LogRecord", "i=19361"), ("LogRecordsDataType", "i=19745")]:
    delattr(ua, name)
    await load_custom_struct(client.get_node(node))
V, T = ua.Variant, ua.VariantType
now = datetime.datetime.now(datetime.UTC)
messages, pages, point = [], 0, None
while pages == 0 or point:
    results, point = await client.get_node("i=19372").call_method("GetRecords", now - datetime.timedelta(days=1), now, V(2, T.UInt32), V(51, T.UInt16), V(0, T.UInt32), V(point, T.ByteString))
    messages += [record.Message.Text for record in results.LogRecordArray]
    pages += 1
restarts = await client.get_node(administration).call_method("2:SetConfiguration", V(["mtcua.toml"], T.String), V([b"events = false"], T.ByteString), V(60000, T.UInt32), False)
{"messages": messages, "pages": pages, "restarts": restarts}`,
      {
        url: panel.url,
        password: PASSWORD,
        administration: ADMINISTRATION,
        key: panel.folder.pathOf("key.pem"),
        certificate: panel.folder.pathOf("certificate.der"),
      },
    );
    assert.deepEqual([messages.filter((text) => /on board sim/.test(text)).length, pages, restarts], [
      1,
      Math.ceil(messages.length / 2),
      true,
    ]);
    await panel.process.waitFor(/The configuration is on trial/, "stderr");
  },
);
