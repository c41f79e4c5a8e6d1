// What the server can reach from inside its unit. Root there has no capabilities, so file modes bind it like anyone.
import { realpath, stat } from "node:fs/promises";
import { dirname } from "node:path";

/** Whom the unit runs as, and whether it has a /tmp of its own. */
export interface UnitUser {
  readonly userId: number;
  readonly groupIds: readonly number[];
  readonly hasPrivateTmp: boolean;
}

const [READ, WRITE, SEARCH] = [4, 2, 1];

/** Whether a path is hidden by systemd's PrivateTmp. */
export function isUnderTmp(path: string): boolean {
  return /^(\/var)?\/tmp(\/|$)/.test(path);
}

/** Why the unit cannot open a file, or undefined if it can or the file is not there. Access control lists are ignored. */
export async function whyOutOfReach(user: UnitUser, path: string, use: "read" | "write"): Promise<string | undefined> {
  const real = await realpath(path).catch((): undefined => undefined);
  if (real === undefined) return undefined;
  if (user.hasPrivateTmp && [path, real].some(isUnderTmp)) return "the unit has a /tmp of its own";
  const needs: [string, number][] = [[real, use === "read" ? READ : READ | WRITE]];
  for (let folder of [path, real]) while (folder !== dirname(folder)) needs.unshift([folder = dirname(folder), SEARCH]);
  for (const [place, wanted] of needs) {
    const { uid, gid, mode } = await stat(place);
    const granted = mode >> (uid === user.userId ? 6 : user.groupIds.includes(gid) ? 3 : 0);
    if ((granted & wanted) === wanted) continue;
    const octal = (mode & 0o777).toString(8).padStart(3, "0");
    return `${place} belongs to user ${uid} with mode ${octal}, and the unit runs as user ${user.userId} with no capabilities`;
  }
  return undefined;
}
