import { nodeCrypto } from "../../../opcua/security/node_crypto.ts";
import { readPkiFile } from "../../../opcua/security/pki_file.ts";
import { MAX_PASSWORD_BYTES } from "../../../opcua/security/proofs.ts";
import { checkName, foldName } from "../../../opcua/security/user_file.ts";
import { explain, validateUser } from "../../../opcua/security/validation.ts";
import { flatten } from "../../../opcua/security/trust_lists.ts";
import type { Output } from "../../base/terminal.ts";
import { UsageError } from "../../base/usage_error.ts";
import { loadSetup } from "../../config/load.ts";
import { userFileOf } from "../../config/pki.ts";
import { ROLES } from "../../config/roles.ts";
import { type Command, type Host, type Invocation, STATE_FLAGS } from "../command.ts";
import { definePanelCommand, type PanelRun } from "../panels/command.ts";
import { readSecret } from "../secret.ts";
import { ADMIN_COMMAND, asUsage, CHANGE_COMMAND, parseRoles } from "../security/common.ts";
import { RemoteUsers } from "../security/remote_users.ts";
import { removeIfThere } from "../security/removal.ts";
import { localTrust, remoteTrust, type TrustStore } from "../security/trust_store.ts";
import { localUsers, type Login, named, type UserRow, type UserStore } from "../security/user_store.ts";

const SHORT_PASSWORD_LENGTH = 8;
const MUST_CHANGE_FLAG = { help: "The user has no role until they have chosen a password of their own" } as const;
const ADD_FLAGS = {
  role: {
    value: "ROLE",
    multiple: true,
    required: true,
    help: `One of ${ROLES.join(", ")}; repeat it for several`,
    parse: (text: string): string[] => parseRoles([text]),
  },
  certificate: { value: "FILE", help: "The user logs in with this X.509 certificate, and has no password" },
  mustChange: MUST_CHANGE_FLAG,
  ...STATE_FLAGS,
} as const;

interface NewUser {
  readonly name: string;
  readonly roles: readonly string[];
  readonly login: Login;
}

/** `mtcua user add` */
export const add: Command = definePanelCommand({
  ...CHANGE_COMMAND,
  args: "NAME [ROLE...]",
  flags: ADD_FLAGS,
  details: "The password comes from a prompt, or from standard input when that is no terminal; there it follows the " +
    "password of --user. Adding a user again replaces the password and the roles. A running server needs no restart.",
  examples: [
    "user add anna --role admin",
    "user add plc1 --role watchdog --certificate plc1.der",
    "user add bert --role operator --panels hall2.txt --user anna",
  ],
  async local(run) {
    const users = await openLocal(run);
    // A damaged file is reported before anyone types a password.
    await users.list();
    for (const line of await addUser(users, await readNewUser(run), () => localTrust(run))) run.err.line(line);
  },
  prepare: readNewUser,
  work: (panel, _, user) => addUser(new RemoteUsers(panel.client), user, () => remoteTrust(panel)),
});

/** `mtcua user list` */
export const list: Command = definePanelCommand({
  ...ADMIN_COMMAND,
  flags: STATE_FLAGS,
  async local(run) {
    const rows = await (await openLocal(run)).list();
    if (run.flags.json) run.out.json(rows);
    else if (rows.length === 0) run.err.line("There are no users; `mtcua user add NAME --role ROLE` adds one");
    else showRows(rows, run.out);
  },
  work: ({ client }) => new RemoteUsers(client).list(),
  show: showRows,
});

/** `mtcua user remove` */
export const remove: Command = changeOfUser("Removed", (users, name) => users.remove(name), { takesAway: true });

/** `mtcua user disable` */
export const disable: Command = changeOfUser("Disabled", (users, name) => users.setDisabled(name, true), {
  takesAway: true,
});

/** `mtcua user enable` */
export const enable: Command = changeOfUser("Enabled", (users, name) => users.setDisabled(name, false));

