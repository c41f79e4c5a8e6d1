import type { Files } from "../../hal/files/files.ts";
import { messageOf } from "../../hal/loop/logger.ts";
import type { SchemaError } from "../base/toml/schema.ts";

/**
 * Words a mistake in the configuration with its file, line and key. It is for those that show only once the board or a
 * model is loaded, such as a wrong name. The mistake's `keys` lead from the top of the file.
 */
export async function locateMistake(
  { files, configPath }: { readonly files: Files; readonly configPath: string | undefined },
  mistake: SchemaError,
): Promise<string> {
  if (configPath === undefined) return `${mistake.keys.join(".")}: ${mistake.message}`;
  const { readToml } = await import("../base/toml/toml.ts");
  const refuse = (): never => {
    throw mistake;
  };
  return await readToml(files, configPath, refuse).catch(messageOf);
}
