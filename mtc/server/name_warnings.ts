import { messageOf } from "../../hal/loop/logger.ts";
import { SchemaError } from "../base/toml/schema.ts";
import { locateMistake } from "../config/locate.ts";
import type { VariableDefinition } from "../device/definition.ts";
import { Line } from "../device/line/line.ts";
import type { PartContext } from "./part.ts";

/**
 * Checks the names in the configuration against the table of variables, and logs the warnings that `check` returns.
 * What it throws now is thrown on. The server starts before the host has been read, so if there are warnings, `check` is
 * asked again after that.
 */
export async function warnOfNames(
  context: PartContext,
  line: Line,
  check: (rows: VariableDefinition[]) => readonly SchemaError[],
): Promise<void> {
  const core = Line.coreOf(line), { log } = context;
  const find = (): readonly SchemaError[] => check(Array.from(core.variables.all(), ({ definition }) => definition));
  const warn = async (warnings: readonly SchemaError[]): Promise<void> => {
    for (const warning of warnings) log.warn(await locateMistake(context, warning));
  };
  const warnings = find();
  if (warnings.length === 0 || !core.openingSources) return await warn(warnings);
  core.openingSources.then(find)
    .then(warn, (error) => error instanceof SchemaError ? warn([error]) : Promise.reject(error))
    .catch((error) => log.error(`Cannot check the names in the configuration: ${messageOf(error)}`));
}
