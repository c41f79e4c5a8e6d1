import { parseIp } from "../../hal/net/address.ts";
import { parseLinkUrl, type Scheme } from "../../hal/net/link_url.ts";
import * as limit from "../../opcua/parts/pubsub/limits.ts";
import { parseRawField } from "../../opcua/parts/pubsub/messages/raw_data.ts";
import { checkLevel, checkPrefix } from "../../opcua/parts/pubsub/topics.ts";
import { formatNodeId, parseExpandedNodeId } from "../../opcua/types/node_id.ts";
import { checkIndex, type ElementName, formatName, splitName } from "../device/line/names.ts";
import type { VariableDefinition } from "../device/definition.ts";
import { messageOf } from "../../hal/loop/logger.ts";
import { isNodeIdText, missingVariable } from "./variable_names.ts";
import * as s from "../base/toml/schema.ts";

/** The schemes of a broker's URL. */
export const BROKER_SCHEMES: readonly Scheme[] = ["mqtt", "mqtts"];
/** `fleet` counts on hearing from a panel this often. */
export const LONGEST_KEEP_ALIVE_MS = 10_000;
/** The built-in data set, and its writer group. */
export const HEALTH = "Health", PANEL_GROUP = "Panel";

/** A variable of the PC or of an imported model. */
export interface NamedNode {
  /** The name of the field that carries it. */
  readonly name: string;
  /** Its name in the table of variables, or its NodeId, which may give the namespace by URI. */
  readonly variable: ElementName | string;
  /** Where it stands in the file. */
  readonly keys: s.KeyPath;
}

function url(schemes: readonly Scheme[]): s.Schema<string> {
  return s.convert(s.text(), (text: string): string => (parseLinkUrl(text, schemes), text.trim()));
}

const level = s.convert(s.text(), checkLevel);
const publisherId: s.Schema<string | number> = (value, place) =>
  typeof value === "number" ? s.integer(0, 0xffff_ffff)(value, place) : level(value, place);
const intervalMs = s.integer(10, limit.LONGEST_INTERVAL_MS);
const keyFrameCount = s.integer(1, 1_000_000);

const namedNode: s.Schema<NamedNode> = (value, place) =>
  s.convert(s.text(), (text: string): NamedNode => {
    const { keys } = place;
    if (!isNodeIdText(text)) return { name: formatName(splitName(text)), variable: splitName(text), keys };
    const parts = parseExpandedNodeId(text.trim());
    return { name: parts.identifier, variable: formatNodeId(parts), keys };
  })(value, place);

const interfaceAddress = s.convert(s.text(), (text: string): string => {
  if (parseIp(text)) return text;
  throw new Error(`must be the interface's address, such as "192.168.0.10", not ${JSON.stringify(text)}`);
});

const dataSet = s.table({
  name: level,
  variables: s.convert(s.list(namedNode, limit.MAX_FIELDS), (nodes: NamedNode[]): NamedNode[] => {
    if (nodes.length === 0) throw new Error("must name at least one variable");
    checkDistinct(nodes.map(({ name }) => name));
    return nodes;
  }),
  intervalMs: s.optional(intervalMs),
  keyFrameCount: s.optional(keyFrameCount),
});

const reader = s.table({
  udp: s.optional(url(["opc.udp"])),
  publisher: publisherId,
  writer: s.integer(0, 0xffff),
  group: s.optional(s.integer(0, 0xffff)),
  layout: s.list(s.convert(s.text(), (text: string): string => (parseRawField(text), text)), limit.MAX_FIELDS),
  topic: s.optional(s.text()),
  timeoutMs: s.optional(intervalMs, limit.DEFAULT_TIMEOUT_MS),
  write: s.convert(s.map(namedNode), (targets: Map<string, NamedNode>): Map<string, NamedNode> => {
    if (targets.size === 0) throw new Error('must give at least one field and its variable, such as Lamp = "UserLed"');
    return targets;
  }),
});

