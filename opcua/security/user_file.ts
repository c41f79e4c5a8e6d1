import { dirname } from "node:path";
import type { FileLock, Files } from "../../hal/files/files.ts";
import { JsonFile } from "../../hal/files/json_file.ts";
import { makeDurableFolder } from "../../hal/files/whole_file.ts";
import { parseHash } from "./passwords.ts";

/** The settings of an account, in the order of their bits in UserConfigurationMask (Part 18, 5.2.3). */
export const ACCOUNT_FLAGS = ["noDelete", "disabled", "noChangeByUser", "mustChangePassword"] as const;

/** Someone who may log in, with a password, a certificate or either. */
export interface Account extends Readonly<Partial<Record<typeof ACCOUNT_FLAGS[number], boolean>>> {
  readonly name: string;
  readonly roles: readonly string[];
  /** From `hashPassword`. */
  readonly passwordHash?: string;
  /** An X.509 certificate: DER in Base64. */
  readonly certificate?: string;
  readonly description?: string;
}

/** The kinds of rule, by their names in IdentityCriteriaType (Part 18, 4.4.3). */
export const RULE_TYPES = ["Thumbprint", "Application", "AuthenticatedUser", "TrustedApplication"] as const;

/** Gives a role by something other than a user's name. */
export interface IdentityRule {
  readonly role: string;
  readonly type: typeof RULE_TYPES[number];
  /** A thumbprint in lower-case hex, an application URI, or empty. */
  readonly criteria: string;
}

/** All that the file holds. */
export interface Directory {
  readonly users: readonly Account[];
  readonly rules: readonly IdentityRule[];
}

/** The most accounts in a file, and the most rules. */
export const MAX_ACCOUNTS = 1000;
/** The longest user name, in characters. */
export const MAX_NAME_LENGTH = 64;

type Fields<T> = Partial<Record<keyof T, unknown>> | null;

/** What two spellings of one user's name have in common. */
export function foldName(name: string): string {
  return name.normalize().toLowerCase();
}

/** The account of that name, however it is spelled. */
export function findAccount(accounts: readonly Account[], name: string): Account | undefined {
  const wanted = foldName(name);
  return accounts.find((account) => foldName(account.name) === wanted);
}

/** The accounts with this one in place of any of its name, in the order of their names. */
export function withAccount(accounts: readonly Account[], account: Account): Account[] {
  const old = findAccount(accounts, account.name), name = foldName(account.name);
  const others = accounts.filter((other) => other !== old);
  return others.toSpliced(others.findLastIndex((other) => foldName(other.name) < name) + 1, 0, account);
}

/** Throws unless `name` is fit for a log line and a login dialog. */
export function checkName(name: string): void {
  if (name.length <= MAX_NAME_LENGTH && name === name.trim() && /^\P{C}+$/u.test(name)) return;
  const rule = `1 to ${MAX_NAME_LENGTH} printable characters, with no blank at either end`;
  throw new Error(`${JSON.stringify(name)} is no user name: it takes ${rule}`);
}

/**
 * Accounts and rules in a JSON file that only its owner can read. The format's first reader knew no rules and no flags,
 * and passes over them. So a disabled account has its password and certificate inside `disabled`, where that reader
 * does not find them: after a rollback, the user still cannot log in.
 */
export class UserFile {
  readonly path: string;
  readonly #files: Files;
  readonly #file: JsonFile<object>;

  constructor(files: Files, path: string) {
    this.path = path;
    this.#files = files;
    this.#file = new JsonFile<object>(files, path, { version: 1, mode: 0o600, read: readDirectory });
  }

  /** Empty when there is no file. Throws when it is damaged. */
  async read(): Promise<Directory> {
    return await this.#file.load() as Directory | undefined ?? { users: [], rules: [] };
  }

  /** The accounts alone. */
  async load(): Promise<readonly Account[]> {
    return (await this.read()).users;
  }

  /** Replaces what `edit` returns of the directory, and returns the whole. Other processes wait by calling `pause`. */
  async change(edit: (directory: Directory) => Partial<Directory>, pause: () => Promise<void>): Promise<Directory> {
    await makeDurableFolder(this.#files, dirname(this.path), 0o700);
    let lock: FileLock | undefined;
    while (!(lock = await this.#files.lock(`${this.path}.lock`))) await pause();
    try {
      const before = await this.read(), { users, rules } = { ...before, ...edit(before) };
      const stored = { users: users.map(storedAccount), rules: rules.length > 0 ? rules : undefined };
      const after = readDirectory(stored);
      await this.#file.save(stored);
      return after;
    } finally {
      lock.release();
    }
  }
}

function storedAccount({ name, roles, passwordHash, certificate, description, ...flags }: Account): object {
  const set = Object.fromEntries(ACCOUNT_FLAGS.filter((flag) => flags[flag]).map((flag) => [flag, true]));
  const credentials = { passwordHash, certificate };
  return { name, roles, ...set, ...flags.disabled ? { disabled: credentials } : credentials, description };
}

function readDirectory({ users, rules = [] }: Record<string, unknown>): Directory {
  if (!Array.isArray(users)) throw new Error("it has no list of users");
  if (!Array.isArray(rules)) throw new Error("its rules are no list");
  if (users.length > MAX_ACCOUNTS) throw new Error(`there can be no more than ${MAX_ACCOUNTS} users`);
  if (rules.length > MAX_ACCOUNTS) throw new Error(`there can be no more than ${MAX_ACCOUNTS} rules`);
  return { users: users.map(readAccount), rules: rules.map(readRule) };
}

function readAccount(fields: Fields<Account>): Account {
  const { name, roles, disabled, description } = fields ?? {};
  const { passwordHash, certificate } = (typeof disabled === "object" && disabled || fields || {}) as Account;
  if (!isText(name)) throw new Error("a user has no name");
  checkName(name);
  if (!Array.isArray(roles) || !roles.every(isText)) throw new Error(`${name} has no list of roles`);
  if (passwordHash !== undefined) parseHash(String(passwordHash));
  if (certificate !== undefined && !isText(certificate)) throw new Error(`the certificate of ${name} is not text`);
  const account: { -readonly [Key in keyof Account]: Account[Key] } = { name, roles, passwordHash, certificate };
  if (isText(description) && description) account.description = description;
  for (const flag of ACCOUNT_FLAGS) if (fields![flag]) account[flag] = true;
  // The first reader drops `disabled` when it rewrites the file.
  if (passwordHash === undefined && certificate === undefined) account.disabled = true;
  return account;
}

function readRule(fields: Fields<IdentityRule>): IdentityRule {
  const { role, criteria } = fields ?? {}, type = RULE_TYPES.find((type) => type === fields?.type);
  if (!isText(role) || !type || !isText(criteria)) throw new Error("a rule needs a role, a known type and criteria");
  return { role, type, criteria };
}

function isText(value: unknown): value is string {
  return typeof value === "string";
}
