// The part behind `[node_management]`.
import { nodeManagement } from "../../../../opcua/parts/management/part.ts";
import { DI_URI } from "../../../../opcua/nodes/packs/pack.ts";
import { MTC_URI } from "../../../config/node_ids.ts";
import type { CreatePart, Part, Product } from "../../part.ts";

export const createPart: CreatePart = ({ config: { nodeManagement: { maxNodes } } }): Part => ({
  start: ({ server }: Product): void => server.use(nodeManagement({ maxNodes, reservedNamespaces: [MTC_URI, DI_URI] })),
});
