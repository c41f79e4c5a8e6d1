import { LIMIT_RULES, type Limits } from "../../opcua/server/limits.ts";
import * as s from "../base/toml/schema.ts";

/** The `[limits]` section: any row of the server's table of limits. */
export const limitsSection = s.table(Object.fromEntries(
  Object.entries(LIMIT_RULES).map(([name, rule]) => [name, s.optional(s.integer(rule.min, rule.max), rule.default)]),
)) as s.Schema<Limits>;

/** About what the host, administration and the complete standard types take on a simulated board. */
const OWN_ROOM = { maxNodes: 1500, maxReferences: 4000, maxNodeBytes: 192 * 1024 } as const;

/**
 * The limits of the product's server. The room for its own later additions comes on top of the configured ones, so that
 * limits which were enough for the first release still are.
 */
export function withOwnRoom(limits: Limits): Limits {
  const raised = Object.entries(OWN_ROOM).map(([name, room]) => {
    const limit = name as keyof typeof OWN_ROOM;
    return [name, Math.min(limits[limit] + room, LIMIT_RULES[limit].max)];
  });
  return { ...limits, ...Object.fromEntries(raised) };
}
