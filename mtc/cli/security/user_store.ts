// The users as the `user` commands see them, and those of a state folder.
import { setTimeout as sleep } from "node:timers/promises";
import type { Certificate } from "../../../opcua/security/certificate.ts";
import { nodeCrypto } from "../../../opcua/security/node_crypto.ts";
import { hashPassword } from "../../../opcua/security/passwords.ts";
import {
  type Account,
  ACCOUNT_FLAGS,
  type Directory,
  findAccount,
  type IdentityRule,
  type UserFile,
  withAccount,
} from "../../../opcua/security/user_file.ts";
import { closest } from "../../base/suggest.ts";
import { NotFoundError } from "./removal.ts";

/** A user, or a rule that gives roles to clients. */
export interface UserRow {
  /** For a rule, this is its thumbprint or its application URI. */
  readonly name: string;
  readonly roles: readonly string[];
  /** `password`, `certificate`, or the type of a rule. */
  readonly login: string;
  readonly thumbprint?: string;
  /** Those of `ACCOUNT_FLAGS` that are set, if any are. */
  readonly flags?: readonly string[];
}

/** How a user logs in. */
export type Login = { readonly password: string; readonly mustChange: boolean } | { readonly certificate: Certificate };

/** Where users are kept: in a state folder, or on a panel. A method that fails says why in plain words. */
export interface UserStore {
  list(): Promise<UserRow[]>;
  /** Adds a user, or replaces the login and the roles of one. Returns whether it is new. */
  set(name: string, login: Login, roles: readonly string[]): Promise<boolean>;
  setPassword(name: string, login: Login & { password: string }): Promise<void>;
  setDisabled(name: string, isDisabled: boolean): Promise<void>;
  remove(name: string): Promise<void>;
  /** Gives a certificate just these roles. */
  setCertificateRoles(thumbprint: string, roles: readonly string[]): Promise<void>;
}

const LOCK_RETRY_MS = 20;

/** The users of a file. */
export function localUsers(file: UserFile): UserStore {
  const change = async (edit: (directory: Directory) => Partial<Directory>): Promise<void> =>
    void await file.change(edit, () => sleep(LOCK_RETRY_MS));
  const update = (name: string, changes: Partial<Account>): Promise<void> =>
    change(({ users }) => ({ users: withAccount(users, { ...named(users, name), ...changes }) }));
  return {
    async list(): Promise<UserRow[]> {
      const { users, rules } = await file.read();
      return [...users.map(rowOf), ...rowsOfRules(rules)];
    },
    async set(name, login, roles): Promise<boolean> {
      const credentials = await credentialsOf(login);
      let isNew = false;
      await change(({ users }) => {
        const old = findAccount(users, name), { description, noDelete } = old ?? {};
        const twin = users.find(({ certificate }) => certificate && certificate === credentials.certificate);
        if (twin && twin !== old) throw new Error(`That is already the certificate of ${twin.name}`);
        isNew = !old;
        return { users: withAccount(users, { name, roles, description, noDelete, ...credentials }) };
      });
      return isNew;
    },
    setPassword: async (name, login) => await update(name, await credentialsOf(login)),
    setDisabled: (name, disabled) => update(name, { disabled }),
    remove: (name) => change(({ users }) => ({ users: users.toSpliced(users.indexOf(named(users, name)), 1) })),
    setCertificateRoles: (criteria, roles) =>
      change(({ rules }) => ({
        rules: [
          ...rules.filter((rule) => rule.type !== "Thumbprint" || rule.criteria !== criteria),
          ...roles.map((role): IdentityRule => ({ role, type: "Thumbprint", criteria })),
        ],
      })),
  };
}

/** The one of that name, or an error that suggests another. */
export function named<T extends Pick<Account, "name" | "roles">>(users: readonly T[], name: string): T {
  const found = findAccount(users, name);
  if (found) return found as T;
  const similar = closest(name, users.map((user) => user.name));
  throw new NotFoundError(`There is no user ${JSON.stringify(name)}${similar ? `; did you mean ${similar}?` : ""}`);
}

/** One row for each thumbprint, URI or kind of client that rules give roles to. */
export function rowsOfRules(rules: readonly IdentityRule[]): UserRow[] {
  return [...Map.groupBy(rules, ({ type, criteria }) => `${type} ${criteria}`).values()].map((group) => ({
    name: group[0].criteria || "*",
    roles: group.map(({ role }) => role),
    login: group[0].type,
  }));
}

function rowOf(account: Account): UserRow {
  const { name, roles, certificate } = account, flags = ACCOUNT_FLAGS.filter((flag) => account[flag]);
  return {
    name,
    roles,
    login: certificate ? "certificate" : "password",
    thumbprint: certificate && nodeCrypto.sha1(Uint8Array.fromBase64(certificate)).toHex(),
    flags: flags.length > 0 ? flags : undefined,
  };
}

async function credentialsOf(login: Login): Promise<Partial<Account>> {
  if ("certificate" in login) return { certificate: login.certificate.der.toBase64() };
  const passwordHash = await hashPassword(nodeCrypto, login.password);
  const flags = login.mustChange ? { noChangeByUser: false } : {};
  return { passwordHash, certificate: undefined, mustChangePassword: login.mustChange, ...flags };
}
