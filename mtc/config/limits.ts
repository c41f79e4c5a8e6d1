import { LIMIT_RULES, type Limits } from "../../opcua/server/limits.ts";
import * as s from "../base/toml/schema.ts";

/** The `[limits]` section: any row of the server's table of limits. */
export const limitsSection = s.table(Object.fromEntries(
  Object.entries(LIMIT_RULES).map(([name, rule]) => [name, s.optional(s.integer(rule.min, rule.max), rule.default)]),
)) as s.Schema<Limits>;
