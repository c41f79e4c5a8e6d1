import { standardType } from "../../codec/standard.ts";
import type { Type } from "../../codec/type.ts";
import { DATA_TYPE } from "../../nodes/attributes.ts";
import type { NodeStore } from "../../nodes/store.ts";
import { NONE } from "../../storage/slots.ts";
import * as Status from "../../types/generated/status.ts";
import { parseNodeId } from "../../types/node_id.ts";
import { StatusError } from "../../types/status.ts";
import { dataTypeNodes } from "./data_type_nodes.ts";
import { install } from "./install.ts";
import { addStandardNodes } from "./standard_nodes.ts";

/** Adds the nodes of a structure, union or enumeration, and of the types in it. Those that are there are left alone. */
export function addDataTypeTo(store: NodeStore, type: Type): void {
  const model = dataTypeNodes(type, ({ name, dataTypeId }) => {
    const isStandard = standardType(dataTypeId)?.name === name;
    if (isStandard) addStandardNodes(store, [dataTypeId]);
    const node = store.find(dataTypeId);
    return node !== NONE && store.nodeClass[node] === DATA_TYPE &&
      (isStandard || store.browseNameOf(node).name === name);
  });
  for (const { nodeId, browseName } of model.nodes.values()) {
    if (store.find(nodeId) !== NONE) {
      throw new StatusError(Status.BadNodeIdExists, `${browseName.name} cannot have the id ${nodeId}, which is taken`);
    }
    if (parseNodeId(nodeId).namespace >= store.namespaces.length) {
      throw new StatusError(Status.BadNodeIdRejected, `The server has no namespace for ${nodeId}: add it first`);
    }
  }
  install(store, model);
}
