import { join } from "node:path";
import { makeDurableFolder } from "../../hal/files/whole_file.ts";
import type { Certificate } from "./certificate.ts";
import { applyChanges, type FileChange } from "./file_changes.ts";
import { toPem } from "./pki_file.ts";
import type { RevocationList } from "./revocation_list.ts";
import { flatten, type TrustLists } from "./trust_lists.ts";
import type { TrustList } from "./validation.ts";
import { type PkiContext, type WatchedFile, WatchedFiles } from "./watched_files.ts";

/** The folders that a certificate can be in. */
export type Standing = "trusted" | "issuers" | "rejected";

type Item = Certificate | RevocationList;

/** How many rejected certificates are kept. The oldest make room. */
export const MAX_REJECTED = 100;

/** A trust list in the usual folders: `trusted` and `issuers`, each with `certs` and `crl`, and `rejected/certs`. */
export class TrustFolder implements TrustList {
  readonly path: string;
  trusted: readonly Certificate[] = [];
  issuers: readonly Certificate[] = [];
  revocationLists: readonly RevocationList[] = [];
  /** The same, in the parts that clients read. */
  lists: TrustLists = { trustedCertificates: [], trustedCrls: [], issuerCertificates: [], issuerCrls: [] };
  readonly #context: PkiContext;
  readonly #folders: Record<"trusted" | "issuers", WatchedFiles[]>;
  readonly #reported: WeakSet<WatchedFile> = new WeakSet();

  /** Reads nothing until `refresh`. */
  constructor(context: PkiContext, path: string) {
    const watch = (standing: Standing): WatchedFiles[] =>
      ["certs", "crl"].map((kind) => new WatchedFiles(context, join(path, standing, kind)));
    this.path = path;
    this.#context = context;
    this.#folders = { trusted: watch("trusted"), issuers: watch("issuers") };
  }

