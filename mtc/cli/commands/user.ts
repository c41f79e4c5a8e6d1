import { setTimeout as sleep } from "node:timers/promises";
import { parseCertificate } from "../../../opcua/security/certificate.ts";
import { nodeCrypto } from "../../../opcua/security/node_crypto.ts";
import { hashPassword } from "../../../opcua/security/passwords.ts";
import { readPkiFile } from "../../../opcua/security/pki_file.ts";
import { MAX_PASSWORD_BYTES } from "../../../opcua/security/proofs.ts";
import { type Account, checkName, foldName } from "../../../opcua/security/user_file.ts";
import { validateUser } from "../../../opcua/security/validation.ts";
import { loadSetup, type Setup } from "../../config/load.ts";
import { openPki, userFileOf } from "../../config/pki.ts";
import { type Role, ROLES } from "../../config/roles.ts";
import { closest } from "../../base/suggest.ts";
import { UsageError } from "../../base/usage_error.ts";
import { type Command, defineCommand, type Host, JSON_FLAG, oneOf, STATE_FLAGS } from "../command.ts";
import { readSecret } from "../secret.ts";
import { remarksTo } from "./cert_view.ts";

const SHORT_PASSWORD_LENGTH = 8;
const LOCK_RETRY_MS = 20;

/** `mtcua user add` */
export const add: Command = defineCommand({
  args: "NAME [ROLE...]",
  flags: {
    role: {
      value: "ROLE",
      multiple: true,
      required: true,
      help: `One of ${ROLES.join(", ")}; repeat it for several`,
      parse: (text: string): Role[] => text.split(",").map((word) => oneOf(ROLES)(word.trim())),
    },
    certificate: { value: "FILE", help: "The user logs in with this X.509 certificate, and has no password" },
    ...STATE_FLAGS,
  },
  details: "The password comes from a prompt, or from standard input when that is no terminal. Adding a user again " +
    "replaces the password and the roles. A running server needs no restart.",
  examples: ["user add anna --role admin", "user add plc1 --role watchdog --certificate plc1.der"],
  async run(invocation) {
    const { args: [name, ...moreRoles], flags, err } = invocation;
    asUsage(() => checkName(name));
    const given = [...flags.role.flat(), ...moreRoles.map((word) => asUsage(() => oneOf(ROLES)(word)))];
    const roles = ROLES.filter((role) => given.includes(role));
    const setup = await loadSetup(invocation, flags);
    await userFileOf(setup).load();
    const account: Account = flags.certificate === undefined
      ? { name, roles, passwordHash: await hashPassword(nodeCrypto, await askNewPassword(invocation, name)) }
      : { name, roles, certificate: await readUserCertificate(invocation, setup, flags.certificate) };
    let verb = "Added";
    await change(setup, (accounts) => {
      const others = accounts.filter((other) => foldName(other.name) !== foldName(name));
      const twin = others.find(({ certificate }) => certificate !== undefined && certificate === account.certificate);
      if (twin) throw new Error(`${flags.certificate} is already the certificate of ${twin.name}`);
      if (others.length < accounts.length) verb = "Changed";
      return [...others, account].sort((a, b) => foldName(a.name) < foldName(b.name) ? -1 : 1);
    });
    err.line(`${verb} ${name}: ${roles.join(", ")}`);
  },
});

/** `mtcua user list` */
export const list: Command = defineCommand({
  flags: { json: JSON_FLAG, ...STATE_FLAGS },
  async run(invocation) {
    const { flags, out, err } = invocation;
    const accounts = await userFileOf(await loadSetup(invocation, flags)).load();
    const users = accounts.map(({ name, roles, certificate }) => ({
      name,
      roles,
      login: certificate ? "certificate" : "password",
      thumbprint: certificate && parseCertificate(nodeCrypto, Uint8Array.fromBase64(certificate)).thumbprint,
    }));
    if (flags.json) return out.json(users);
    if (users.length === 0) return err.line("There are no users; `mtcua user add NAME --role ROLE` adds one");
    out.table(users.map(({ name, roles, login, thumbprint = "" }) => [name, roles.join(","), login, thumbprint]));
  },
});

/** `mtcua user remove` */
export const remove: Command = defineCommand({
  args: "NAME",
  flags: STATE_FLAGS,
  details: "A running server ends the user's sessions within seconds.",
  async run(invocation) {
    const { args: [name], flags, err } = invocation;
    await change(await loadSetup(invocation, flags), (accounts) => {
      const others = accounts.filter((other) => foldName(other.name) !== foldName(name));
      if (others.length < accounts.length) return others;
      const similar = closest(name, accounts.map((account) => account.name));
      throw new Error(`There is no user ${JSON.stringify(name)}${similar ? `; did you mean ${similar}?` : ""}`);
    });
    err.line(`Removed ${name}`);
  },
});

function change(setup: Setup, edit: (accounts: readonly Account[]) => Account[]): Promise<void> {
  return userFileOf(setup).change(({ users }) => ({ users: edit(users) }), () => sleep(LOCK_RETRY_MS)).then(() => {});
}

function asUsage<T>(check: () => T): T {
  try {
    return check();
  } catch (error) {
    throw new UsageError((error as Error).message);
  }
}

async function askNewPassword(host: Host, name: string): Promise<string> {
  const password = await readSecret(host, `Password for ${name}: `);
  if (password === "") throw new UsageError("The password is empty");
  if (new TextEncoder().encode(password).length > MAX_PASSWORD_BYTES) {
    throw new UsageError(`The password is longer than ${MAX_PASSWORD_BYTES} bytes`);
  }
  if (host.inputIsTerminal && await host.askSecret("Once more: ") !== password) throw new Error("The passwords differ");
  if (password.length < SHORT_PASSWORD_LENGTH) host.err.line("Warning: so short a password is easy to guess");
  if (password !== password.trim()) host.err.line("Warning: the password starts or ends with a blank, which counts");
  return password;
}

async function readUserCertificate(host: Host, setup: Setup, path: string): Promise<string> {
  const { certificates } = await readPkiFile(host.files, nodeCrypto, path);
  const leaf = certificates.find(({ isAuthority }) => !isAuthority) ?? certificates[0];
  if (!leaf) throw new Error(`There is no certificate in ${path}`);
  const { trust, clock } = await openPki(setup, remarksTo(host));
  const { refusal } = validateUser([leaf], trust, { nowMs: clock.nowMs, waive: setup.config.security.waive });
  if (refusal) host.err.line(`Warning: the certificate will be refused as long as ${refusal.reason}`);
  return leaf.der.toBase64();
}
