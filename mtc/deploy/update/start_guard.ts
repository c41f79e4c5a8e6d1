// What a version does about its own starts. Boot stages in the field count only the starts of a trial, and never change.
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { FileError } from "../../../hal/files/files.ts";
import { JsonFile } from "../../../hal/files/json_file.ts";
import { type Logger, messageOf } from "../../../hal/loop/logger.ts";
import { storedFormat } from "../../base/state_folder.ts";
import * as s from "../../base/toml/schema.ts";
import { UsageError } from "../../base/usage_error.ts";
import type { Handover } from "./handover.ts";
import type { Slots } from "./slots.ts";
import { fallBackAfterCrashes, returnTrialStart } from "./steps.ts";

/** How many starts in a row may end in an early crash before the fallback is tried. */
const MAX_CRASHES = 3;

/** Below the hang timeout of a trial, whose alarm is still running. */
const ADDRESS_WAIT_MS = 30_000;
const ADDRESS_POLL_MS = 500;

const FORMAT = storedFormat(1, s.table({ generation: s.number(), boot: s.text(), unfinished: s.number() }));

/** What a `guardStart` needs. */
export interface GuardOptions {
  readonly slots: Slots;
  readonly running: Handover;
  readonly log: Logger;
  /** Tells one boot of the PC from the next, because a power cut is no crash. */
  readonly bootId: string;
  /** Aborts when the process is told to stop from outside. */
  readonly stop: AbortSignal;
  /** How long the fallback gets to be confirmed; 0 if it confirms itself. */
  confirmWithinMs(): Promise<number>;
  /** Whether this machine has an address yet. */
  hasAddress(host: string): boolean;
}

/**
 * Runs `serve`, and returns its exit status. A confirmed version that keeps crashing gives way to the fallback instead. A
 * start that ends at a client's request, or for want of the listen address, does not count against a trial.
 */
export async function guardStart(options: GuardOptions, serve: () => Promise<number>): Promise<number> {
  const { slots, running, log, stop } = options;
  const quietly = (step: Promise<unknown>): Promise<unknown> =>
    step.catch((error: unknown) => log.warn(`This start is not recorded: ${messageOf(error)}`));
  if (await quietly(countStart(options)) === "fell back") return 0;
  try {
    const status = await serve();
    if (status === 0 && !stop.aborted) await quietly(returnTrialStart(slots, running.generation));
    if (status === 0 || stop.aborted) await quietly(forgetStarts(slots));
    return status;
  } catch (error) {
    const address = /^Cannot listen on \[?(.+?)\]?:\d+: this machine has no such address/.exec(messageOf(error))?.[1];
    const isSurroundings = error instanceof UsageError || error instanceof FileError ||
      /^Cannot listen on | is in use by another server/.test(messageOf(error));
    if (isSurroundings) await quietly(forgetStarts(slots));
    if (address !== undefined) {
      await quietly(returnTrialStart(slots, running.generation));
      await waitForAddress(options, address);
    }
    throw error;
  }
}

/** The version has run for long enough, or has ended in order. */
export function forgetStarts(slots: Slots): Promise<void> {
  return slots.files.remove(startsPath(slots));
}

/** A crash leaves no word, so each start is noted as one until it turns out otherwise. */
async function countStart(options: GuardOptions): Promise<"fell back" | undefined> {
  const { slots, running: { generation, version }, bootId: boot, log } = options;
  const file = new JsonFile(slots.files, startsPath(slots), FORMAT);
  const last = await file.load().catch((): undefined => undefined);
  const crashes = last?.generation === generation && last.boot === boot ? last.unfinished : 0;
  if (crashes >= MAX_CRASHES) {
    const reason = `it crashed ${crashes} times in a row soon after its start`;
    if (await fallBackAfterCrashes(slots, generation, reason, await options.confirmWithinMs())) {
      log.warn(`Rolling back from version ${version}: ${reason}`);
      return "fell back";
    }
  }
  await file.save({ generation, boot, unfinished: crashes + 1 });
  return undefined;
}

async function waitForAddress({ log, stop, running, hasAddress }: GuardOptions, host: string): Promise<void> {
  log.warn(`Waiting for this machine to get the address ${host}`);
  const endMs = performance.now() + Math.min(ADDRESS_WAIT_MS, running.hangTimeoutS * 500 || Infinity);
  while (!hasAddress(host) && !stop.aborted && performance.now() < endMs) await sleep(ADDRESS_POLL_MS);
}

function startsPath({ layout }: Slots): string {
  return join(layout.slots, "starts.json");
}