/** `mtcua user password` */
export const password: Command = definePanelCommand({
  ...CHANGE_COMMAND,
  changes: { minor: true },
  args: "[NAME]",
  flags: { mustChange: MUST_CHANGE_FLAG, ...STATE_FLAGS },
  details: "With --url or --panels and no NAME, any user changes their own password. On standard input, the new " +
    "password follows that of --user. The user's other sessions end.",
  examples: ["user password --url panel3 --user bert", "user password bert --must-change --url panel3 --user anna"],
  async local(run) {
    const [name] = run.args, users = await openLocal(run);
    if (name === undefined) throw new UsageError("Name the user, or give --url and --user to change your own password");
    named(await users.list(), name);
    await users.setPassword(name, { password: await askNewPassword(run, name), mustChange: run.flags.mustChange });
    run.err.line(`Changed the password of ${name}`);
  },
  async prepare(run) {
    const [name = run.flags.user] = run.args;
    if (name === undefined) throw new UsageError("Name the user, or log in with --user to change your own password");
    return { name, password: await askNewPassword(run, name), mustChange: run.flags.mustChange };
  },
  async work({ client, clientOptions: { user } }, _, { name, ...login }) {
    const users = new RemoteUsers(client), isOwn = user && "password" in user && foldName(user.name) === foldName(name);
    if (isOwn && !login.mustChange) await users.changeOwnPassword(user.password, login.password);
    else await users.setPassword(name, login);
    return [`Changed the password of ${name}`];
  },
});

function changeOfUser(
  verb: string,
  change: (users: UserStore, name: string) => Promise<void>,
  { takesAway = false }: { readonly takesAway?: boolean } = {},
): Command {
  const act = async (users: UserStore, [name]: readonly string[]): Promise<string> => {
    await change(users, name);
    return `${verb} ${name}`;
  };
  return definePanelCommand({
    ...CHANGE_COMMAND,
    args: "NAME",
    flags: STATE_FLAGS,
    details: "A running server ends the sessions of a user who is removed or disabled within seconds.",
    local: async (run) => run.err.line(await act(await openLocal(run), run.args)),
    async work(panel, { args, flags }) {
      const work = (): Promise<string> => act(new RemoteUsers(panel.client), args);
      return takesAway ? await removeIfThere(panel, flags, work) : [await work()];
    },
  });
}

async function openLocal(run: Invocation<typeof STATE_FLAGS>): Promise<UserStore> {
  return localUsers(userFileOf(await loadSetup(run, run.flags)));
}

function showRows(rows: readonly UserRow[], out: Output): void {
  out.table(rows.map(({ name, roles, login, thumbprint = "", flags = [] }) => {
    return [name, roles.join(","), login, thumbprint, flags.join(",")];
  }));
}

async function readNewUser(run: PanelRun<typeof ADD_FLAGS>): Promise<NewUser> {
  const { args: [name, ...moreRoles], flags: { role, certificate: path, mustChange } } = run;
  asUsage(() => checkName(name));
  const roles = parseRoles([...role.flat(), ...moreRoles]);
  if (path === undefined) return { name, roles, login: { password: await askNewPassword(run, name), mustChange } };
  if (mustChange) throw new UsageError("--must-change is for a password, so it cannot go with --certificate");
  const { certificates } = await readPkiFile(run.files, nodeCrypto, path);
  const certificate = certificates.find(({ isAuthority }) => !isAuthority) ?? certificates[0];
  if (!certificate) throw new Error(`There is no certificate in ${path}`);
  return { name, roles, login: { certificate } };
}

async function addUser(users: UserStore, user: NewUser, openTrust: () => Promise<TrustStore>): Promise<string[]> {
  const { name, roles, login } = user, lines: string[] = [];
  if ("certificate" in login) {
    const { lists, judging } = await openTrust(),
      { refusal } = validateUser([login.certificate], flatten(lists), judging);
    const reason = refusal && explain(refusal, "in `waive` of [security]");
    if (reason) lines.push(`Warning: the certificate will be refused as long as ${reason}`);
  }
  return [...lines, `${await users.set(name, login, roles) ? "Added" : "Changed"} ${name}: ${roles.join(", ")}`];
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
