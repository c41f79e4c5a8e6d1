import { parseUpsAddress } from "../../hal/net/nut_client.ts";
import * as s from "../base/toml/schema.ts";
import type { HostSettings } from "../device/host/host.ts";

const MOST_UPSES = 4;

/** Reads the `[host]` section. */
export const hostSection: s.Schema<HostSettings> = s.table({
  enabled: s.optional(s.boolean(), true),
  nut: s.list(s.convert(s.text(), parseUpsAddress), MOST_UPSES),
});
