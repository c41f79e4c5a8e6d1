import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { systemFiles } from "../../hal/files/system_files.ts";
import { shellWord } from "../../mtc/deploy/install/templates.ts";
import { installPanel } from "../support/installed_panel.ts";
import { type Peer, startPeerClient } from "../support/peer_client.ts";
import { runCommand } from "../support/host.ts";
import { program } from "../support/program.ts";
import { tempFolder } from "../support/temp.ts";
import { until } from "../support/wait.ts";

const ignore = Deno.build.os !== "linux";
const PASSWORD = "correct horse battery";
const CONFIG = 'shutdown_delay_ms = 2000\n[security]\nwaive = ["trust"]\n';

/** An image that runs the program under test. Its comment makes a package several blocks long. */
function imageIn(folder: ReturnType<typeof tempFolder>) {
  const path = folder.write(
    "image",
    `#!/bin/sh\nexec ${program().map(shellWord).join(" ")} "$@"\n#${"x".repeat(150_000)}\n`,
  );
  Deno.chmodSync(path, 0o755);
  return path;
}

/** Logs in, and keeps what a DI client needs. It finds every node by its standard browse path. */
async function logIn({ ua, connect, kept }: Peer, url: string, userName: string, password: string, mode: string) {
  const session = await connect(url, {
    securityMode: ua.coerceMessageSecurityMode(mode),
    securityPolicy: ua.SecurityPolicy.Basic256Sha256,
  }, { type: ua.UserTokenType.UserName, userName, password });
  const find = kept.find = async (path: string, from = "ns=2;s=MTC") => {
    const { targets } = await session.translateBrowsePath(ua.makeBrowsePath(from, path));
    return targets![0].targetId;
  };
  kept.read = async (path: string) => {
    const { value } = (await session.read({ nodeId: await find(`/3:SoftwareUpdate${path}`) })).value;
    return value?.text ?? value;
  };
  kept.call = async (object: string, method: string, ...inputArguments: object[]) => {
    const objectId = await find(`/3:SoftwareUpdate${object}`);
    return await session.call({ objectId, methodId: await find(method, objectId.toString()), inputArguments });
  };
  kept.generate = () =>
    kept.call("/3:Loading/3:FileTransfer", "/GenerateFileForWrite", { dataType: ua.DataType.Int32, value: 1 });
}

