// How a panel's update stands, read from the nodes that every released version has.
import type { Client } from "../../opcua/client/client.ts";
import type { LocalizedText } from "../../opcua/types/builtin.ts";
import * as Status from "../../opcua/types/generated/status.ts";
import { isBad, StatusError } from "../../opcua/types/status.ts";
import { describeRollback, findRollback, type Rollback } from "../deploy/update/boot_record.ts";
import { summarizeUpdate } from "../deploy/update/summary.ts";
import { updateNode } from "../server/parts/update/model.ts";

export { summarizeUpdate };

/** A version that a panel holds. */
export interface HeldVersion {
  readonly version: string;
  /** The hash of the package that it came in; null if `install` put it there. */
  readonly packageSha256: string | null;
}

/** How a panel's update stands. The version is the one that runs. */
export interface UpdateState extends HeldVersion {
  readonly state: "confirmed" | "trial" | "installing" | "error";
  readonly fallback: HeldVersion | null;
  /** Uploaded, and not installed yet. */
  readonly pending: HeldVersion | null;
  /** The last switch, if it was one back. */
  readonly rollback: Rollback | null;
  /** The panel's own words. */
  readonly message: string;
}

const VERSIONS = ["CurrentVersion", "FallbackVersion", "PendingVersion"];
const TEXTS = ["UpdateStatus", "Installation.CurrentState", "Confirmation.CurrentState"];

/** Undefined for a server that takes no updates. */
export async function readUpdateState(client: Client): Promise<UpdateState | undefined> {
  const paths = [...TEXTS, ...VERSIONS.flatMap((name) => [`Loading.${name}.SoftwareRevision`, `Loading.${name}.Hash`])];
  const readings = await client.read(paths.map((path) => updateNode(path)));
  if (readings[0].status === Status.BadNodeIdUnknown) return undefined;
  const bad = readings.find(({ status }) => isBad(status));
  if (bad) throw new StatusError(bad.status, "Cannot read the state of the update");
  const [message, installation, confirmation] = TEXTS.map((_, at) => (readings[at].value as LocalizedText).text ?? "");
  const [current, fallback, pending] = VERSIONS.map((_, at): HeldVersion | null => {
    const [version, hash] = readings.slice(TEXTS.length + 2 * at).map(({ value }) => value);
    return version ? { version: `${version}`, packageSha256: (hash as Uint8Array | null)?.toHex() || null } : null;
  });
  const trial = confirmation === "WaitingForConfirm" ? "trial" : "confirmed";
  return {
    ...current ?? { version: "", packageSha256: null },
    state: installation === "Installing" ? "installing" : installation === "Error" ? "error" : trial,
    fallback,
    pending,
    rollback: findRollback(message) ?? null,
    message,
  };
}

/** The state in one line, with the reason for a rollback. */
export function describeUpdate(update: UpdateState): string {
  if (update.state === "error") return update.message;
  const summary = summarizeUpdate({ ...update, rollback: null });
  return update.rollback ? `${summary}; ${describeRollback(update.rollback)}` : summary;
}
