import { join } from "node:path";
import { FileError } from "../../hal/files/files.ts";
import { concatBytes } from "./bytes.ts";
import type { Certificate } from "./certificate.ts";
import { applyChanges, type FileChange } from "./file_changes.ts";
import { type EncodedKey, type Identity, identityOf } from "./identity.ts";
import type { CertificateSubject } from "./issue.ts";
import { parsePkiFile } from "./pki_file.ts";
import { type PkiContext, type WatchedFile, WatchedFiles } from "./watched_files.ts";

/** Files that hold an application's certificate and key, in place of the folders `own/certs` and `own/private`. */
export interface OwnFiles {
  /** PEM, DER or PKCS #7, with any issuers. */
  readonly certificate?: string;
  /** PEM or DER. By default the key is looked for in the certificate's file. */
  readonly privateKey?: string;
  /** For an encrypted key. */
  readonly password?: string;
}

/** An identity, and where it came from. */
export interface OwnIdentity extends Identity {
  /** The certificate's file, or `memory` when it could not be stored. */
  readonly certificatePath: string;
  /** The key's file, or `memory`. */
  readonly keyPath: string;
  /** The permission bits of the key's file. */
  readonly keyMode: number;
  /** The key as it is stored. */
  readonly encodedKey: EncodedKey;
}

/** How to make a self-signed certificate. */
export interface Renewal {
  readonly subject: CertificateSubject;
  readonly nowMs: number;
  readonly days?: number;
  /** Makes a new key of this size. Otherwise the present key is kept, if there is one. */
  readonly newKeyBits?: number;
}

/** A certificate with any issuers, and its key, that are to become an application's own. */
export interface Replacement {
  readonly certificates: readonly Certificate[];
  readonly key: EncodedKey;
}

/** How long a new certificate lasts, unless told. */
export const DEFAULT_VALID_DAYS = 3650;

const DAY_MS = 86_400_000;
const DEFAULT_KEY_BITS = 2048;

/** An application's own certificate and key, in `own/certs` and `own/private`. */
export class OwnFolder {
  readonly #context: PkiContext;
  readonly #certificates: WatchedFiles;
  readonly #keys: WatchedFiles;
  readonly #nextKey: WatchedFiles;
  readonly #own: OwnFiles;
  #identity: OwnIdentity | undefined;
  /** Stands in while the folder is empty, because it could not be written. */
  #inMemory: OwnIdentity | undefined;

  /** `path` is the folder above `own`. */
  constructor(context: PkiContext, path: string, own: OwnFiles = {}) {
    this.#context = context;
    this.#own = own;
    this.#certificates = new WatchedFiles(context, own.certificate ?? join(path, "own", "certs"));
    this.#keys = new WatchedFiles(context, own.privateKey ?? own.certificate ?? join(path, "own", "private"));
    this.#nextKey = new WatchedFiles(context, join(path, "own", "pending.pem"));
  }

