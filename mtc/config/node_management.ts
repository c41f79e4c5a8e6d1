import * as s from "../base/toml/schema.ts";

/** The `[node_management]` section. */
export const nodeManagementSection: s.Schema<{ readonly enabled: boolean; readonly maxNodes: number }> = s.table({
  enabled: s.optional(s.boolean(), false),
  maxNodes: s.optional(s.integer(1, 1_000_000), 1000),
});
