// The client's side of an update over OPC UA.
import { setTimeout as sleep } from "node:timers/promises";
import type { Client } from "../../opcua/client/client.ts";
import type { LocalizedText, NodeId, Variant } from "../../opcua/types/builtin.ts";
import * as Status from "../../opcua/types/generated/status.ts";
import { StatusError } from "../../opcua/types/status.ts";
import { DEVICE_ID } from "../config/node_ids.ts";
import { Fingerprinter } from "../deploy/update/image.ts";
import { MANUFACTURER_URI, PENDING_FILE, updateNode } from "../server/parts/update/model.ts";

const POLL_MS = 500;
/** A version that crashes as soon as it has clients should not be confirmed first. */
const OBSERVE_MS = 3000;
/** Syncing and hashing a large image on a slow card takes longer than other calls. */
const SLOW_CALL = { timeoutMs: 120_000 } as const;
const HEALTH_FAILURE = 1;

/** How a package is pushed. */
export interface PushOptions {
  /** Opens a session that does not reconnect by itself. */
  connect(): Promise<Client>;
  say(line: string): void;
  readonly force: boolean;
  /** How long the new version waits for the confirmation. */
  readonly confirmWithinMs: number;
  /** How long to wait for the panel to come back. */
  readonly waitMs: number;
}

interface Pushed {
  readonly version: string;
  readonly hash: Uint8Array;
  /** A fault that the old version had too is not held against the new one. */
  readonly wasFailing: boolean;
}

/** Uploads and installs a package, waits for the restart, and confirms. Returns the version, or throws the reason. */
export async function pushPackage(content: AsyncIterable<Uint8Array>, options: PushOptions): Promise<string> {
  const pushed = await uploadAndInstall(content, options);
  options.say(`Installing version ${pushed.version}, and waiting for the restart`);
  const endMs = performance.now() + options.waitMs;
  for (let last = "it has not restarted";; await sleep(POLL_MS)) {
    if (performance.now() > endMs) {
      throw new Error(`Gave up waiting for the panel: ${last}. Unconfirmed, version ${pushed.version} rolls back`);
    }
    try {
      await using client = await options.connect();
      if (await follow(client, pushed, options, endMs)) return pushed.version;
    } catch (error) {
      if (!(error instanceof StatusError)) throw error;
      last = error.message;
    }
  }
}

async function uploadAndInstall(content: AsyncIterable<Uint8Array>, options: PushOptions): Promise<Pushed> {
  await using client = await options.connect();
  if ((await client.read(updateNode("UpdateStatus"))).status === Status.BadNodeIdUnknown) {
    throw new Error("This server takes no updates: it was not started by mtcua boot");
  }
  await client.write(updateNode("Force"), options.force);
  if (await textOf(client, "Installation.CurrentState") === "Error") await call(client, "Installation", "Resume");
  const wasFailing = await isFailing(client);
  const hash = await upload(client, content).catch((error: unknown) => explain(client, "Loading.ErrorMessage", error));
  const version = await client.readValue<string>(updateNode("Loading.PendingVersion.SoftwareRevision"));
  await client.write(updateNode("Confirmation.ConfirmationTimeout"), options.confirmWithinMs);
  await call(client, "Installation", "InstallSoftwarePackage", [MANUFACTURER_URI, version, [], hash])
    .catch((error: unknown) => explain(client, "UpdateStatus", error));
  return { version, hash, wasFailing };
}

/** Returns the package's hash. */
async function upload(client: Client, content: AsyncIterable<Uint8Array>): Promise<Uint8Array> {
  const blockBytes = await client.readValue<number>(updateNode("Loading.WriteBlockSize"));
  const generated = await call(client, "Loading.FileTransfer", "GenerateFileForWrite", [
    { type: "Int32", value: PENDING_FILE },
  ]);
  const [file, handle] = [generated[0] as NodeId, { type: "UInt32", value: generated[1] } as Variant];
  const write = await client.find("Write", { from: file });
  const fingerprinter = new Fingerprinter();
  for await (const chunk of content) {
    fingerprinter.add(chunk);
    for (let at = 0; at < chunk.length; at += blockBytes) {
      const data = { type: "ByteString", value: chunk.subarray(at, at + blockBytes) };
      await client.call(file, write, [handle, data], SLOW_CALL);
    }
    // A wrong key or version shows in the first block, and then the rest need not be sent.
    if (await textOf(client, "Loading.ErrorMessage")) break;
  }
  await call(client, "Loading.FileTransfer", "CloseAndCommit", [handle]);
  return Uint8Array.fromHex(fingerprinter.finish().sha256);
}

/** Watches one run of the server. True once the pushed version is confirmed; false if the time is up. */
async function follow(client: Client, pushed: Pushed, options: PushOptions, endMs: number): Promise<boolean> {
  const observeMs = Math.min(OBSERVE_MS, options.confirmWithinMs / 4);
  for (let healthySinceMs = performance.now(); performance.now() < endMs; await sleep(POLL_MS)) {
    const installation = await textOf(client, "Installation.CurrentState");
    if (installation === "Installing") continue;
    const running = await client.readValue<Uint8Array | null>(updateNode("Loading.CurrentVersion.Hash"));
    if (installation === "Error" || running?.toHex() !== pushed.hash.toHex()) {
      throw new Error(`The update failed. ${await textOf(client, "UpdateStatus")}`);
    }
    if (await textOf(client, "Confirmation.CurrentState") !== "WaitingForConfirm") return true;
    if (!pushed.wasFailing && await isFailing(client)) healthySinceMs = performance.now();
    else if (performance.now() - healthySinceMs >= observeMs) await call(client, "Confirmation", "Confirm");
  }
  return false;
}

async function isFailing(client: Client): Promise<boolean> {
  return (await client.read(await client.find("DeviceHealth", { from: DEVICE_ID }))).value === HEALTH_FAILURE;
}

function call(client: Client, object: string, method: string, inputs: unknown[] = []): Promise<unknown[]> {
  return client.call(updateNode(object), updateNode(`${object}.${method}`), inputs, SLOW_CALL);
}

async function textOf(client: Client, path: string): Promise<string> {
  return (await client.readValue<LocalizedText>(updateNode(path))).text ?? "";
}

/** A status says little, so the panel's own words replace it where it has any. */
async function explain(client: Client, path: string, error: unknown): Promise<never> {
  const text = error instanceof StatusError && await textOf(client, path).catch((): string => "");
  throw text ? new Error(text, { cause: error }) : error;
}