  /**
   * The identity on the disk, the same object while nothing changes; undefined when none has been made yet. Throws when
   * the files are there and cannot be used.
   */
  async load(): Promise<OwnIdentity | undefined> {
    const changed = [await this.#certificates.refresh(), await this.#keys.refresh()].includes(true);
    if (this.#identity && !changed) return this.#identity;
    this.#identity = undefined;
    if (this.#certificates.entries.length === 0 && this.#own.certificate === undefined) return this.#inMemory;
    return this.#identity = this.#pair();
  }

  /** Loads the identity, after making a self-signed one if there is none. */
  async loadOrCreate(renewal: Renewal): Promise<OwnIdentity> {
    return await this.load() ?? await this.renew(renewal);
  }

  /** The same, but a certificate that cannot be stored is kept in memory, so that a server starts on a failing disk. */
  async loadOrCreateAnyway(renewal: Renewal): Promise<OwnIdentity> {
    const found = await this.load();
    if (found) return found;
    const { certificates, key } = await this.createSelfSigned(renewal);
    try {
      return await this.install(certificates, key);
    } catch (error) {
      if (!(error instanceof FileError)) throw error;
      this.#context.log.warn(`${error.message}. The certificate is in memory only, so each start makes another`);
      const where = { certificatePath: "memory", keyPath: "memory", keyMode: 0o600 };
      return this.#inMemory = { ...this.#identityOf(certificates, key), ...where, encodedKey: key };
    }
  }

  /** Makes and stores a self-signed certificate. */
  async renew(renewal: Renewal): Promise<OwnIdentity> {
    const { certificates, key } = await this.createSelfSigned(renewal);
    return await this.install(certificates, key);
  }

  /** Makes a self-signed certificate, and stores nothing. */
  async createSelfSigned({ subject, nowMs, days = DEFAULT_VALID_DAYS, newKeyBits }: Renewal): Promise<Replacement> {
    this.checkReplaceable();
    const { createCertificate, createKey } = await import("./issue.ts");
    const kept = newKeyBits === undefined ? (await this.load())?.encodedKey : undefined;
    const key = kept ?? { encoded: await createKey(newKeyBits ?? DEFAULT_KEY_BITS) };
    // It starts a day early for the peers whose clocks are behind.
    const der = await createCertificate(subject, key, {
      notBeforeMs: nowMs - DAY_MS,
      notAfterMs: nowMs + days * DAY_MS,
    });
    return { certificates: parsePkiFile(this.#context.crypto, der).certificates, key };
  }

  /** Replaces the certificate and the key. At every step, as after a power cut, the old pair or the new one is whole. */
  async install(certificates: readonly Certificate[], key: EncodedKey): Promise<OwnIdentity> {
    const { chain } = this.#identityOf(certificates, key);
    await applyChanges(this.#context.files, await this.changesFor({ certificates: chain, key }));
    this.#identity = undefined;
    return (await this.load())!;
  }

  /** The changes that install a key with its certificate, which must be the first. */
  async changesFor({ certificates, key }: Replacement): Promise<FileChange[]> {
    this.checkReplaceable();
    const keyName = `${certificates[0].thumbprint}.${typeof key.encoded === "string" ? "pem" : "der"}`;
    const written = [
      { path: join(this.#keys.path, keyName), content: key.encoded, mode: 0o600 },
      {
        path: join(this.#certificates.path, "certificate.der"),
        content: concatBytes(...certificates.map(({ der }) => der)),
      },
    ];
    const replaced: WatchedFile[] = [];
    for (const { path } of [this.#certificates, this.#keys]) {
      const folder = new WatchedFiles(this.#context, path);
      await folder.refresh();
      replaced.push(
        ...folder.entries.filter((file) => !file.problem && !written.some(({ path }) => path === file.path)),
      );
    }
    // A key that waits for its certificate outlasts a renewal of the present one.
    if ((await this.pendingKey())?.encoded === key.encoded) replaced.push(...this.#nextKey.entries);
    return [...written, ...replaced.map(({ path }) => ({ path }))];
  }

  /** The key that was made for a signing request, until its certificate is installed. */
  async pendingKey(): Promise<EncodedKey | undefined> {
    await this.#nextKey.refresh();
    const encoded = this.#nextKey.entries[0]?.keys[0];
    return encoded === undefined ? undefined : { encoded };
  }

  /** The changes that discard such a key. */
  async changesWithoutPendingKey(): Promise<FileChange[]> {
    return await this.pendingKey() ? [{ path: this.#nextKey.path }] : [];
  }

  /** Stores such a key in PEM, in place of any earlier one. */
  async storePendingKey(content: string): Promise<void> {
    this.checkReplaceable();
    await applyChanges(this.#context.files, [{ path: this.#nextKey.path, content, mode: 0o600 }]);
  }

  #identityOf(certificates: readonly Certificate[], key: EncodedKey): Identity {
    const identity = identityOf(certificates, this.#context.crypto.privateKey(key.encoded, key.password));
    if (!identity) throw new Error("The certificate does not belong to the private key");
    return identity;
  }

  /** Throws when the certificate is in a file that the configuration names, which is not ours to replace. */
  checkReplaceable(): void {
    const named = this.#own.certificate ?? this.#own.privateKey;
    if (named === undefined) return;
    throw new FileError("denied", `The configuration names ${named}; replace that file, or stop naming it`);
  }

  /** Of several certificates that have their key, the one that was put there last counts. */
  #pair(): OwnIdentity {
    const files = this.#certificates.entries.toSorted((a, b) => b.modifiedMs - a.modifiedMs);
    const certificates = files.flatMap((file) => file.certificates);
    const problems = [...files, ...this.#keys.entries].flatMap(({ problem }) => problem ?? []);
    const pairs = this.#keys.entries.flatMap((file) => this.#pairKeys(file, certificates, problems));
    for (const { path, certificates } of files) {
      const pair = pairs.find(({ chain }) => certificates.includes(chain[0]));
      if (pair) return { ...pair, certificatePath: path };
    }
    if (problems.length > 0) throw new Error(problems[0]);
    if (certificates.length === 0) throw new Error(`There is no certificate in ${this.#certificates.path}`);
    throw new Error(`${this.#keys.path} does not hold the private key of the certificate ${files[0].path}`);
  }

  #pairKeys(
    file: WatchedFile,
    certificates: Certificate[],
    problems: string[],
  ): Omit<OwnIdentity, "certificatePath">[] {
    return file.keys.flatMap((encoded) => {
      const encodedKey = { encoded, password: this.#own.password };
      try {
        const identity = identityOf(certificates, this.#context.crypto.privateKey(encoded, encodedKey.password));
        return identity ? [{ ...identity, keyPath: file.path, keyMode: file.mode, encodedKey }] : [];
      } catch (error) {
        problems.push(`Cannot use ${file.path}: ${(error as Error).message}`);
        return [];
      }
    });
  }
}
