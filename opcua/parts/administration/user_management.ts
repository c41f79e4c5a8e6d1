// The UserManagement object (Part 18, 5.2).
import { messageOf } from "../../../hal/loop/logger.ts";
import { arrayOf } from "../../codec/arrays.ts";
import { Range, UserManagementDataType } from "../../codec/generated/structures.ts";
import type { Caller } from "../../nodes/data_source.ts";
import { hashPassword, isPassword } from "../../security/passwords.ts";
import { MAX_PASSWORD_BYTES } from "../../security/proofs.ts";
import { type Account, ACCOUNT_FLAGS, checkName, findAccount, withAccount } from "../../security/user_file.ts";
import * as Status from "../../types/generated/status.ts";
import { firstText } from "../audit/method_audits.ts";
import { accountNamed, type AccountsContext, changeDirectory } from "./account_changes.ts";
import { readChain } from "./certificate_checks.ts";
import { USER_MANAGEMENT, USERS } from "./ids.ts";
import { refuse } from "./operations.ts";

/** In PasswordOptionsMask: every flag is supported, and so are descriptions. No kind of character is demanded. */
const PASSWORD_OPTIONS = 0b11111;
const MAX_DESCRIPTION_BYTES = 256;

/** Gives the object its values and its methods. */
export function bindUserManagement(context: AccountsContext): void {
  const { host: { nodes }, guard, accounts } = context;
  const property = (name: string): string => nodes.child(USER_MANAGEMENT, name);
  nodes.variable(property("PasswordLength"), Range).set({ low: 1, high: MAX_PASSWORD_BYTES });
  nodes.variable(property("PasswordOptions"), "UInt32").set(PASSWORD_OPTIONS);
  nodes.variable(property("PasswordRestrictions"), "LocalizedText").set({ text: "The length is in bytes of UTF-8." });
  guard.restrict(USERS);
  const users = nodes.variable(USERS, arrayOf(UserManagementDataType));
  accounts.follow((directory) =>
    users.set(directory.users.map((account) => ({
      userName: account.name,
      userConfiguration: ACCOUNT_FLAGS.reduce((mask, flag, bit) => mask | Number(account[flag] ?? 0) << bit, 0),
      description: account.description ?? "",
    })))
  );
  bindAdministratorMethods(context);
  bindChangePassword(context);
  addCertificateMethods(context);
}

function bindAdministratorMethods(context: AccountsContext): void {
  const { guard, operations, accounts, crypto } = context;
  guard.bindMethod(USER_MANAGEMENT, "AddUser", {
    inputs: { name: "String", password: "String", mask: "UInt32", description: "String" },
    call: ({ name, password, mask, description }) =>
      operations.run("AddUser", async () => {
        const account = { name: validName(name), roles: [], ...flagsOf(mask), description: validText(description) };
        const passwordHash = await hashPassword(crypto, validPassword(password));
        await changeDirectory(context, ({ users }) => {
          if (findAccount(users, account.name)) refuse(Status.BadAlreadyExists, `There is a user ${account.name}`);
          return { users: withAccount(users, { ...account, passwordHash }) };
        });
      }),
  }, { subject: firstText, secretInputs: [1] });
  guard.bindMethod(USER_MANAGEMENT, "ModifyUser", {
    inputs: {
      name: "String",
      hasPassword: "Boolean",
      password: "String",
      hasMask: "Boolean",
      mask: "UInt32",
      hasDescription: "Boolean",
      description: "String",
    },
    call: ({ name, hasPassword, password, hasMask, mask, hasDescription, description }, caller) =>
      operations.run("ModifyUser", async () => {
        const changes: Partial<Account> = {
          ...hasMask && flagsOf(mask),
          ...hasDescription && { description: validText(description) },
          ...hasPassword &&
            { passwordHash: await hashFor(context, name, validPassword(password)), certificate: undefined },
        };
        await changeDirectory(context, (directory) => {
          const account = accountNamed(directory, name), isOwn = accounts.isOwnAccount(caller.user, account);
          if (isOwn && changes.disabled) refuse(Status.BadInvalidSelfReference, "Users cannot disable themselves");
          if (isOwn && changes.passwordHash) accounts.keepLoggedIn(caller.user, changes.passwordHash);
          const next = { ...account, ...changes };
          if (next.mustChangePassword && !next.passwordHash) {
            refuse(Status.BadConfigurationError, `${account.name} has no password to change`);
          }
          return { users: withAccount(directory.users, next) };
        });
      }),
  }, { subject: firstText, secretInputs: [2] });
  guard.bindMethod(USER_MANAGEMENT, "RemoveUser", {
    inputs: { name: "String" },
    call: ({ name }, caller) =>
      operations.run("RemoveUser", () =>
        changeDirectory(context, (directory) => {
          const account = accountNamed(directory, name);
          if (accounts.isOwnAccount(caller.user, account)) {
            refuse(Status.BadInvalidSelfReference, "Users cannot remove themselves");
          }
          if (account.noDelete) refuse(Status.BadNotSupported, `${account.name} is marked NoDelete`);
          return { users: directory.users.filter((other) => other !== account) };
        })),
  }, { subject: firstText });
}

/** A new hash ends the user's sessions. So the same password keeps its hash, and a repeated call cuts no PLC off. */
async function hashFor({ accounts, crypto }: AccountsContext, name: string | null, password: string): Promise<string> {
  const present = findAccount((await accounts.read()).users, name ?? "")?.passwordHash;
  return present && await isPassword(crypto, password, present) ? present : await hashPassword(crypto, password);
}

