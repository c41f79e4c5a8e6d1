// `config`, `support` and `logs` against a running panel. The commands run in this process.
import assert from "node:assert/strict";
import { systemFiles } from "../../hal/files/system_files.ts";
import { keyPem, party } from "../support/certificates.ts";
import { runCommand } from "../support/host.ts";
import { startServer } from "../support/program.ts";
import { tempFolder } from "../support/temp.ts";
import { until } from "../support/wait.ts";

const tool = await party("tool");
const FIRST = 'anonymous = "none"\nshutdown_delay_ms = 0\n';

Deno.test("a panel's configuration is changed from afar", async (t) => {
  using folder = tempFolder({ "tool.pem": tool.pem + keyPem(tool.keyName), "panel/mtcua.toml": FIRST });
  const at = folder.pathOf, state = ["--state", at("panel")];
  const mtcua = (words: string[], input = "") => runCommand(words, { files: systemFiles, input });
  await mtcua(["user", "add", "anna", "--role", "admin", ...state], "annas secret");
  await mtcua(["cert", "trust", at("tool.pem"), ...state]);
  const { thumbprint } = JSON.parse((await mtcua(["cert", "show", "--json", ...state])).stdout);
  await using panel = await startServer({ state: at("panel") });
  const client = ["--state", at("client"), "--cert", at("tool.pem"), "--timeout", "90s", "--trust", thumbprint];
  const anna = (...words: string[]) =>
    mtcua([...words, ...client, "--url", panel.url, "--user", "anna"], "annas secret");
  const stored = () => Deno.readTextFile(at("panel/mtcua.toml"));

  await t.step("one that locks the administrator out is rolled back, and the log says why", async () => {
    const file = folder.write("sign.toml", `${FIRST}[security]\nmodes = ["sign"]\n`);
    const { status, stderr } = await anna("config", "set", file, "--confirm-timeout", "1s");
    assert.deepEqual([status, await stored()], [1, FIRST]);
    assert.match(stderr, /runs its old configuration. Rolled back: it was not confirmed within 1 s/);
    assert.match((await anna("logs")).stdout, /error The new configuration is rolled back/);
  });

  await t.step("an empty log is an empty list", async () => {
    await using quiet = await startServer({ config: 'log_level = "error"' });
    await mtcua(["cert", "trust", at("tool.pem"), "--state", quiet.state]);
    const words = ["logs", "--json", "--url", quiet.url, "--state", quiet.state, "--cert", at("tool.pem")];
    await until(async () => (await mtcua(words)).status === 0);
    assert.equal((await mtcua(words)).stdout, "[]\n");
  });

  await t.step("a sound one is kept, and its password is in no support file", async () => {
    const text = `${FIRST}[pubsub]\nbroker = "mqtt://anna@plant:top secret@127.0.0.1:${panel.port}"\n`;
    const { status, stderr } = await anna("config", "set", folder.write("new.toml", text), "--confirm-timeout", "5m");
    assert.deepEqual([status, await stored(), (await anna("config", "get")).stdout], [0, text, text], stderr);
    await anna("support", at("support.tar"));
    const archive = await Deno.readTextFile(at("support.tar"));
    assert.match(archive, /broker = "mqtt:\/\/HIDDEN@127.0.0.1:/);
    assert.doesNotMatch(archive, /secret|scrypt|PRIVATE KEY/);
  });
});