Deno.test("node-opcua uploads, installs and confirms with the DI methods alone", { ignore }, async (t) => {
  using folder = tempFolder();
  const image = imageIn(folder);
  await using panel = await installPanel(image, CONFIG);
  await using peer = await startPeerClient();
  await panel.command(["user", "add", "ada", "--role", "admin"], PASSWORD);
  await panel.command(["user", "add", "otto", "--role", "operator"], PASSWORD);
  const path = await panel.pack(image, "2.0.0");
  await panel.start();

  await t.step("only an administrator on an encrypted channel may", async () => {
    const refusals = [["otto", "SignAndEncrypt", "BadUserAccessDenied"], [
      "ada",
      "Sign",
      "BadSecurityModeInsufficient",
    ]];
    for (const [user, mode, status] of refusals) {
      await peer.run(logIn, panel.url, user, PASSWORD, mode);
      const results = await peer.run(async ({ ua, session, kept, client }) => {
        const nodeId = await kept.find("/3:SoftwareUpdate/3:Confirmation/3:ConfirmationTimeout");
        const value = { value: { dataType: ua.DataType.Double, value: 1 } };
        const statuses = [
          (await kept.generate()).statusCode,
          (await kept.call("/3:Confirmation", "/3:Confirm")).statusCode,
          (await kept.call("/3:Installation", "/3:InstallSoftwarePackage")).statusCode,
          await session.write({ nodeId, attributeId: ua.AttributeIds.Value, value }),
        ];
        await client.disconnect();
        return statuses.map(({ name }) => name);
      });
      assert.deepEqual(results, Array(4).fill(status));
    }
  });

  await t.step("upload and install", async () => {
    await peer.run(logIn, panel.url, "ada", PASSWORD, "SignAndEncrypt");
    const events = await peer.run(async ({ ua, session, kept }, path) => {
      const { DataType } = ua;
      const events: string[] = [];
      const subscription = await session.createSubscription2({
        requestedPublishingInterval: 20,
        publishingEnabled: true,
      });
      const filter = ua.constructEventFilter(["EventType", "Message", "ToState"]);
      const item = await subscription.monitor(
        { nodeId: "i=2253", attributeId: ua.AttributeIds.EventNotifier },
        { filter, queueSize: 100 },
        ua.TimestampsToReturn.Neither,
      );
      item.on("changed", (fields) => {
        const [type, message, state] = (fields as unknown as { value: { value: number; text: string } }[]).map((f) =>
          f.value
        );
        if (type.value === 2311) events.push(state.text);
        if (type.value === 2127 && message.text.includes("version")) events.push(message.text);
      });

      const bytes = await Deno.readFile(path);
      const [file, handle] = (await kept.generate()).outputArguments;
      const blockSize = await kept.read("/3:Loading/3:WriteBlockSize");
      for (let at = 0; at < bytes.length; at += blockSize) {
        const data = { dataType: DataType.ByteString, value: Buffer.from(bytes.subarray(at, at + blockSize)) };
        const methodId = ua.resolveNodeId("FileType_Write");
        const { statusCode } = await session.call({ objectId: file.value, methodId, inputArguments: [handle, data] });
        assert.equal(statusCode.name, "Good");
      }
      assert.equal((await kept.call("/3:Loading/3:FileTransfer", "/CloseAndCommit", handle)).statusCode.name, "Good");

      const name = [
        { dataType: DataType.String, value: await kept.read("/3:Loading/3:PendingVersion/3:ManufacturerUri") },
        { dataType: DataType.String, value: await kept.read("/3:Loading/3:PendingVersion/3:SoftwareRevision") },
        { dataType: DataType.String, arrayType: ua.VariantArrayType.Array, value: [] },
      ];
      assert.equal((await kept.call("/3:Loading", "/3:GetUpdateBehavior", ...name)).outputArguments[0].value, 3);
      const nodeId = await kept.find("/3:SoftwareUpdate/3:Confirmation/3:ConfirmationTimeout");
      const value = { value: { dataType: DataType.Double, value: 600_000 } };
      assert.equal((await session.write({ nodeId, attributeId: ua.AttributeIds.Value, value })).name, "Good");
      const hash = { dataType: DataType.ByteString, value: Buffer.from(await crypto.subtle.digest("SHA-256", bytes)) };
      const installed = await kept.call("/3:Installation", "/3:InstallSoftwarePackage", ...name, hash);
      assert.equal(installed.statusCode.name, "Good");
      await until(() => events.length >= 3, () => `${events}`);
      return events;
    }, path);
    assert.deepEqual(events, ["Uploaded version 2.0.0", "Installing", "Began to install version 2.0.0"]);
  });

  await t.step("reconnect and confirm", async () => {
    await panel.serving("2.0.0");
    assert.equal((await panel.status()).state, "trial");
    await peer.run(logIn, panel.url, "ada", PASSWORD, "SignAndEncrypt");
    const seen = await peer.run(async ({ kept, session }) => [
      await kept.read("/3:Loading/3:CurrentVersion/3:SoftwareRevision"),
      (await session.read({ nodeId: await kept.find("/3:SoftwareRevision") })).value.value,
      await kept.read("/3:Confirmation/CurrentState"),
      (await kept.call("/3:Confirmation", "/3:Confirm")).statusCode.name,
      await kept.read("/3:Confirmation/CurrentState"),
    ]);
    assert.deepEqual(seen, ["2.0.0", "2.0.0", "WaitingForConfirm", "Good", "NotWaitingForConfirm"]);
    assert.partialDeepStrictEqual(await panel.status(), { version: "2.0.0", state: "confirmed" });
    assert.equal(await panel.runs[0].status, 0);
  });

  await t.step("update push does the same, and says why when it cannot", async () => {
    const env = { MTCUA_STATE: `${panel.prefix}/state`, MTCUA_PASSWORD: PASSWORD };
    const push = (path: string, ...flags: string[]) =>
      runCommand(["update", "push", path, "--url", panel.url, "--timeout", "90s", "--soak", "1s", ...flags], {
        files: systemFiles,
        env,
      });
    const older = await panel.pack(image, "1.5.0");
    assert.match((await push(older, "--user", "otto")).stderr, /BadUserAccessDenied/);
    assert.match((await push(older, "--user", "ada")).stderr, /1.5.0 is older than the installed 2.0.0/);
    const forced = await push(older, "--user", "ada", "--force", "--confirm-timeout", "10m");
    assert.equal(forced.stdout, `Version 1.5.0 runs on ${panel.url}, and is confirmed\n`, forced.stderr);
    const broken = await push(await panel.pack(folder.write("broken", "no program"), "3.0.0"), "--user", "ada");
    assert.equal(broken.status, 1);
    assert.match(broken.stderr, /3.0.0 was rolled back to 1.5.0, because it could not be executed/);
  });
});
