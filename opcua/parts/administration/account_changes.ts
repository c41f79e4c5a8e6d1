import type { Account, Directory } from "../../security/user_file.ts";
import { findAccount, MAX_ACCOUNTS } from "../../security/user_file.ts";
import * as Status from "../../types/generated/status.ts";
import type { Accounts } from "../security/accounts.ts";
import type { AdministrationContext } from "./context.ts";
import { refuse } from "./operations.ts";

/** The context of a server that keeps its users in a file. */
export type AccountsContext = AdministrationContext & { readonly accounts: Accounts };

/** Stores a change of users or rules that leaves an administrator, and takes it to the open sessions. */
export async function changeDirectory(
  { accounts, recheck }: AccountsContext,
  edit: (directory: Directory) => Partial<Directory>,
): Promise<void> {
  await accounts.change((before) => {
    const after = { ...before, ...edit(before) };
    if (Math.max(after.users.length, after.rules.length) > MAX_ACCOUNTS) {
      refuse(Status.BadResourceUnavailable, `There can be no more than ${MAX_ACCOUNTS} users, and as many rules`);
    }
    // A thumbprint may be of a certificate that nobody has, so it does not make up for the last account.
    const isLost = hasAdminAccount(before) ? !hasAdminAccount(after) : hasAdminRule(before) && !hasAdmin(after);
    if (isLost) refuse(Status.BadRequestNotAllowed, "No administrator would be left");
    return after;
  });
  recheck.applyAccounts();
}

/** The account of that name, or a refusal with `status`. */
export function accountNamed({ users }: Directory, name: string | null, status: number = Status.BadNotFound): Account {
  return findAccount(users, name ?? "") ?? refuse(status, `There is no user ${JSON.stringify(name?.slice(0, 100))}`);
}

function hasAdminAccount({ users }: Directory): boolean {
  return users.some(({ roles, disabled }) => !disabled && roles.includes("admin"));
}

function hasAdminRule({ rules }: Directory): boolean {
  return rules.some(({ role }) => role === "admin");
}

function hasAdmin(directory: Directory): boolean {
  return hasAdminAccount(directory) || hasAdminRule(directory);
}
