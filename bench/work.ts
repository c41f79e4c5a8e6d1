// The requests of the benchmark.
import { Attribute } from "../opcua/nodes/attributes.ts";
import * as Id from "../opcua/types/generated/ids.ts";
import { BrowseResultMask, TimestampsToReturn } from "../opcua/codec/generated/structures.ts";
import type { Work } from "./load.ts";
import model from "./servers/model.json" with { type: "json" };

const attributeId = Attribute.Value;

export function itemId(index: number): string {
  return `ns=2;s=Item${index}`;
}

export function readWork(count: number): Work<"Read"> {
  const nodesToRead = Array.from(
    { length: count },
    (_, n) => ({ nodeId: `ns=2;s=${model.readNames[n % model.readNames.length]}`, attributeId }),
  );
  return {
    service: "Read",
    body: { maxAge: 1000, timestampsToReturn: TimestampsToReturn.Both, nodesToRead },
    isRight: ({ results }) => results.length === count && results.every(({ value, status }) => value && !status),
  };
}

export function writeWork(count: number): Work<"Write"> {
  const nodesToWrite = Array.from(
    { length: count },
    (_, n) => ({ nodeId: itemId(n), attributeId, value: { value: { type: "Double", value: n } as const } }),
  );
  return {
    service: "Write",
    body: { nodesToWrite },
    isRight: ({ results }) => results.length === count && results.every((status) => status === 0),
  };
}

export function browseWork(): Work<"Browse"> {
  const description = {
    nodeId: "ns=2;s=Folder",
    referenceTypeId: Id.HierarchicalReferences,
    includeSubtypes: true,
    resultMask: BrowseResultMask.All,
  };
  return {
    service: "Browse",
    body: { nodesToBrowse: [description] },
    isRight: ({ results }) => results[0].references.length === model.folderSize,
  };
}
