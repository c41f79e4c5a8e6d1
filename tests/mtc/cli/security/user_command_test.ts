import assert from "node:assert/strict";
import { MemoryFiles } from "../../../../hal/files/memory_files.ts";
import { readTextFile } from "../../../../hal/files/whole_file.ts";
import { withImpliedRoles } from "../../../../mtc/config/roles.ts";
import { nodeCrypto } from "../../../../opcua/security/node_crypto.ts";
import { isPassword } from "../../../../opcua/security/passwords.ts";
import { UserFile } from "../../../../opcua/security/user_file.ts";
import { party } from "../../../support/certificates.ts";
import { type HostOptions, runCommand } from "../../../support/host.ts";

function setUp(contents = {}) {
  const files = new MemoryFiles(contents);
  const user = (words: string[], options: HostOptions = {}) =>
    runCommand(["user", ...words, "--state", "/s"], { files, ...options });
  const list = async () => JSON.parse((await user(["list", "--json"])).stdout);
  return { files, user, list, accounts: () => new UserFile(files, "/s/users.json").load() };
}

Deno.test("a user is added, changed, listed and removed, and only a hash is stored, for the owner alone", async () => {
  const { files, user, list, accounts } = setUp();
  const added = await user(["add", "anna", "--role", "Watchdog", "--role", "operator"], {
    input: "\uFEFFcorrect horse\r\n",
  });
  assert.deepEqual([added.status, added.stderr], [0, "Added anna: operator, watchdog\n"]);
  assert.ok(await isPassword(nodeCrypto, "correct horse", (await accounts())[0].passwordHash));
  assert.doesNotMatch(await readTextFile(files, "/s/users.json", 1000), /horse/);
  assert.equal((await files.stat("/s/users.json"))?.mode, 0o600);

  const changed = await user(["add", "Anna", "--role", "observer,operator", "admin"], { secrets: ["pw", "pw"] });
  assert.match(changed.stderr, /easy to guess\nChanged Anna/);
  assert.deepEqual(await list(), [{ name: "Anna", roles: ["observer", "operator", "admin"], login: "password" }]);
  assert.equal((await user(["list"])).stdout, "Anna  observer,operator,admin  password\n");

  const misspelt = await user(["remove", "Ann"]);
  assert.deepEqual([misspelt.status, /did you mean Anna/.test(misspelt.stderr)], [1, true]);
  assert.equal((await user(["remove", "ANNA"])).status, 0);
  assert.deepEqual(await list(), []);
});

Deno.test("a bad name, role or password is refused, and nothing is stored", async () => {
  const { user, list } = setUp();
  const cases: [string[], HostOptions, number, RegExp][] = [
    [["a\nb", "--role", "admin"], { input: "password" }, 2, /is no user name/],
    [["anna", "--role", "admn"], { input: "password" }, 2, /admin/],
    [["anna"], { input: "password" }, 2, /--role/],
    [["anna", "--role", "admin"], { input: "\n" }, 2, /password is empty/],
    [["anna", "--role", "admin"], { input: "ü".repeat(129) }, 2, /longer than 256 bytes/],
    [["anna", "--role", "admin"], { secrets: ["password", "passwort"] }, 1, /passwords differ/],
  ];
  for (const [words, options, status, message] of cases) {
    const result = await user(["add", ...words], options);
    assert.equal(result.status, status);
    assert.match(result.stderr, message);
  }
  assert.deepEqual(await list(), []);
});

Deno.test("a certificate belongs to one user, and one that will be refused gets a warning", async () => {
  const [plc, old] = [await party("plc"), await party("old", { until: "2021-01-01" })];
  const { user, list } = setUp({ "/plc.pem": plc.pem, "/old.der": old.der });
  const add = (name: string, file: string) => user(["add", name, "--role", "watchdog", "--certificate", file]);
  assert.equal((await add("plc", "/plc.pem")).stderr, "Added plc: watchdog\n");
  assert.equal((await list())[0].thumbprint, plc.certificate.thumbprint);
  assert.match((await add("twin", "/plc.pem")).stderr, /already the certificate of plc/);
  assert.match((await add("old", "/old.der")).stderr, /will be refused as long as it expired on 2021-01-01/);
});

Deno.test("every role includes observer, and admin includes all", () => {
  assert.deepEqual(withImpliedRoles(["watchdog"]), ["observer", "watchdog"]);
  assert.deepEqual(withImpliedRoles(["admin"]), ["observer", "operator", "watchdog", "admin"]);
  assert.deepEqual(withImpliedRoles(["root"]), []);
});
