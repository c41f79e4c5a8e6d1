import { basename, dirname, join, relative } from "node:path";
import type { Files } from "../../../hal/files/files.ts";
import { makeDurableFolder, writeAtomically } from "../../../hal/files/whole_file.ts";
import { CONFIGURATION_FILE, dropInFolderOf, findDropIns } from "../../config/load.ts";
import { TRIAL_FILE } from "../../config/trial.ts";
import { LOCK_FILE, type StateFolder } from "../../base/state_folder.ts";
import { Refusal } from "../update/refusal.ts";
import { readChunks } from "../update/streams.ts";
import { SET_ASIDE_PREFIX } from "./format.ts";
import { ACCESS_NAMES, identityIn, ownKeysOf, placeTemplate, sharedPaths } from "./settings.ts";
import { unpack, type Unpacked } from "./unpack.ts";

const STAGING = "restore.tmp";

/** What a restore did. */
export interface Restored extends Unpacked {
  /** Where the configuration is now, if the backup had one. */
  readonly configPath: string | undefined;
  /** Where the files that it replaced are, if there were any. */
  readonly setAside: string | undefined;
}

/** What to restore, and where. */
export interface RestoreOptions {
  /** Where the configuration goes; by default into the state folder. */
  readonly configPath?: string;
  /** Takes only the configuration, the users and the trust list, and leaves this panel its key, name and past. */
  readonly settingsOnly?: boolean;
}

/**
 * Replaces the state with a backup's, once all of that is verified. It deletes nothing. If the power fails midway,
 * running it again completes it.
 */
export async function restoreBackup(
  state: StateFolder,
  archive: AsyncIterable<Uint8Array>,
  { configPath, settingsOnly }: RestoreOptions = {},
): Promise<Restored> {
  const { files } = state;
  const staging = state.pathOf(STAGING);
  const lock = await state.lock();
  try {
    await files.remove(staging);
    const unpacked = await unpack(files, archive, staging).catch((error: unknown) => {
      throw error instanceof Refusal ? new Refusal(`The backup is refused: ${error.message}`) : error;
    });
    const aside = await freeAsideFolder(state);
    const configTarget = configPath ?? state.pathOf(CONFIGURATION_FILE);
    if (settingsOnly) await placeSettings(state, unpacked, configTarget, aside);
    else {
      await swapState(state, unpacked, aside);
      if (unpacked.config) await placeConfiguration(state, unpacked, configTarget, aside);
    }
    return { ...unpacked, configPath: unpacked.config && configTarget, setAside: await files.stat(aside) && aside };
  } finally {
    await files.remove(staging).catch((): void => {});
    lock.release();
  }
}

async function freeAsideFolder(state: StateFolder): Promise<string> {
  for (let number = 1;; number++) {
    const path = state.pathOf(`${SET_ASIDE_PREFIX}${number}`);
    if (!await state.files.stat(path)) return path;
  }
}

/** The folder itself stays where it is: it may be a mount point, and it holds the lock. */
async function swapState(state: StateFolder, unpacked: Unpacked, aside: string): Promise<void> {
  const { files } = state;
  const stays = (name: string): boolean =>
    name === LOCK_FILE || name === STAGING || name.startsWith(SET_ASIDE_PREFIX) ||
    (name === CONFIGURATION_FILE && !unpacked.config);
  for (const name of (await files.list(state.path)).filter((name) => !stays(name))) {
    await makeDurableFolder(files, aside, 0o700);
    await files.rename(state.pathOf(name), join(aside, name));
    await files.syncFolder(aside);
  }
  const incoming = unpacked.names.filter((name) => name.startsWith("state/")).map((name) => name.split("/")[1]);
  for (const name of new Set(incoming.filter((name) => !stays(name)))) {
    await files.rename(state.pathOf(STAGING, "state", name), state.pathOf(name));
  }
  await files.syncFolder(state.path);
}

/** The files that a configuration names go beside it, as they were. */
async function placeConfiguration(
  state: StateFolder,
  unpacked: Unpacked,
  target: string,
  aside: string,
): Promise<void> {
  const { files } = state;
  for (
    const name of unpacked.names.filter((name) => isConfiguration(name, unpacked.config!) || name.startsWith("config/"))
  ) {
    const [root, ...parts] = name.split("/");
    const from = root === "state" ? state.pathOf(...parts) : state.pathOf(STAGING, name);
    const to = placeOf(name, unpacked.config!, target);
    if (from === to) continue;
    if (await files.stat(to)) await copy(files, to, join(aside, "config", ...parts));
    await copy(files, from, to);
  }
}

async function placeSettings(state: StateFolder, unpacked: Unpacked, target: string, aside: string): Promise<void> {
  const { files } = state, { names, config = `state/${CONFIGURATION_FILE}` } = unpacked;
  const staged = (name: string): string => state.pathOf(STAGING, name);
  const templates = names.filter((name) => isConfiguration(name, config));
  const named = await sharedPaths(files, templates.map(staged), dirname(config));
  const dropIns = await findDropIns(files, target);
  const ownKeys = await ownKeysOf(files, [target, ...dropIns, ...templates.map(staged)]);
  const own = await identityIn(files, [target, ...dropIns], ownKeys);
  const keepAside = async (path: string, name: string): Promise<void> => {
    if (await files.stat(path)) await copy(files, path, join(aside, name));
  };

  for (const name of names.filter((name) => named.has(name) && !name.startsWith("state/pki/own/"))) {
    await keepAside(placeOf(name, config, target), name);
    await copy(files, staged(name), placeOf(name, config, target));
  }
  // This panel's keys are written before any file that held them goes, so that a second run finds them too.
  await keepAside(target, config);
  await placeTemplate(files, templates.includes(config) ? staged(config) : undefined, target, ownKeys, own);
  for (const path of dropIns) {
    await keepAside(path, join(dropInFolderOf(config), basename(path)));
    await files.remove(path);
  }
  for (const name of templates.filter((name) => name !== config)) {
    await placeTemplate(files, staged(name), placeOf(name, config, target), ownKeys);
  }
  // The next start would lay the files of an unfinished trial over the template's.
  for (const name of [...ACCESS_NAMES, TRIAL_FILE]) {
    if (!await files.stat(state.pathOf(name))) continue;
    await makeDurableFolder(files, dirname(join(aside, "state", name)), 0o700);
    await files.rename(state.pathOf(name), join(aside, "state", name));
  }
  for (const name of names.filter((name) => ACCESS_NAMES.some((access) => `${name}/`.startsWith(`state/${access}/`)))) {
    await copy(files, staged(name), state.pathOf(relative("state", name)));
  }
}

/** Whether a file of a backup is its configuration `config`, or a drop-in file of that. */
function isConfiguration(name: string, config: string): boolean {
  return name === config || (dirname(name) === dropInFolderOf(config) && /\.toml$/i.test(name));
}

/** Where a file that lay beside the backup's configuration goes, when that goes to `target`. */
function placeOf(name: string, config: string, target: string): string {
  if (name === config) return target;
  if (dirname(name) === dropInFolderOf(config)) return join(dropInFolderOf(target), basename(name));
  return join(dirname(target), relative(dirname(config), name));
}

async function copy(files: Files, from: string, to: string): Promise<void> {
  await makeDurableFolder(files, dirname(to));
  await writeAtomically(files, to, readChunks(files, from), (await files.stat(from))!.mode);
}