const keys = s.table({
  broker: s.optional(url(BROKER_SCHEMES)),
  udp: s.optional(url(["opc.udp"])),
  name: s.optional(publisherId),
  encoding: s.optional(s.choice(["json", "uadp"]), "json"),
  topicPrefix: s.optional(s.convert(s.text(), checkPrefix), limit.DEFAULT_PREFIX),
  qos: s.optional(s.integer(0, 2), 1),
  user: s.optional(s.text()),
  passwordFile: s.optional(s.path()),
  caFile: s.optional(s.path()),
  certificateFile: s.optional(s.path()),
  keyFile: s.optional(s.path()),
  multicastInterface: s.optional(interfaceAddress),
  multicastTtl: s.optional(s.integer(0, 255), 1),
  intervalMs: s.optional(intervalMs, limit.DEFAULT_INTERVAL_MS),
  keyFrameCount: s.optional(keyFrameCount, limit.DEFAULT_KEY_FRAME_COUNT),
  keepAliveMs: s.optional(s.integer(10, LONGEST_KEEP_ALIVE_MS), limit.DEFAULT_KEEP_ALIVE_MS),
  queueSize: s.optional(s.integer(1, limit.MAX_QUEUE_SIZE), limit.DEFAULT_QUEUE_SIZE),
  dataSet: s.convert(s.list(dataSet, limit.MAX_WRITERS - 1), (sets) => {
    checkDistinct([PANEL_GROUP, ...sets.map(({ name }) => name)]);
    return sets;
  }),
  reader: s.list(reader, 16),
});

/** The `[pubsub]` section of the configuration. */
export type PubSubSettings = s.Infer<typeof keys>;

/** Reads the `[pubsub]` section. */
export const pubsubSection: s.Schema<PubSubSettings> = s.convert(keys, (settings: PubSubSettings): PubSubSettings => {
  const broker = settings.broker === undefined ? undefined : parseLinkUrl(settings.broker, BROKER_SCHEMES);
  const need = (field: keyof PubSubSettings, isMet: unknown, what: string): void => {
    if (settings[field] !== undefined && !isMet) throw new s.SchemaError(`needs ${what}`, [s.keyOf(field)]);
  };
  need("user", broker, "a broker");
  need("passwordFile", settings.user ?? broker?.user, "a user");
  for (const field of ["caFile", "certificateFile", "keyFile"] as const) {
    need(field, broker?.scheme === "mqtts", "a broker whose URL starts with mqtts://");
  }
  need("certificateFile", settings.keyFile, "key_file too");
  need("keyFile", settings.certificateFile, "certificate_file too");
  if (settings.dataSet.length > 0) need("dataSet", broker ?? settings.udp, "a broker or udp to be published to");
  const orphan = broker ? -1 : settings.reader.findIndex(({ udp }) => udp === undefined);
  if (orphan >= 0) throw new s.SchemaError("needs its own udp, or a broker under [pubsub]", ["reader", orphan]);
  return settings;
});

/** Whether the section asks for anything. */
export function usesPubSub({ broker, udp, reader }: PubSubSettings): boolean {
  return broker !== undefined || udp !== undefined || reader.length > 0;
}

/** Throws a `SchemaError` for a name that is wrong, and returns one for each variable that the PC lacks for now. */
export function checkPubSubNames(settings: PubSubSettings, variables: readonly VariableDefinition[]): s.SchemaError[] {
  const nodes = [
    ...settings.dataSet.flatMap(({ variables }) => variables),
    ...settings.reader.flatMap(({ write }) => [...write.values()]),
  ];
  return nodes.flatMap(({ variable, keys }) => {
    if (typeof variable === "string") return [];
    const row = variables.find(({ name }) => name.toLowerCase() === variable.name.toLowerCase());
    if (!row) return missingVariable(variable.name, keys, variables);
    try {
      if (variable.index !== undefined) checkIndex(row, variable.index);
    } catch (error) {
      throw new s.SchemaError(messageOf(error), keys);
    }
    return [];
  });
}

/** The UDP ports that the readers listen on. */
export function readerPorts({ reader }: PubSubSettings): number[] {
  return reader.flatMap(({ udp }) => udp === undefined ? [] : parseLinkUrl(udp, ["opc.udp"]).port);
}

function checkDistinct(names: readonly string[]): void {
  const repeated = names.find((name, index) => names.indexOf(name) < index);
  if (repeated !== undefined) throw new Error(`the name ${repeated} is taken`);
}
