/** What a user can be. Each role includes `observer`, and `admin` includes all. */
export const ROLES = ["observer", "operator", "watchdog", "admin"] as const;

/** One of `ROLES`. */
export type Role = typeof ROLES[number];

/** The given roles and all that they include. Names that are no role give nothing. */
export function withImpliedRoles(given: readonly string[]): Role[] {
  const held = ROLES.filter((role) => given.includes(role) || given.includes("admin"));
  return held.length === 0 || held.includes("observer") ? held : ["observer", ...held];
}
