import { join } from "node:path";
import type { Files } from "../../hal/files/files.ts";
import { defaultStatePath, StateFolder } from "../base/state_folder.ts";
import { type Configuration, configurationSchema } from "./configuration.ts";

/** The configuration file that is read from the state folder when no other is named. */
export const CONFIGURATION_FILE = "mtcua.toml";

/** A configuration, and where it and the state are. */
export interface Setup {
  readonly config: Configuration;
  /** Undefined when there is no file, and the defaults hold. */
  readonly configPath: string | undefined;
  readonly state: StateFolder;
}

/** Finds the configuration and the state folder from the flags `--config` and `--state`. It makes nothing. */
export async function loadSetup(
  { files, env }: { readonly files: Files; env(name: string): string | undefined },
  flags: { readonly config?: string; readonly state?: string },
): Promise<Setup> {
  const statePath = flags.state ?? defaultStatePath(env);
  const usualPath = join(statePath, CONFIGURATION_FILE);
  const configPath = flags.config ?? (await files.stat(usualPath) ? usualPath : undefined);
  const config = configPath === undefined
    ? configurationSchema({}, { keys: [], folder: "." })
    : await (await import("../base/toml/toml.ts")).readToml(files, configPath, configurationSchema);
  return { config, configPath, state: new StateFolder(files, flags.state ?? config.state ?? statePath) };
}