/** Any user may call it, so it waits in the queue of logins, where guessing is slowed and nobody crowds others out. */
function bindChangePassword(context: AccountsContext): void {
  const { host, guard, operations, accounts, crypto, logins } = context;
  const ownAccount = ({ user }: Caller, users: readonly Account[]): Account =>
    users.find((account) => accounts.isOwnAccount(user, account, "password")) ??
      refuse(Status.BadInvalidState, "The session has not logged in with a password");
  const method = guard.bindMethod(USER_MANAGEMENT, "ChangePassword", {
    inputs: { oldPassword: "String", newPassword: "String" },
    async call({ oldPassword, newPassword }, caller) {
      const account = ownAccount(caller, accounts.directory.users);
      if (account.noChangeByUser) refuse(Status.BadNotSupported, "Only an administrator may change this password");
      const password = validPassword(newPassword), old = (oldPassword ?? "").slice(0, MAX_PASSWORD_BYTES + 1);
      await logins.throttle(caller, async () => {
        if (!await isPassword(crypto, old, account.passwordHash)) {
          refuse(Status.BadIdentityTokenInvalid, "The old password is wrong");
        }
        if (password.normalize() === old.normalize()) refuse(Status.BadAlreadyExists, "The password is the same");
        return await hashPassword(crypto, password);
      }).then((passwordHash) =>
        operations.run("ChangePassword", () =>
          changeDirectory(context, ({ users }) => {
            const present = ownAccount(caller, users);
            if (present.passwordHash !== account.passwordHash) {
              refuse(Status.BadIdentityTokenInvalid, "The password has been changed meanwhile");
            }
            accounts.keepLoggedIn(caller.user, passwordHash);
            return { users: withAccount(users, { ...present, passwordHash, mustChangePassword: false }) };
          }))
      );
    },
  }, { secretInputs: [0, 1] });
  host.nodes.setAccess(method, { call: "any", encrypted: true, needsNoRole: true });
}

/** Part 18 knows only users with a password. These two methods of our own serve those with an X.509 certificate. */
function addCertificateMethods(context: AccountsContext): void {
  const { guard, operations, accounts, crypto } = context;
  guard.addMethod({
    parent: USER_MANAGEMENT,
    id: "ns=1;s=UserManagement.SetUserCertificate",
    name: "SetUserCertificate",
    description: "Adds or changes a user who logs in with this certificate, and has no password.",
    inputs: { UserName: "String", Certificate: "ByteString" },
    call: ({ UserName, Certificate }, caller) =>
      operations.run("SetUserCertificate", () =>
        changeDirectory(context, ({ users }) => {
          const name = validName(UserName), certificate = readChain(crypto, Certificate)[0].der.toBase64();
          const old = findAccount(users, name), twin = users.find((other) => other.certificate === certificate);
          if (twin && twin !== old) refuse(Status.BadAlreadyExists, `It is already the certificate of ${twin.name}`);
          if (old && old !== twin && accounts.isOwnAccount(caller.user, old)) {
            refuse(Status.BadInvalidSelfReference, "Users cannot replace their own login by one that is not tried");
          }
          const login = { certificate, passwordHash: undefined, mustChangePassword: false };
          return { users: withAccount(users, { name, roles: [], ...old, ...login }) };
        })),
  }, { subject: firstText });
  guard.addMethod({
    parent: USER_MANAGEMENT,
    id: "ns=1;s=UserManagement.GetUserCertificates",
    name: "GetUserCertificates",
    description: "Lists the users who log in with a certificate.",
    outputs: { UserNames: "String[]", Thumbprints: "String[]" },
    async call() {
      const users = (await accounts.read()).users.filter(({ certificate }) => certificate);
      const thumbprints = users.map(({ certificate }) => crypto.sha1(Uint8Array.fromBase64(certificate!)).toHex());
      return { UserNames: users.map(({ name }) => name), Thumbprints: thumbprints };
    },
  });
}

function flagsOf(mask: number): Partial<Account> {
  if (mask >>> ACCOUNT_FLAGS.length) refuse(Status.BadNotSupported, "The configuration has unknown flags");
  const flags: Partial<Account> = Object.fromEntries(
    ACCOUNT_FLAGS.map((flag, bit) => [flag, Boolean(mask >> bit & 1)]),
  );
  if (flags.noChangeByUser && flags.mustChangePassword) {
    refuse(Status.BadConfigurationError, "A password that must be changed cannot be kept from being changed");
  }
  return flags;
}

function validName(name: string | null): string {
  try {
    checkName(name?.slice(0, 100) ?? "");
    return name!;
  } catch (error) {
    return refuse(Status.BadInvalidArgument, messageOf(error));
  }
}

function validPassword(password: string | null): string {
  if (password && isWithin(password, MAX_PASSWORD_BYTES)) return password;
  return refuse(Status.BadOutOfRange, `A password takes 1 to ${MAX_PASSWORD_BYTES} bytes`);
}

function validText(description: string | null): string | undefined {
  if (isWithin(description ?? "", MAX_DESCRIPTION_BYTES)) return description || undefined;
  return refuse(Status.BadInvalidArgument, `A description takes at most ${MAX_DESCRIPTION_BYTES} bytes`);
}

function isWithin(text: string, maxBytes: number): boolean {
  return text.length <= maxBytes && new TextEncoder().encode(text).length <= maxBytes;
}
