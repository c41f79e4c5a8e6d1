// What a configuration that comes from afar may not do.
import { resolve, sep } from "node:path";
import type { Files } from "../../hal/files/files.ts";
import { overlayFiles } from "../../hal/files/overlay_files.ts";
import type { StateFolder } from "../base/state_folder.ts";
import { fold, isTable } from "../base/toml/schema.ts";
import { documentOf, parseLayers, type PathListener, readSource } from "../base/toml/toml.ts";
import { UsageError } from "../base/usage_error.ts";
import { isBuiltInBoard } from "../device/boards/names.ts";
import { configurationSchema } from "./configuration.ts";
import { CONFIGURATION_FILE, loadSetup, type Setup, type SetupSource } from "./load.ts";
import type { SentFiles } from "./trial.ts";

/** The kinds of device that boards are reached through. Writing to any other could change a disk or the update keys. */
const BOARD_DEVICE = /^\/dev\/(port|tty[A-Za-z]+\d+|i2c-\d+|watchdog\d*|(serial|input)\/.+)$/;
/** The keys of a board file that name something in the file system. */
const PATH_KEY = /^(device|root|file|path)$/;

/**
 * The setup as it would be with the sent files in place. They may name no file outside the state folder, nor another
 * state folder. Files that are on the panel already were put there by its owner, and are trusted.
 */
export async function loadSentSetup(
  { files: real, env }: SetupSource,
  { state, configPath }: { readonly state: StateFolder; readonly configPath: string },
  sent: SentFiles,
): Promise<Setup> {
  const files = overlayFiles(real, sent);
  const flags = { state: state.path, config: await files.stat(configPath) && configPath };
  const named = new Set<string>();
  const onPath: PathListener = (path, source) => {
    named.add(path);
    if (!sent.has(resolve(source.path)) || path === state.path || isInside(state, path)) return;
    throw new Error(`${path} is outside the state folder ${state.path}; only the panel's shell can name such a file`);
  };
  const setup = await loadSetup({ files, env }, flags, onPath);
  await checkCoveredKeys(files, [configPath, ...setup.dropInPaths], sent, onPath);
  const present = await loadSetup({ files: real, env }, { ...flags, config: await real.stat(configPath) && configPath })
    .catch((): undefined => undefined);
  if (![undefined, state.path, present?.config.state].includes(setup.config.state)) {
    throw new UsageError(`state: the state folder is ${state.path}, and cannot be changed from afar`);
  }
  const isFoundByKey = present?.config.state === state.path && configPath !== state.pathOf(CONFIGURATION_FILE);
  if (isFoundByKey && setup.config.state === undefined) {
    throw new UsageError(`state: keep the line state = ${JSON.stringify(state.path)}; the users and keys are there`);
  }
  const stranger = [...sent.keys()].slice(1).find((path) => !named.has(path));
  if (stranger) throw new UsageError(`${stranger} was sent, but the configuration does not name it`);
  if (setup.config.board !== present?.config.board || sent.has(setup.config.board)) {
    const allowed = await pathsOfBoard(real, state, present?.config.board).catch((): string[] => []);
    for (const path of await pathsOfBoard(files, state, setup.config.board)) {
      if (BOARD_DEVICE.test(path) || allowed.includes(path)) continue;
      throw new UsageError(
        `${setup.config.board} names ${path}; only the panel's shell can give it such a device or file`,
      );
    }
  }
  return setup;
}

/**
 * A key that a later drop-in file covers comes into force when that file goes, and would then pass for the owner's. So
 * each sent layer is also read on top of all others.
 */
async function checkCoveredKeys(
  files: Files,
  layers: readonly string[],
  sent: SentFiles,
  onPath: PathListener,
): Promise<void> {
  const sources = await Promise.all(
    layers.map(async (path) => await files.stat(path) ? await readSource(files, path) : { path, text: "" }),
  );
  for (const source of sources.slice(0, -1).filter(({ path }) => sent.has(resolve(path)))) {
    parseLayers([...sources, source], configurationSchema, onPath);
  }
}

function isInside(state: StateFolder, path: string): boolean {
  return path.startsWith(state.path + sep);
}

/** What a board file names in the file system. A root for `sys` and `proc` that is harmless is left out. */
async function pathsOfBoard(files: Files, state: StateFolder, board: string | undefined): Promise<string[]> {
  if (board === undefined || isBuiltInBoard(board)) return [];
  const pathsIn = (value: unknown, key: string): string[] => {
    if (typeof value === "string") {
      const path = resolve(board, "..", value);
      const isHarmless = fold(key) === "root" && (path === "/" || isInside(state, path));
      return PATH_KEY.test(fold(key)) && !isHarmless ? [path] : [];
    }
    if (Array.isArray(value)) return value.flatMap((each) => pathsIn(each, key));
    return isTable(value) ? Object.entries(value).flatMap(([inner, each]) => pathsIn(each, inner)) : [];
  };
  return pathsIn(documentOf(await readSource(files, board)), "");
}
