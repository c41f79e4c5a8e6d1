import type { Files } from "../../hal/files/files.ts";
import { messageOf } from "../../hal/loop/logger.ts";
import type { SchemaError } from "../base/toml/schema.ts";

/**
 * Words a mistake in the configuration with its file, line and key. It is for those that show only once the board or a
 * model is loaded, such as a wrong name. The mistake's `keys` lead from the top of the file.
 */
export async function locateMistake(
  { files, configPath, dropInPaths = [] }: {
    readonly files: Files;
    readonly configPath?: string;
    readonly dropInPaths?: readonly string[];
  },
  mistake: SchemaError,
): Promise<string> {
  const paths = [...configPath ? [configPath] : [], ...dropInPaths];
  if (paths.length === 0) return `${mistake.keys.join(".")}: ${mistake.message}`;
  const { parseLayers, readSource } = await import("../base/toml/toml.ts");
  const refuse = (): never => {
    throw mistake;
  };
  return await Promise.all(paths.map((path) => readSource(files, path)))
    .then((sources) => parseLayers(sources, refuse)).catch(messageOf);
}
