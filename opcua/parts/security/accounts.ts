import type { Loop } from "../../../hal/loop/loop.ts";
import { FileError } from "../../../hal/files/files.ts";
import type { Steps, WorkQueue } from "../../../hal/loop/work_queue.ts";
import type { User } from "../../nodes/data_source.ts";
import type { Certificate } from "../../security/certificate.ts";
import type { CryptoProvider } from "../../security/crypto.ts";
import { isPassword } from "../../security/passwords.ts";
import { type Account, type Directory, foldName, type IdentityRule, type UserFile } from "../../security/user_file.ts";
import { namesApplication } from "../../security/validation.ts";
import type { Users } from "./users.ts";

/** What a session has proved. Its user is worked out from this again whenever the file is read. */
type Proof =
  | { readonly kind: "password"; readonly name: string; readonly hashes: string[]; readonly mustChange: boolean }
  | { readonly kind: "certificate"; readonly base64: string; readonly thumbprint: string }
  | { readonly kind: "application"; readonly certificate: Certificate; readonly isTrusted: boolean };

/** What accounts work with. */
export interface AccountsHost {
  readonly loop: Loop;
  readonly anonymousRoles: readonly string[];
}

const LOCK_RETRY_MS = 20, LOCK_PATIENCE_MS = 5000;

/** The users and identity rules of a file. It is read for each login, so a change needs no restart. */
export class Accounts implements Users {
  /** As it was last read. */
  directory: Directory = { users: [], rules: [] };
  readonly #host: AccountsHost;
  readonly #file: UserFile;
  readonly #crypto: CryptoProvider;
  readonly #queue: WorkQueue;
  readonly #proofs: WeakMap<User, Proof> = new WeakMap();
  readonly #followers: ((directory: Directory) => void)[] = [];
  /** By folded name. */
  #byName: Map<string, Account> = new Map();
  #text: string = "";
  /** Reads and changes take turns, so that a slow read cannot bring back what a change has replaced. */
  #last: Promise<unknown> = Promise.resolve();
  #nextRead: Promise<Directory> | undefined;

  /** `directory` is what the file holds, if it has just been read. */
  constructor(host: AccountsHost, file: UserFile, crypto: CryptoProvider, directory?: Directory) {
    this.#host = host;
    this.#file = file;
    this.#crypto = crypto;
    this.#queue = host.loop.workQueue();
    if (directory) this.#adopt(directory);
  }

  /** Reads the file. Callers that come together share the work. */
  read(): Promise<Directory> {
    return this.#nextRead ??= this.#inTurn(() => (this.#nextRead = undefined, this.#file.read()));
  }

  /** Stores what `edit` makes of the directory. */
  async change(edit: (directory: Directory) => Partial<Directory>): Promise<void> {
    const { loop } = this.#host, endMs = loop.nowMs + LOCK_PATIENCE_MS;
    const pause = (): Promise<void> => {
      if (loop.nowMs > endMs) throw new FileError("other", `Another program keeps ${this.#file.path} locked`);
      return new Promise((resolve) => loop.after(LOCK_RETRY_MS, () => (resolve(), loop.wantTurn())));
    };
    await this.#inTurn(() => this.#file.change(edit, pause));
  }

  /** Calls `listener` with the directory now, and after each change of it. */
  follow(listener: (directory: Directory) => void): void {
    listener(this.directory);
    this.#followers.push(listener);
  }

  /** The account of that name, as the file last had it. */
  named(name: string): Account | undefined {
    return this.#byName.get(foldName(name));
  }

