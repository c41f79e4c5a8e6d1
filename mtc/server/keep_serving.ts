import { overlayFiles } from "../../hal/files/overlay_files.ts";
import { messageOf } from "../../hal/loop/logger.ts";
import type { StreamLogger } from "../../hal/loop/stream_logger.ts";
import type { Configuration } from "../config/configuration.ts";
import { loadSetup, type SetupFlags } from "../config/load.ts";
import { ConfigurationTrial, TRIAL_FILE } from "../config/trial.ts";
import { type Ending, serve, type Surroundings } from "./serve.ts";

/** What the `serve` command has. */
export interface Launch extends Pick<Surroundings, "files" | "env" | "runSelf" | "print"> {
  readonly flags: SetupFlags;
  /** Lays the other flags over a configuration. */
  withFlags(config: Configuration): Configuration;
  readonly log: StreamLogger;
}

/** Serves through every restart that stays in this process, and returns the exit status. */
export async function keepServing(launch: Launch, stop: AbortSignal): Promise<number> {
  // Clients could not follow a restart to another free port.
  let chosenPort = 0;
  const print = (line: string): void => {
    chosenPort = Number(/^listening on \S+:(\d+)$/.exec(line)?.[1] ?? chosenPort);
    launch.print(line);
  };
  const withFlags = (given: Configuration): Configuration => {
    const config = launch.withFlags(given);
    return { ...config, listen: { ...config.listen, port: config.listen.port || chosenPort } };
  };
  for (;;) {
    const { exitStatus, startsAgain } = await serveOnce({ ...launch, print, withFlags }, stop);
    if (!startsAgain || stop.aborted) return exitStatus;
  }
}

/** Reads the configuration, which may be one on trial, and serves with it. */
async function serveOnce(launch: Launch, stop: AbortSignal): Promise<Ending> {
  const { env, flags, log } = launch;
  let setup = await loadSetup(launch, flags);
  const trial = new ConfigurationTrial(setup.state, log);
  const hasRecord = await launch.files.stat(setup.state.pathOf(TRIAL_FILE)) !== undefined;
  if (hasRecord) {
    // A second server that is started by mistake must not end the trial of the first.
    const lock = await setup.state.lockIfWritable();
    await trial.begin();
    lock?.release();
  }
  try {
    const files = hasRecord ? overlayFiles(launch.files, trial.overlay) : launch.files;
    if (hasRecord) setup = await loadSetup({ files, env }, flags);
    const config = launch.withFlags(setup.config);
    log.level = config.logLevel;
    return await serve({ ...launch, ...setup, config, files, trial, recentLog: log.recent }, stop);
  } catch (error) {
    if (!trial.isRunning) throw error;
    const reason = `it did not start: ${messageOf(error)}`;
    await trial.rollBack(reason);
    return { reason, exitStatus: 0, startsAgain: true };
  }
}
