import { join } from "node:path";
import { type Files, isMissing } from "../../hal/files/files.ts";
import { defaultStatePath, StateFolder } from "../base/state_folder.ts";
import type { PathListener } from "../base/toml/toml.ts";
import { type Configuration, configurationSchema } from "./configuration.ts";

/** The configuration file that is read from the state folder when no other is named. */
export const CONFIGURATION_FILE = "mtcua.toml";

/** A configuration, and where it and the state are. */
export interface Setup {
  readonly config: Configuration;
  /** Undefined when there is no such file. */
  readonly configPath: string | undefined;
  /** The drop-in files, in the order in which they were laid over it. */
  readonly dropInPaths: readonly string[];
  readonly state: StateFolder;
}

/** What a configuration is found with. */
export interface SetupSource {
  readonly files: Files;
  env(name: string): string | undefined;
}

/** The flags `--config` and `--state`. */
export interface SetupFlags {
  readonly config?: string;
  readonly state?: string;
}

/** The folder of drop-in files that belongs to a configuration file. */
export function dropInFolderOf(configPath: string): string {
  return `${configPath}.d`;
}

/** Where the configuration file is, or would be. */
export function configPathOf({ configPath, state }: Setup): string {
  return configPath ?? state.pathOf(CONFIGURATION_FILE);
}

/** Finds the configuration and the state folder. It makes nothing. */
export async function loadSetup({ files, env }: SetupSource, flags: SetupFlags, onPath?: PathListener): Promise<Setup> {
  const statePath = flags.state ?? defaultStatePath(env);
  const path = flags.config ?? join(statePath, CONFIGURATION_FILE);
  const configPath = flags.config ?? (await files.stat(path) && path);
  const dropInPaths = await findDropIns(files, path);
  let config: Configuration;
  if (configPath === undefined && dropInPaths.length === 0) config = configurationSchema({}, { keys: [], folder: "." });
  else {
    const { parseLayers, readSource } = await import("../base/toml/toml.ts");
    const sources = [configPath === undefined ? { path, text: "" } : await readSource(files, path)];
    for (const dropIn of dropInPaths) sources.push(await readSource(files, dropIn));
    config = parseLayers(sources, configurationSchema, onPath);
  }
  return { config, configPath, dropInPaths, state: new StateFolder(files, flags.state ?? config.state ?? statePath) };
}

/** The drop-in files of a configuration file, in the order of their names. */
export async function findDropIns(files: Files, configPath: string): Promise<string[]> {
  const folder = dropInFolderOf(configPath);
  const names = await files.list(folder).catch((error: unknown): string[] => {
    if (isMissing(error)) return [];
    throw error;
  });
  // Editors leave hidden files beside the one that is open.
  return names.filter((name) => /^[^.~].*\.toml$/i.test(name)).map((name) => join(folder, name));
}
