// What the `user` and `cert` commands have in common.
import { UsageError } from "../../base/usage_error.ts";
import type { Output } from "../../base/terminal.ts";
import { type Role, ROLES } from "../../config/roles.ts";
import { oneOf } from "../command.ts";

/** The part of a definition that makes a command an administrator's. */
export const ADMIN_COMMAND = { encrypted: true, localFlags: ["config"] } as const;

/** The same for one that changes panels, and whose result is the lines that say what it has done. */
export const CHANGE_COMMAND = {
  ...ADMIN_COMMAND,
  changes: {},
  show: (lines: readonly string[], out: Output): void => lines.forEach((line) => out.line(line)),
} as const;

/** The roles that some words name, each alone or several with commas, in their usual order. */
export function parseRoles(words: readonly string[]): Role[] {
  const given = words.flatMap((text) => text.split(",")).map((word) => asUsage(() => oneOf(ROLES)(word.trim())));
  return ROLES.filter((role) => given.includes(role));
}

/** Makes what a check throws a matter of wrong usage. */
export function asUsage<T>(check: () => T): T {
  try {
    return check();
  } catch (error) {
    throw new UsageError((error as Error).message);
  }
}
