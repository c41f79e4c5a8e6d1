import {
  activeOf,
  type BootRecord,
  describeRecord,
  describeRollback,
  fallbackOf,
} from "../../deploy/update/boot_record.ts";
import { Refusal } from "../../deploy/update/refusal.ts";
import type { Slots } from "../../deploy/update/slots.ts";
import * as steps from "../../deploy/update/steps.ts";
import { readChunks, sizeOf } from "../../deploy/update/streams.ts";
import { Upload } from "../../deploy/update/upload.ts";
import { type Command, defineCommand, JSON_FLAG } from "../command.ts";
import { withProgress } from "../progress.ts";
import { parseWait } from "../client/time.ts";
import { PREFIX_FLAG, slotsAt } from "./update_flags.ts";

const RESTART = "systemctl restart mtcua";

export const install: Command = defineCommand({
  args: "FILE",
  flags: {
    prefix: PREFIX_FLAG,
    confirmTimeout: {
      value: "DURATION",
      parse: parseWait,
      help: "Roll back unless confirmed this soon after the start (default: it confirms itself)",
    },
    force: { help: "Accept an older version, or an armed watchdog that cannot be disarmed" },
  },
  details: "A confirmed version keeps serving. The new version starts, on trial, at the next restart.",
  examples: ["update install mtcua-1.4.0.tar --prefix /opt/mtcua"],
  async run(host): Promise<void> {
    const { args: [path], flags: { prefix, confirmTimeout, force }, files, out, err } = host;
    const slots = slotsAt(host, prefix);
    if (!force) await checkWatchdog(slots);
    const upload = await Upload.start(slots, force);
    try {
      for await (const chunk of withProgress(err, "Verifying", await sizeOf(files, path), readChunks(files, path))) {
        await upload.write(chunk);
      }
      const release = await upload.commit();
      const { active } = await steps.installPending(slots, release, { confirmWithinMs: confirmTimeout ?? 0, force });
      out.line(`Version ${release.version} is in slot ${active}, and goes on trial at the next start: ${RESTART}`);
    } finally {
      await upload.discard();
    }
  },
});

export const status: Command = defineCommand({
  flags: { prefix: PREFIX_FLAG, json: JSON_FLAG },
  async run(host): Promise<void> {
    const record = await slotsAt(host, host.flags.prefix).read();
    if (host.flags.json) host.out.json(statusOf(record));
    else host.out.table(statusRows(record));
  },
});

export const confirm: Command = defineCommand({
  flags: { prefix: PREFIX_FLAG },
  async run(host): Promise<void> {
    const slots = slotsAt(host, host.flags.prefix);
    const before = await slots.read();
    const record = await steps.confirm(slots);
    const { version } = activeOf(record);
    if (before.trial) return host.out.line(`Version ${version} is confirmed`);
    if (record.rollback) throw new Refusal(`Nothing is on trial: ${describeRollback(record.rollback)}`);
    host.out.line(`Version ${version} is confirmed already`);
  },
});

export const rollback: Command = defineCommand({
  flags: { prefix: PREFIX_FLAG, force: { help: "Accept an armed watchdog that cannot be disarmed" } },
  details:
    "A version on trial is dropped, and stops. A confirmed one becomes the fallback, and runs until the restart.",
  async run(host): Promise<void> {
    const slots = slotsAt(host, host.flags.prefix);
    if (!host.flags.force) await checkWatchdog(slots);
    const record = await steps.rollBack(slots, "mtcua update rollback was run");
    host.out.line(`Rolled back to version ${activeOf(record).version}, from the next start: ${RESTART}`);
  },
});

async function checkWatchdog(slots: Slots): Promise<void> {
  await slots.read();
  const lock = await slots.files.lock(slots.layout.watchdogLock);
  if (!lock) throw new Refusal(steps.WATCHDOG_IN_THE_WAY);
  lock.release();
}

function statusOf(record: BootRecord): Record<string, unknown> {
  return {
    ...activeOf(record),
    slot: record.active,
    state: record.trial ? "trial" : "confirmed",
    trial: record.trial ?? null,
    fallback: fallbackOf(record) ?? null,
    pending: record.pending ?? null,
    rollback: record.rollback ?? null,
  };
}

function statusRows(record: BootRecord): string[][] {
  const rows = [["Active:", describeRecord(record)], ["Fallback:", fallbackOf(record)?.version ?? "none"]];
  if (record.pending) rows.push(["Pending:", `${record.pending.version}, uploaded but not installed`]);
  if (record.rollback) rows.push(["Rollback:", describeRollback(record.rollback)]);
  return rows;
}
