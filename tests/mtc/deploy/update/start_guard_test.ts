import assert from "node:assert/strict";
import type { Files } from "../../../../hal/files/files.ts";
import { silentLogger } from "../../../../hal/loop/logger.ts";
import { listenError } from "../../../../hal/net/address.ts";
import { UsageError } from "../../../../mtc/base/usage_error.ts";
import { handoverVariables, readHandover } from "../../../../mtc/deploy/update/handover.ts";
import { guardStart } from "../../../../mtc/deploy/update/start_guard.ts";
import { confirm } from "../../../../mtc/deploy/update/steps.ts";
import { boot, installed, PREFIX, slotsOn, update } from "../../../support/installation.ts";

const crash = () => Promise.reject(new TypeError("a bug"));

/** Boots, and ends that start as `serve` does. Returns the version that ran, or "-" if it gave way at once. */
async function start(files: Files, serve: () => Promise<number>, { bootId = "one", stopped = false } = {}) {
  const version = await boot(files);
  const slots = slotsOn(files);
  const env = handoverVariables(PREFIX, await slots.read(), 60);
  let ran = "-";
  await guardStart({
    slots,
    running: readHandover((name) => env[name])!,
    log: silentLogger,
    bootId,
    stop: stopped ? AbortSignal.abort() : new AbortController().signal,
    confirmWithinMs: () => Promise.resolve(0),
    hasAddress: () => true,
  }, () => (ran = version, serve())).catch(() => {});
  return ran;
}

async function starts(count: number, ...words: Parameters<typeof start>) {
  let versions = "";
  while (count-- > 0) versions += await start(...words);
  return versions;
}

async function withVersion2(isConfirmed: boolean) {
  const files = await installed();
  await update(files, "2");
  if (isConfirmed) await boot(files).then(() => confirm(slotsOn(files)));
  return files;
}

Deno.test("a confirmed version that crashes three times gives way to the fallback, which then stays", async () => {
  const files = await withVersion2(true);
  assert.equal(await starts(5, files, crash), "222-1");
  assert.match((await confirm(slotsOn(files))).rollback!.reason, /crashed 3 times in a row/);
  assert.equal(await starts(6, files, crash), "111111");
});

Deno.test("a fallback that cannot read what is stored hands back, for good", async () => {
  const files = await withVersion2(true);
  assert.equal(await starts(4, files, crash), "222-");
  assert.equal(await starts(3, files, () => Promise.reject(new UsageError("a newer format"))), "111");
  assert.equal(await starts(6, files, crash), "222222");
});

Deno.test("power cuts, orderly stops, a bad configuration and a taken port are no crashes", async () => {
  const files = await withVersion2(true);
  for (const bootId of "abcde") assert.equal(await start(files, crash, { bootId }), "2");
  const ends = [
    () => Promise.resolve(0),
    () => Promise.reject(new UsageError("mtcua.toml:1: unknown key")),
    () => Promise.reject(listenError({ host: "::1", port: 1 }, "address already in use")),
  ];
  for (const end of ends) assert.equal(await starts(4, files, end) + await starts(2, files, crash), "222222");
});

Deno.test("a missing listen address and a client's restart use no start of a trial, but a stop does", async () => {
  const files = await withVersion2(false);
  const noAddress = () => Promise.reject(listenError({ host: "10.0.0.7", port: 4840 }, "cannot assign"));
  assert.equal(await starts(5, files, noAddress) + await starts(5, files, () => Promise.resolve(0)), "2222222222");
  assert.equal(await starts(4, files, () => Promise.resolve(0), { stopped: true }), "2221");
});