  async byPassword(name: string, password: string): Promise<User | undefined> {
    await this.read();
    const found = this.named(name), account = found?.disabled ? undefined : found;
    if (!await isPassword(this.#crypto, password, account?.passwordHash)) return undefined;
    const { passwordHash, mustChangePassword: mustChange = false } = account!;
    return this.#userOf({ kind: "password", name: account!.name, hashes: [passwordHash!], mustChange });
  }

  async byCertificate(der: Uint8Array): Promise<User | undefined> {
    await this.read();
    return this.#userOf({ kind: "certificate", base64: der.toBase64(), thumbprint: this.#crypto.sha1(der).toHex() });
  }

  /** The user of an anonymous login on a secured channel, by the rules as they were last read. */
  byApplication(certificate: Certificate, isTrusted: boolean): User | undefined {
    return this.#userOf({ kind: "application", certificate, isTrusted });
  }

  /** Whether a rule gives a role to a client that does not log in. */
  get hasApplicationRules(): boolean {
    return this.directory.rules.some(({ type }) => type !== "AuthenticatedUser");
  }

  /** Whether this user came from here. */
  knows(user: User): boolean {
    return this.#proofs.has(user);
  }

  /** A user as the file last had it; undefined when its sessions must end. */
  current(user: User): User | undefined {
    const proof = this.#proofs.get(user);
    return proof && this.#userOf(proof);
  }

  /** Whether a user has logged in to this account, in any way or in the given one. */
  isOwnAccount(user: User, account: Account, kind?: "password"): boolean {
    const proof = this.#proofs.get(user);
    if (proof?.kind === "password") return foldName(proof.name) === foldName(account.name);
    return !kind && proof?.kind === "certificate" && proof.base64 === account.certificate;
  }

  /** A new password ends the sessions that were opened with the old one, but not the session that sets it. */
  keepLoggedIn(user: User, passwordHash: string): void {
    const proof = this.#proofs.get(user), stored = proof?.kind === "password" && this.named(proof.name);
    if (stored) proof.hashes.splice(0, Infinity, stored.passwordHash!, passwordHash);
  }

  #inTurn(work: () => Promise<Directory>): Promise<Directory> {
    const done = this.#last.then(work).then(async (directory) => {
      if (this.#adopt(directory) && this.#followers.length > 0) await this.#queue.finish(this.#tellFollowers());
      return this.directory;
    });
    this.#last = done.catch((): void => {});
    return done;
  }

  /** Works in steps, because with a thousand users each follower takes milliseconds. */
  *#tellFollowers(): Steps {
    for (const follower of this.#followers) {
      if (this.#host.loop.budget.spend(this.directory.users.length)) yield;
      follower(this.directory);
    }
  }

  /** Returns whether it differs from the last. */
  #adopt(directory: Directory): boolean {
    const text = JSON.stringify(directory);
    if (text === this.#text) return false;
    this.#text = text;
    this.directory = directory;
    this.#byName = new Map(directory.users.map((account) => [foldName(account.name), account]));
    return true;
  }

  #userOf(proof: Proof): User | undefined {
    const user = proof.kind === "application" ? this.#application(proof) : this.#person(proof);
    if (user) this.#proofs.set(user, proof);
    return user;
  }

  #person(proof: Proof & { kind: "password" | "certificate" }): User | undefined {
    if (proof.kind === "password") {
      const account = this.named(proof.name);
      if (!account || account.disabled || !proof.hashes.includes(account.passwordHash!)) return undefined;
      // The roles come with the next login after the change (Part 18, 5.2.8).
      if (proof.mustChange || account.mustChangePassword) {
        // Most clients read a few nodes as they connect, which is allowed here if it is to anyone.
        const roles = this.#host.anonymousRoles.filter((role) => role === "observer");
        return { name: proof.name, roles, mustChangePassword: true };
      }
      return { name: proof.name, roles: this.#withRules(account.roles, ({ type }) => type === "AuthenticatedUser") };
    }
    const account = this.directory.users.find(({ certificate }) => certificate === proof.base64);
    const isNamed = ({ type, criteria }: IdentityRule): boolean =>
      type === "Thumbprint" && criteria === proof.thumbprint;
    if (account ? account.disabled : !this.directory.rules.some(isNamed)) return undefined;
    const roles = this.#withRules(account?.roles ?? [], (rule) => isNamed(rule) || rule.type === "AuthenticatedUser");
    return { name: account?.name ?? proof.thumbprint, roles };
  }

  #application({ certificate, isTrusted }: Proof & { kind: "application" }): User | undefined {
    // Only the first URI counts: it is the one that an administrator sees before trusting the certificate.
    const shown = { ...certificate, uris: certificate.uris.slice(0, 1) };
    const isNamed = ({ type, criteria }: IdentityRule): boolean =>
      type === "Thumbprint"
        ? criteria === certificate.thumbprint
        : type === "Application" && isTrusted && namesApplication(shown, criteria);
    const matches = (rule: IdentityRule): boolean => isNamed(rule) || (isTrusted && rule.type === "TrustedApplication");
    const roles = this.#withRules(this.#host.anonymousRoles, matches);
    // The thumbprint is the name, as another certificate may claim the same URI.
    const name = this.directory.rules.some(isNamed) ? certificate.thumbprint : undefined;
    return roles.length > 0 ? { name, roles } : undefined;
  }

  #withRules(roles: readonly string[], matches: (rule: IdentityRule) => boolean): string[] {
    return [...new Set([...roles, ...this.directory.rules.filter(matches).map(({ role }) => role)])];
  }
}
