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

/** A Read of distinct stored variables. Each of 16 requests in turn has them in another order. */
export function shuffledReadWork(count: number): Work<"Read"> {
  const [body, ...variants] = Array.from({ length: 16 }, () => {
    const order: number[] = [];
    for (let n = 0; n < count; n++) order.splice(Math.floor(Math.random() * (n + 1)), 0, n);
    return { ...readWork(1).body, nodesToRead: order.map((n) => ({ nodeId: itemId(n), attributeId })) };
  });
  return { ...readWork(count), body, variants };
}

/** A Write that goes through the product's line to its device: so many of the key LEDs, switched on and off in turn. */
export function deviceWriteWork(count: number): Work<"Write"> {
  const [body, ...variants] = [0, 1].map((value) => ({
    nodesToWrite: Array.from(
      { length: count },
      (_, n) => ({ nodeId: `ns=2;s=MkeyLeds[${n}]`, attributeId, value: { value: { type: "Byte", value } as const } }),
    ),
  }));
  return { ...writeWork(count), body, variants };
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
