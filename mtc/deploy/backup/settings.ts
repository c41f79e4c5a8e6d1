// Making a panel from another one's backup: it gets the settings, and stays itself.
import { dirname, join } from "node:path";
import { makeDurableFolder, writeAtomically } from "../../../hal/files/whole_file.ts";
import type { Files } from "../../../hal/files/files.ts";
import { isLoopback, isWildcard } from "../../../hal/net/address.ts";
import { fold, isTable } from "../../base/toml/schema.ts";
import { documentOf, formatToml, merge, readSource } from "../../base/toml/toml.ts";
import { parseListen } from "../../config/configuration.ts";

type Document = Record<string, unknown>;

/** The keys that say which panel this is. */
const OWN_KEYS: readonly string[] = [
  "state",
  "nameplate",
  "pubsub.name",
  "pubsub.multicast_interface",
  "pubsub.certificate_file",
  "pubsub.key_file",
  "security.application_uri",
  "security.hosts",
  "security.certificate",
  "security.private_key",
  "security.key_password_file",
].map(fold);

/** The files and folders of the state that say who may log in, and who is trusted. */
export const ACCESS_NAMES: readonly string[] = ["users.json", "pki/trusted", "pki/issuers"];

/** A configuration's keys that are the same for every panel, and those that belong to one. */
function splitIdentity(
  document: Document,
  ownKeys: readonly string[],
  prefix: string = "",
): { shared: Document; own: Document } {
  const shared = new Map<string, unknown>(), own = new Map<string, unknown>();
  for (const [key, value] of Object.entries(document)) {
    const path = prefix + fold(key);
    if (ownKeys.includes(path)) own.set(key, value);
    else if (prefix === "" && isTable(value)) {
      const inner = splitIdentity(value, ownKeys, `${path}.`);
      shared.set(key, inner.shared);
      if (Object.keys(inner.own).length > 0) own.set(key, inner.own);
    } else shared.set(key, value);
  }
  return { shared: Object.fromEntries(shared), own: Object.fromEntries(own) };
}

/**
 * Writes a template's configuration file to `target`, with the keys of this panel in place of the template's own.
 * The text stays as it is, comments included, when neither has such keys.
 */
export async function placeTemplate(
  files: Files,
  template: string | undefined,
  target: string,
  ownKeys: readonly string[],
  own: Document = {},
): Promise<void> {
  const source = template === undefined ? { path: target, text: "" } : await readSource(files, template);
  const { shared, own: foreign } = splitIdentity(documentOf(source), ownKeys);
  const isPlain = Object.keys({ ...own, ...foreign }).length === 0;
  await makeDurableFolder(files, dirname(target), 0o700);
  await writeAtomically(files, target, isPlain ? source.text : formatToml(merge(shared, own)), 0o600);
}

/**
 * The keys that a panel keeps, given its configuration files and the template's. It keeps `listen` if either names one
 * address: the template's is not this panel's, and with no key at all nobody could reach it.
 */
export async function ownKeysOf(files: Files, paths: readonly string[]): Promise<readonly string[]> {
  const entries = (await documentsAt(files, paths)).flatMap(Object.entries);
  const isOwn = entries.some(([key, value]) => fold(key) === "listen" && namesOneAddress(value));
  return isOwn ? [...OWN_KEYS, "listen"] : OWN_KEYS;
}

/** What some configuration files give for the keys that belong to one panel. */
export async function identityIn(
  files: Files,
  paths: readonly string[],
  ownKeys: readonly string[],
): Promise<Document> {
  return (await documentsAt(files, paths)).map((document) => splitIdentity(document, ownKeys).own).reduce(merge, {});
}

/** Every text in the shared keys of some configuration files, as a path from `folder`. Some of them name files. */
export async function sharedPaths(files: Files, paths: readonly string[], folder: string): Promise<Set<string>> {
  const textsIn = (value: unknown): string[] =>
    typeof value === "string"
      ? [value]
      : typeof value === "object" && value
      ? Object.values(value).flatMap(textsIn)
      : [];
  const documents = await Promise.all(paths.map(async (path) => documentOf(await readSource(files, path))));
  return new Set(
    documents.flatMap((each) => textsIn(splitIdentity(each, OWN_KEYS).shared)).map((text) => join(folder, text)),
  );
}

/** A file that is absent or broken has no keys. */
function documentsAt(files: Files, paths: readonly string[]): Promise<Document[]> {
  return Promise.all(paths.map((path) => readSource(files, path).then(documentOf).catch((): Document => ({}))));
}

function namesOneAddress(listen: unknown): boolean {
  try {
    const { host } = parseListen(`${listen}`);
    return !isWildcard(host) && !isLoopback(host);
  } catch {
    return false;
  }
}
