import { messageOf, silentLogger } from "../../hal/loop/logger.ts";
import { UsageError } from "../base/usage_error.ts";
import type { Setup } from "../config/load.ts";
import { openPki } from "../config/pki.ts";
import { loadBoard } from "../device/boards/load.ts";
import { readPassword, readTls } from "./parts/pubsub/credentials.ts";
import { applicationUriOf } from "./security.ts";

/**
 * Checks all that a start would, short of opening a device or a port: the board, and each file that the configuration
 * names. It changes nothing. A mistake is a `UsageError`.
 */
export async function checkSetup(setup: Setup): Promise<void> {
  const { config, state: { files } } = setup;
  await loadBoard(config.board, files);
  await readPassword(files, config.pubsub.passwordFile);
  await readTls(files, config.pubsub);
  try {
    const identity = await (await openPki(setup, silentLogger)).own.load();
    if (identity) applicationUriOf(setup, identity);
  } catch (error) {
    throw new UsageError(messageOf(error));
  }
}
