// The calls of DI's SoftwareUpdate object, as a client makes them.
import type { Client } from "../../opcua/client/client.ts";
import type { LocalizedText, NodeId, Variant } from "../../opcua/types/builtin.ts";
import { StatusError } from "../../opcua/types/status.ts";
import { MANUFACTURER_URI, PENDING_FILE, updateNode } from "../server/parts/update/model.ts";
import { type HeldVersion, readUpdateState, type UpdateState } from "./update_state.ts";

/** Syncing and hashing a large image on a slow card takes longer than other calls. */
const SLOW_CALL = { timeoutMs: 120_000 } as const;

/** How the update stands on a server that must take updates. */
export async function requireUpdateState(client: Client): Promise<UpdateState> {
  const state = await readUpdateState(client);
  if (!state) throw new Error("This server takes no updates: it was not started by mtcua boot");
  return state;
}

/** Makes a package the pending version. */
export async function uploadPackage(client: Client, content: AsyncIterable<Uint8Array>, force: boolean): Promise<void> {
  await client.write(updateNode("Force"), force);
  await sendBlocks(client, content).catch((error: unknown) => explain(client, "Loading.ErrorMessage", error));
}

/** Begins to install the pending or the fallback version. */
export async function beginInstallation(
  client: Client,
  { version, packageSha256 }: HeldVersion,
  options: { readonly force: boolean; readonly confirmWithinMs: number },
): Promise<void> {
  await client.write(updateNode("Force"), options.force);
  if (await textOf(client, "Installation.CurrentState") === "Error") await call(client, "Installation", "Resume");
  await client.write(updateNode("Confirmation.ConfirmationTimeout"), options.confirmWithinMs);
  const inputs = [MANUFACTURER_URI, version, [], Uint8Array.fromHex(packageSha256 ?? "")];
  await call(client, "Installation", "InstallSoftwarePackage", inputs)
    .catch((error: unknown) => explain(client, "UpdateStatus", error));
}

/** Ends the trial. */
export async function confirmTrial(client: Client): Promise<void> {
  await call(client, "Confirmation", "Confirm");
}

async function sendBlocks(client: Client, content: AsyncIterable<Uint8Array>): Promise<void> {
  const blockBytes = await client.readValue<number>(updateNode("Loading.WriteBlockSize"));
  const generated = await call(client, "Loading.FileTransfer", "GenerateFileForWrite", [
    { type: "Int32", value: PENDING_FILE },
  ]);
  const [file, handle] = [generated[0] as NodeId, { type: "UInt32", value: generated[1] } as Variant];
  const write = await client.find("Write", { from: file });
  for await (const chunk of content) {
    for (let at = 0; at < chunk.length; at += blockBytes) {
      const data = { type: "ByteString", value: chunk.subarray(at, at + blockBytes) };
      await client.call(file, write, [handle, data], SLOW_CALL);
    }
    // A wrong key or version shows in the first block, and then the rest need not be sent.
    if (await textOf(client, "Loading.ErrorMessage")) break;
  }
  await call(client, "Loading.FileTransfer", "CloseAndCommit", [handle]);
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