  /** Makes the folders, so that people see where files go. */
  async create(): Promise<void> {
    const paths = [...this.#watched.map(({ path }) => path), this.#certsOf("rejected")];
    for (const path of paths) await makeDurableFolder(this.#context.files, path);
  }

  /** Takes in what has changed on the disk; the lists are new objects only then. A file that cannot be used is logged once, and passed over. */
  async refresh(): Promise<void> {
    const outcomes = await Promise.allSettled(this.#watched.map((folder) => folder.refresh()));
    if (outcomes.some((outcome) => outcome.status === "fulfilled" && outcome.value)) this.#takeIn();
    for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
  }

  /** The certificates that were refused, newest first. */
  async rejected(): Promise<Certificate[]> {
    const files = await this.#rejectedFiles();
    return files.toSorted((a, b) => b.modifiedMs - a.modifiedMs).flatMap(({ certificates }) => certificates);
  }

  /** Puts a certificate in one folder and takes it out of the others. */
  async move(certificate: Certificate, to: Standing): Promise<void> {
    const path = await this.#store(this.#certsOf(to), `${certificate.thumbprint}.der`, certificate.der);
    await this.refresh();
    const all = [...this.#filesOf("trusted"), ...this.#filesOf("issuers"), ...await this.#rejectedFiles()];
    const isKept = (item: Item): boolean => !("thumbprint" in item) || item.thumbprint !== certificate.thumbprint;
    await applyChanges(this.#context.files, all.flatMap((file) => file.path === path ? [] : pruned(file, isKept)));
    await this.refresh();
  }

  /** The changes that make the folders hold just these lists. What is added comes before what is removed. */
  async changesFor(lists: TrustLists): Promise<FileChange[]> {
    await this.refresh();
    const { trustedCertificates, trustedCrls, issuerCertificates, issuerCrls } = lists;
    const wanted = {
      trusted: [...trustedCertificates, ...trustedCrls],
      issuers: [...issuerCertificates, ...issuerCrls],
    };
    const idOf = (item: Item): string =>
      "thumbprint" in item ? item.thumbprint : this.#context.crypto.sha1(item.der).toHex();
    const added: FileChange[] = [], removed: FileChange[] = [];
    for (const standing of ["trusted", "issuers"] as const) {
      const byId = new Map(wanted[standing].map((item) => [idOf(item), item]));
      const files = this.#filesOf(standing), present = new Set(files.flatMap(itemsOf).map(idOf));
      for (const [id, item] of byId) {
        const name = "thumbprint" in item ? ["certs", `${id}.der`] : ["crl", `${id}.crl`];
        if (!present.has(id)) added.push({ path: join(this.path, standing, ...name), content: item.der });
      }
      removed.push(...files.flatMap((file) => pruned(file, (item) => byId.has(idOf(item)))));
    }
    const listed = new Set([...trustedCertificates, ...issuerCertificates].map(idOf));
    for (const file of await this.#rejectedFiles()) removed.push(...pruned(file, (item) => !listed.has(idOf(item))));
    return [...added, ...removed.filter(({ path }) => !added.some((change) => change.path === path))];
  }

  /** Keeps a refused certificate for an administrator to look at, and returns whether it is new. Calls must not overlap. */
  async keepRejected(certificate: Certificate): Promise<boolean> {
    const { files } = this.#context;
    const folder = this.#certsOf("rejected"), name = `${certificate.thumbprint}.der`;
    if (await files.stat(join(folder, name))) return false;
    await this.#store(folder, name, certificate.der);
    const others = (await files.list(folder)).filter((other) => other !== name).map((other) => join(folder, other));
    if (others.length < MAX_REJECTED) return true;
    const ages = new Map<string, number>();
    for (const path of others) ages.set(path, (await files.stat(path))?.modifiedMs ?? 0);
    others.sort((a, b) => ages.get(b)! - ages.get(a)!);
    for (const path of others.slice(MAX_REJECTED - 1)) await files.remove(path);
    return true;
  }

  get #watched(): WatchedFiles[] {
    return [...this.#folders.trusted, ...this.#folders.issuers];
  }

  #takeIn(): void {
    const [trusted, issuers] = [this.#filesOf("trusted"), this.#filesOf("issuers")];
    this.lists = {
      trustedCertificates: trusted.flatMap(({ certificates }) => certificates),
      trustedCrls: trusted.flatMap(({ revocationLists }) => revocationLists),
      issuerCertificates: issuers.flatMap(({ certificates }) => certificates),
      issuerCrls: issuers.flatMap(({ revocationLists }) => revocationLists),
    };
    Object.assign(this, flatten(this.lists));
    for (const file of [...trusted, ...issuers]) {
      if (file.problem && !this.#reported.has(file)) this.#context.log.warn(file.problem);
      this.#reported.add(file);
    }
  }

  #certsOf(standing: Standing): string {
    return join(this.path, standing, "certs");
  }

  #filesOf(standing: "trusted" | "issuers"): WatchedFile[] {
    return this.#folders[standing].flatMap(({ entries }) => entries);
  }

  async #rejectedFiles(): Promise<readonly WatchedFile[]> {
    const folder = new WatchedFiles(this.#context, this.#certsOf("rejected"));
    await folder.refresh();
    return folder.entries;
  }

  async #store(folder: string, name: string, der: Uint8Array): Promise<string> {
    await applyChanges(this.#context.files, [{ path: join(folder, name), content: der }]);
    return join(folder, name);
  }
}

function itemsOf({ certificates, revocationLists }: WatchedFile): Item[] {
  return [...certificates, ...revocationLists];
}

/** The change that takes what is not kept out of a file, if there is any. Whatever else the file holds stays in it. */
function pruned(file: WatchedFile, isKept: (item: Item) => boolean): FileChange[] {
  const items = itemsOf(file), kept = items.filter(isKept);
  if (kept.length === items.length) return [];
  const rest = [
    ...kept.map((item) => toPem("thumbprint" in item ? "CERTIFICATE" : "X509 CRL", item.der)),
    ...file.keys.filter((key) => typeof key === "string"),
  ];
  return [{ path: file.path, content: rest.join("") || undefined, mode: file.mode }];
}
