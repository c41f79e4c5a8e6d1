import type { ArrayType, Structure, Type } from "../../codec/type.ts";
import type { DataItem } from "../../nodes/modelling.ts";
import { dataAccessPack } from "../../nodes/packs/generated/data_access.ts";
import { loadPack } from "../../nodes/packs/load.ts";
import { definePart, type ServerPart } from "../../server/host.ts";
import { NONE } from "../../storage/slots.ts";
import type { NodeId } from "../../types/builtin.ts";
import { addDataTypeTo } from "../nodeset/add_data_type.ts";
import { addStandardNodes } from "../nodeset/standard_nodes.ts";
import { dataItemFor } from "./data_items.ts";

/** Lets `server.nodes` take units, ranges, states and any type. It adds no node until one is asked for. */
export const modelling: ServerPart = definePart("modelling", ({ store, nodes }) => {
  store.modelling = {
    addStandardNodes: (ids) => addStandardNodes(store, ids.filter((id): id is NodeId => id !== undefined)),
    addDataType(type: Type): void {
      const element = (type as Partial<ArrayType>).element ?? type;
      if (element.kind === "builtin") return;
      // Another type may have the id of one that is there, which is for `addDataTypeTo` to refuse.
      const node = store.find((element as Structure).dataTypeId);
      if (node === NONE || store.browseNameOf(node).name !== element.name) addDataTypeTo(store, element);
    },
    dataItemFor(type, meaning): DataItem {
      const item = dataItemFor(nodes, type, meaning);
      loadPack(store, dataAccessPack);
      return item;
    },
  };
});
