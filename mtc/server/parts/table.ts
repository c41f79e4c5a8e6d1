import { DI_URI } from "../../../opcua/nodes/packs/pack.ts";
import { MTC_URI } from "../../config/node_ids.ts";
import { usesPubSub } from "../../config/pubsub.ts";
import type { CreatePart, PartContext, Product } from "../part.ts";

/** A part that is loaded only when it is enabled. */
export interface PartRow {
  readonly name: string;
  enabled(context: PartContext): boolean;
  load(): Promise<{ readonly createPart: CreatePart }>;
}

/** Loads a part of the library, for a row that has nothing to do but add it to the server. */
function fromLibrary<Module>(
  load: () => Promise<Module>,
  add: (module: Module, product: Product, context: PartContext) => void,
): PartRow["load"] {
  return async () => {
    const module = await load();
    return { createPart: (context) => ({ start: (product) => add(module, product, context) }) };
  };
}

/** The optional parts, in the order they start. */
export const PARTS: readonly PartRow[] = [
  { name: "nameplate", enabled: () => true, load: () => import("./nameplate/part.ts") },
  { name: "certificate", enabled: ({ config }) => config.host.enabled, load: () => import("./certificate_expiry.ts") },
  // Early, so that it records the events that the others raise as they start.
  { name: "history", enabled: ({ config }) => config.history.enabled, load: () => import("./history.ts") },
  { name: "events", enabled: ({ config }) => config.events, load: () => import("./alarms/part.ts") },
  {
    name: "audit",
    enabled: ({ config }) => config.events,
    load: fromLibrary(
      () => import("../../../opcua/parts/audit/audit_events.ts"),
      ({ auditEvents }, { server }) => server.use(auditEvents()),
    ),
  },
  { name: "update", enabled: ({ env }) => !!env("MTCUA_BOOT"), load: () => import("./update/part.ts") },
  { name: "admin", enabled: () => true, load: () => import("./admin/part.ts") },
  {
    name: "nodeset",
    enabled: ({ config }) => config.nodeset.length > 0,
    load: () => import("./nodeset/import_part.ts"),
  },
  {
    name: "node management",
    enabled: ({ config }) => config.nodeManagement.enabled,
    load: fromLibrary(
      () => import("../../../opcua/parts/management/part.ts"),
      ({ nodeManagement }, { server }, { config }) =>
        server.use(nodeManagement({ maxNodes: config.nodeManagement.maxNodes, reservedNamespaces: [MTC_URI, DI_URI] })),
    ),
  },
  {
    name: "reverse connect",
    enabled: ({ config }) => config.reverseConnect.length > 0,
    load: fromLibrary(
      () => import("../../../opcua/parts/discovery/reverse_connect.ts"),
      ({ reverseConnect }, { server }, { config }) => server.use(reverseConnect({ urls: config.reverseConnect })),
    ),
  },
  {
    name: "registration",
    enabled: ({ config }) => config.discoveryServer !== undefined,
    load: () => import("./registration.ts"),
  },
  // After the models and the parts that add variables, since alarms may name any of those.
  { name: "alarm settings", enabled: () => true, load: () => import("./alarms/settings_part.ts") },
  {
    name: "history of variables",
    enabled: ({ config }) => config.history.enabled,
    load: () => import("./history_variables.ts"),
  },
  // After the models, whose variables it may publish or write.
  {
    name: "pubsub",
    enabled: ({ config }) => usesPubSub(config.pubsub),
    load: () => import("./pubsub/part.ts"),
  },
  { name: "panel", enabled: ({ config }) => config.panel !== undefined, load: () => import("./panel/part.ts") },
  { name: "metrics", enabled: ({ config }) => config.metrics !== undefined, load: () => import("./metrics/part.ts") },
  { name: "systemd", enabled: ({ env }) => !!env("NOTIFY_SOCKET"), load: () => import("./systemd.ts") },
];
