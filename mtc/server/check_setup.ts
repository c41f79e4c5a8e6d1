import { messageOf, silentLogger } from "../../hal/loop/logger.ts";
import { SchemaError } from "../base/toml/schema.ts";
import { UsageError } from "../base/usage_error.ts";
import { checkAlarmTables } from "../config/alarm_checks.ts";
import { findLed } from "../config/alarm_leds.ts";
import { checkHistoryNames } from "../config/history.ts";
import type { Setup } from "../config/load.ts";
import { locateMistake } from "../config/locate.ts";
import { openPki } from "../config/pki.ts";
import { checkPubSubNames } from "../config/pubsub.ts";
import { SUPPLIED } from "../config/variable_names.ts";
import { loadBoard } from "../device/boards/load.ts";
import type { VariableDefinition } from "../device/definition.ts";
import type { Board } from "../device/device.ts";
import { definitionsFor } from "../device/line/line_core.ts";
import { readPassword, readTls } from "./parts/pubsub/credentials.ts";
import { applicationUriOf } from "./security.ts";

/**
 * Checks what a start would, short of opening a device or a port: the board, the names of variables, and each file that
 * the configuration names. It changes nothing. A mistake is a `UsageError`. It returns the warnings.
 */
export async function checkSetup(setup: Setup): Promise<string[]> {
  const { config, state: { files } } = setup;
  const board = await loadBoard(config.board, files);
  const locate = (mistake: SchemaError): Promise<string> => locateMistake({ ...setup, files }, mistake);
  const warnings = await checkNames(setup, board).catch(async (error: unknown) => {
    throw error instanceof SchemaError ? new UsageError(await locate(error)) : error;
  });
  await readPassword(files, config.pubsub.passwordFile);
  await readTls(files, config.pubsub);
  try {
    const identity = await (await openPki(setup, silentLogger)).own.load();
    if (identity) applicationUriOf(setup, identity);
  } catch (error) {
    throw new UsageError(messageOf(error));
  }
  return await Promise.all(warnings.map(locate));
}

/** Warnings about the host's variables are left to the start, which knows what the host has. */
async function checkNames({ config, state: { files } }: Setup, board: Board): Promise<SchemaError[]> {
  const variables = definitionsFor({ board, names: config.names });
  let imported: readonly VariableDefinition[] = [];
  if (config.nodeset.length > 0 || config.alarms.some(({ kind }) => kind === "node")) {
    imported = await (await import("./parts/nodeset/device_model.ts")).tryModels(files, config);
  }
  const warnings = checkAlarmTables(config.alarms.filter(({ name }) => !SUPPLIED.test(name)), [
    ...variables,
    ...imported,
  ]);
  for (const table of config.alarms) if (table.led !== undefined) findLed(variables, table);
  checkHistoryNames(config.history, variables);
  checkPubSubNames(config.pubsub, variables);
  return warnings;
}
