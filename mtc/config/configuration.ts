import { parseAddress } from "../../hal/net/address.ts";
import type { Address } from "../../hal/loop/network.ts";
import { LOG_LEVELS } from "../../hal/loop/stream_logger.ts";
import { formatEndpointUrl, parseEndpointUrl } from "../../opcua/channel/url.ts";
import { alarmsSection } from "./alarms.ts";
import { isBuiltInBoard } from "../device/boards/names.ts";
import { keyNamesSchema } from "../device/key_names.ts";
import { historySection } from "./history.ts";
import { hostSection } from "./host.ts";
import { metricsKey } from "./metrics.ts";
import { nameplateSection } from "./nameplate.ts";
import { nodeManagementSection } from "./node_management.ts";
import { pubsubSection } from "./pubsub.ts";
import { securitySection } from "./security.ts";
import * as s from "../base/toml/schema.ts";
import { updateSection } from "./update.ts";
import { limitsSection } from "./limits.ts";

const FORMAT_VERSION = 1;
const DEFAULT_LISTEN: Address = { host: "127.0.0.1", port: 4840 };

/** What a client that gives no user name may be. */
export const ANONYMOUS_CHOICES = ["observer", "operator", "watchdog", "admin", "none"] as const;

/** Reads where to listen. An endpoint URL will do. */
export function parseListen(text: string): Address {
  return parseAddress(text.replace(/^\s*opc\.tcp:\/\/(.*?)\/?\s*$/i, "$1"), DEFAULT_LISTEN);
}

/** A board's name as it is, or a board file's path made absolute. */
const board: s.Schema<string> = (value, place) => {
  const name = s.text()(value, place);
  return isBuiltInBoard(name) ? name : s.path()(name, place);
};

const version = s.convert(s.integer(1, 999), (found: number): number => {
  if (found <= FORMAT_VERSION) return found;
  throw new Error(`the file is for a newer program; this one reads version ${FORMAT_VERSION}`);
});

const endpointUrl = s.convert(s.text(), (text: string): string => formatEndpointUrl(parseEndpointUrl(text)));

/** What may be done to the PC from afar, or without anyone asking. */
const powerSection = s.table({
  reboot: s.optional(s.boolean(), false),
  poweroff: s.optional(s.boolean(), false),
  poweroffOnLowBattery: s.optional(s.boolean(), false),
});

const sections = s.table({
  version: s.optional(version, FORMAT_VERSION),
  board: s.optional(board, "sim"),
  listen: s.optional(s.convert(s.text(), parseListen), DEFAULT_LISTEN),
  state: s.optional(s.path()),
  anonymous: s.optional(s.choice(ANONYMOUS_CHOICES)),
  nodeset: s.list(s.path(), 64),
  panel: s.optional(s.integer(0, 65535)),
  panelAcknowledge: s.optional(s.boolean(), false),
  metrics: metricsKey,
  logLevel: s.optional(s.choice(LOG_LEVELS), "info"),
  shutdownDelayMs: s.optional(s.integer(0, 60_000), 3000),
  reverseConnect: s.list(endpointUrl, 16),
  discoveryServer: s.optional(endpointUrl),
  limits: limitsSection,
  security: securitySection,
  events: s.optional(s.boolean(), true),
  alarms: alarmsSection(),
  names: keyNamesSchema,
  host: hostSection,
  nameplate: nameplateSection,
  history: historySection,
  nodeManagement: nodeManagementSection,
  pubsub: pubsubSection,
  update: updateSection,
  power: powerSection,
});

/** All that `serve` can be told, with the defaults filled in. */
export type Configuration = s.Infer<typeof sections>;

/** The configuration file. Each part's section comes from a light file of its own, which loads nothing of the part. */
export const configurationSchema: s.Schema<Configuration> = (value, place) => {
  // A file for a newer program must say so, rather than stumble over a key that is new.
  s.optional(version)((value as { version?: unknown }).version, { ...place, keys: ["version"] });
  return sections(value, place);
};
