import type { Scene } from "./peer_server_process.ts";

/** For `PeerServer.run`: adds a namespace with a value of every type in every rank, and exports all namespaces. */
export function exportEveryType({ ua, server }: Scene) {
  const space = server.engine.addressSpace!;
  const model = space.registerNamespace("urn:every");
  const folder = model.addFolder(space.rootFolder.objects, { browseName: "Values", nodeId: "s=Values" });
  const recipe = space.getNamespace("urn:peer").findDataType("Recipe")!;
  const time = new Date("2026-03-04T05:06:07.250Z");
  const samples: [name: string, value: unknown, builtin?: string, dataType?: unknown][] = [
    ["Boolean", true],
    ["SByte", -5],
    ["Byte", 200],
    ["Int16", -300],
    ["UInt16", 60000],
    ["Int32", -70000],
    ["UInt32", 4000000000],
    ["Int64", [0xc0000000, 0]],
    ["UInt64", [0x80000000, 1]],
    ["Float", 1.5],
    ["Double", 1e-7],
    ["String", "a <b> & °C"],
    ["DateTime", time],
    ["Guid", "72962B91-FA75-4AE6-8D28-B404DC7DAF63"],
    ["ByteString", ua.coerceByteString([0, 255])],
    ["XmlElement", "<a>1</a>"],
    ["NodeId", folder.nodeId],
    ["ExpandedNodeId", ua.coerceExpandedNodeId("i=85")],
    ["StatusCode", ua.StatusCodes.BadOutOfRange],
    ["QualifiedName", ua.coerceQualifiedName("Pump")],
    ["LocalizedText", new ua.LocalizedText({ locale: "de", text: "Pumpe" })],
    ["Infinity", -Infinity, "Double", "Double"],
    ["NaN", NaN, "Double", "Double"],
    ["Duration", 2.5, "Double"],
    ["UtcTime", time, "DateTime"],
    ["Mode", 2, "Int32", model.addEnumerationType({ browseName: "Mode", enumeration: ["Off", "Slow", "Fast"] })],
    ["Range", new ua.Range({ low: 1, high: 2 }), "ExtensionObject"],
    ["Recipe", space.constructExtensionObject(recipe, { name: "r", gear: 2, times: [1.5] }), "ExtensionObject", recipe],
    ["DataValue", new ua.DataValue({ value: { dataType: "Int32", value: 5 } })],
    ["Mixed", new ua.Variant({ dataType: "Int32", value: 5 }), "Variant", "BaseDataType"],
  ];
  for (const [name, value, builtin = name, dataType = name] of samples) {
    for (const [arrayType, suffix] of ["", "List", "Matrix"].entries()) {
      if (builtin === "Variant" && arrayType === 0) continue;
      const dimensions = [undefined, [2], [2, 3]][arrayType];
      model.addVariable({
        browseName: name + suffix,
        nodeId: `s=${name}${suffix}`,
        componentOf: folder,
        dataType: dataType as string,
        valueRank: dimensions?.length ?? -1,
        arrayDimensions: dimensions,
      }).setValueFromSource({
        dataType: builtin as "Double",
        arrayType,
        value: arrayType === 0 ? value : Array(arrayType === 1 ? 2 : 6).fill(value),
        dimensions: arrayType === 2 ? dimensions : undefined,
      });
    }
  }
  return space.getNamespaceArray().slice(1).reverse().map((each) => ({
    name: each.namespaceUri,
    content: each.toNodeset2XML(),
  }));
}
