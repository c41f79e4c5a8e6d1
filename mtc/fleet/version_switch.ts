// Takes a panel from one version to another: the restart, the trial and its verdict.
import { messageOf } from "../../hal/loop/logger.ts";
import * as Id from "../../opcua/types/generated/ids.ts";
import { StatusError } from "../../opcua/types/status.ts";
import { MAX_CONFIRM_WITHIN_MS } from "../deploy/update/steps.ts";
import { type RemotePanel, SoakError } from "./remote_panel.ts";
import { beginInstallation, confirmTrial, requireUpdateState } from "./software_update.ts";
import type { HeldVersion, UpdateState } from "./update_state.ts";

/** How a version is switched to. */
export interface SwitchOptions {
  readonly force: boolean;
  /** How long the new version waits to be reached. It waits for the soak on top of that. */
  readonly reachWithinMs: number;
}

/** Whether `held` is the version `wanted`. */
export function isSameVersion(held: HeldVersion | null, wanted: HeldVersion): boolean {
  return held?.version === wanted.version && held.packageSha256 === wanted.packageSha256;
}

/**
 * Installs the pending or the fallback version, watches it and confirms it. Throws the reason if another version runs in
 * the end. Wherever this is cut off, the panel either has the version confirmed or goes back by itself.
 */
export async function switchVersion(panel: RemotePanel, wanted: HeldVersion, options: SwitchOptions): Promise<void> {
  const confirmWithinMs = Math.min(options.reachWithinMs + panel.soakMs, MAX_CONFIRM_WITHIN_MS);
  await beginInstallation(panel.client, wanted, { force: options.force, confirmWithinMs });
  panel.say(`Installing version ${wanted.version}, and waiting for the restart`);
  const { state, hasRestarted } = await settledState(panel).catch((error: unknown) => {
    throw new Error(`${messageOf(error)}. Unconfirmed, version ${wanted.version} rolls back`);
  });
  if (state.state === "error" || !isSameVersion(state, wanted)) throw new Error(`The update failed. ${state.message}`);
  if (!hasRestarted && state.state === "confirmed") panel.isUnchanged = true;
  if (state.state === "trial") await judgeTrial(panel, state, panel.soakMs);
}

/** Finishes the trial that an interrupted run has left. The time that the version has already run counts. */
export async function resumeTrial(panel: RemotePanel, state: UpdateState): Promise<void> {
  const times = await panel.client.read<Date>([Id.Server_ServerStatus_StartTime, Id.Server_ServerStatus_CurrentTime]);
  const [startMs, nowMs] = times.map(({ value }) => value.getTime());
  await judgeTrial(panel, state, Math.max(0, panel.soakMs - Math.max(0, nowMs - startMs)));
}

async function judgeTrial(panel: RemotePanel, onTrial: UpdateState, soakMs: number): Promise<void> {
  try {
    await panel.soak(soakMs);
  } catch (error) {
    if (!(error instanceof SoakError)) throw error;
    panel.say(`${error.message}; rolling it back`);
    const outcome = await giveUp(panel, onTrial).catch((): string => "Unconfirmed, the new version rolls back");
    throw new Error(`The update failed. ${error.message}. ${outcome}`);
  }
  // A version that was installed on the panel may have confirmed itself meanwhile.
  if ((await requireUpdateState(panel.client)).state === "trial") await confirmTrial(panel.client);
}

/** The panel would go back by itself, but only once the trial has run out. Returns its words when it is back. */
async function giveUp(panel: RemotePanel, onTrial: UpdateState): Promise<string> {
  for (const endMs = performance.now() + panel.waitMs; performance.now() < endMs;) {
    const { state } = await settledState(panel);
    if (!isSameVersion(state, onTrial)) return state.message;
    if (state.state !== "trial" || !state.fallback) break;
    await beginInstallation(panel.client, state.fallback, { force: false, confirmWithinMs: 0 }).catch((error) => {
      if (panel.client.state === "connected") throw error;
    });
  }
  throw new Error("The panel has not gone back");
}

/** The state once nothing is being installed, through as many restarts as that takes. */
async function settledState(panel: RemotePanel): Promise<{ state: UpdateState; hasRestarted: boolean }> {
  const endMs = performance.now() + panel.waitMs;
  for (let hasRestarted = false; performance.now() < endMs; await panel.pause(200)) {
    try {
      const state = await requireUpdateState(panel.client);
      if (state.state !== "installing") return { state, hasRestarted };
    } catch (error) {
      if (!(error instanceof StatusError)) throw error;
      await panel.reconnect({ waitMs: endMs - performance.now() });
      hasRestarted = true;
    }
  }
  throw new Error("Gave up waiting for the panel: it has not restarted");
}
