import type { Client } from "../../../opcua/client/client.ts";
import { SERVER_CONFIGURATION } from "../../../opcua/parts/administration/ids.ts";
import type { NodeId } from "../../../opcua/types/builtin.ts";
import * as Status from "../../../opcua/types/generated/status.ts";
import { StatusError, statusName } from "../../../opcua/types/status.ts";

/** What each status of one method means, by its name. */
export type Reasons = Readonly<Record<string, string>>;

/** Making a large key, or storing a long list, takes a while on a panel. */
export const SLOW_CALL = { timeoutMs: 120_000 } as const;

const COMMON_REASONS: Reasons = {
  BadNotWritable: "The panel cannot store the change; `mtcua logs` says why",
  BadResourceUnavailable: "The panel has no room for the change; `mtcua logs` says why",
  BadTransactionPending: "Another administrator is changing the panel's certificates; try again later",
};

/** Calls a method of the panel's administration. A refusal comes with its reason in words, where that is known. */
export function callPanel<Outputs extends unknown[] = []>(
  client: Client,
  [object, method]: readonly [NodeId, string],
  inputs: readonly unknown[] = [],
  reasons: Reasons = {},
): Promise<Outputs> {
  return inWords(client, reasons, () => client.call<Outputs>(object, method, [...inputs], SLOW_CALL));
}

/** The same for any other use of those nodes. */
export async function inWords<T>(client: Client, reasons: Reasons, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof StatusError)) throw error;
    const name = statusName(error.status), reason = reasons[name] ?? COMMON_REASONS[name];
    if (reason) throw new Error(`${reason} (${name})`, { cause: error });
    const isMissing = [Status.BadNodeIdUnknown, Status.BadNoMatch].includes(error.status) &&
      (await client.read({ nodeId: SERVER_CONFIGURATION, attribute: "NodeClass" })).status === Status.BadNodeIdUnknown;
    throw isMissing ? new Error("This server's users and certificates cannot be managed from afar; update it") : error;
  }
}
