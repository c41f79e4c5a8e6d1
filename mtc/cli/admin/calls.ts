// Calling a panel's Administration object.
import type { Client } from "../../../opcua/client/client.ts";
import * as Status from "../../../opcua/types/generated/status.ts";
import { StatusError } from "../../../opcua/types/status.ts";
import { UsageError } from "../../base/usage_error.ts";
import { adminId, ADMINISTRATION, type AdminMember } from "../../server/parts/admin/ids.ts";

/** The panel may start a child process for a call, or copy its whole history. */
export const SLOW_CALL = { timeoutMs: 600_000 } as const;

/** The failures for which ErrorMessage has the reason. */
const EXPLAINED: readonly number[] = [
  Status.BadConfigurationError,
  Status.BadInvalidArgument,
  Status.BadInvalidState,
  Status.BadNothingToDo,
  Status.BadNotReadable,
  Status.BadNotSupported,
  Status.BadResourceUnavailable,
];

/** Calls a method of the Administration object, and returns its outputs. */
export function callAdmin<Outputs extends unknown[]>(
  client: Client,
  method: AdminMember,
  inputs: readonly unknown[] = [],
): Promise<Outputs> {
  return withPanelReason(client, () => client.call<Outputs>(ADMINISTRATION, adminId(method), inputs, SLOW_CALL));
}

/** Does some administration. When the panel refuses, the error gives the panel's own reason. */
export async function withPanelReason<T>(client: Client, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof StatusError)) throw error;
    if (error.status === Status.BadNodeIdUnknown) throw new Error("This server is no panel, or its version is too old");
    const reason = EXPLAINED.includes(error.status) && (await client.read<string>(adminId("ErrorMessage"))).value;
    if (!reason) throw error;
    throw error.status === Status.BadConfigurationError ? new UsageError(reason) : new Error(reason, { cause: error });
  }
}
