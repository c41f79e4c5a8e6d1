import assert from "node:assert/strict";
import { MemoryFiles } from "../../../../hal/files/memory_files.ts";
import { requestPower } from "../../../../mtc/deploy/install/power.ts";
import { until } from "../../../support/wait.ts";

Deno.test("a request for a reboot is a file, and is done when that has been taken", async () => {
  const files = new MemoryFiles({ "/run/mtcua/other": "" });
  const request = requestPower({ files, env: () => "/run/mtcua" }, "reboot");
  await until(() => files.stat("/run/mtcua/reboot"));
  await files.remove("/run/mtcua/reboot");
  await request;
  await assert.rejects(requestPower({ files, env: () => undefined }, "poweroff"), /cannot poweroff.*install --enable/);
});
