import { dirname, join } from "node:path";
import type { Files } from "../../../hal/files/files.ts";
import { makeDurableFolder, writeAtomically } from "../../../hal/files/whole_file.ts";
import { CONFIGURATION_FILE } from "../../config/load.ts";
import { LOCK_FILE, type StateFolder } from "../../base/state_folder.ts";
import { Refusal } from "../update/refusal.ts";
import { readChunks } from "../update/streams.ts";
import { SET_ASIDE_PREFIX } from "./format.ts";
import { unpack, type Unpacked } from "./unpack.ts";

const STAGING = "restore.tmp";

/** What a restore did. */
export interface Restored extends Unpacked {
  /** Where the configuration is now, if the backup had one. */
  readonly configPath: string | undefined;
  /** Where the files that it replaced are, if there were any. */
  readonly setAside: string | undefined;
}

/**
 * Replaces the state with a backup's, once all of that is verified. It deletes nothing. The configuration goes to
 * `configPath`, or into the state folder. If the power fails midway, running it again completes it.
 */
export async function restoreBackup(
  state: StateFolder,
  archive: AsyncIterable<Uint8Array>,
  configPath: string | undefined,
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
    const configTarget = unpacked.config && (configPath ?? state.pathOf(CONFIGURATION_FILE));
    await swapState(state, unpacked, aside);
    if (configTarget) await placeConfiguration(state, unpacked, configTarget, aside);
    return { ...unpacked, configPath: configTarget, setAside: await files.stat(aside) && aside };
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
  for (const name of unpacked.names.filter((name) => name === unpacked.config || name.startsWith("config/"))) {
    const [root, ...parts] = name.split("/");
    const from = root === "state" ? state.pathOf(...parts) : state.pathOf(STAGING, name);
    const to = name === unpacked.config ? target : join(dirname(target), ...parts);
    if (from === to) continue;
    if (await files.stat(to)) await copy(files, to, join(aside, "config", ...parts));
    await copy(files, from, to);
  }
}

async function copy(files: Files, from: string, to: string): Promise<void> {
  await makeDurableFolder(files, dirname(to));
  await writeAtomically(files, to, readChunks(files, from), (await files.stat(from))!.mode);
}
