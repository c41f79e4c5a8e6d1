import { NodeSetError } from "../../../opcua/parts/nodeset/error.ts";
import { parseNodeSet, STANDARD_URI } from "../../../opcua/parts/nodeset/nodeset_file.ts";
import { readModel } from "../../../opcua/parts/nodeset/read.ts";
import { textOf } from "../../../opcua/parts/nodeset/source.ts";
import { standardModel } from "../../../opcua/parts/nodeset/standard.ts";
import { nodeSetXml, pumpXml } from "../../support/nodesets.ts";

const VALUES = [
  "<DateTime>2024-02-29T13:00:00.0010002+01:00</DateTime>",
  "<ListOfInt64><Int64>-9223372036854775808</Int64></ListOfInt64>",
  "<ByteString>AQID</ByteString>",
  "<ExpandedNodeId><Identifier>svr=1;nsu=urn:%3B;b=AQ==</Identifier></ExpandedNodeId>",
  "<Matrix><Dimensions><Int32>1</Int32><Int32>1</Int32></Dimensions><Elements><Float>1e3</Float></Elements></Matrix>",
];
const variable = (value: string) =>
  `<UAVariable NodeId="ns=1;i=1" BrowseName="1:V"><Value>${value}</Value></UAVariable>`;
let known: ReturnType<typeof standardModel> | undefined;

export const target = {
  name: "nodeset",
  seeds: () =>
    [pumpXml(), ...VALUES.map((value) => nodeSetXml(variable(value)))].map((xml) => new TextEncoder().encode(xml)),
  run(content: Uint8Array) {
    known ??= standardModel([STANDARD_URI]);
    try {
      readModel([parseNodeSet(textOf({ name: "f", content }), "f")], {
        namespaceUris: [STANDARD_URI],
        known,
        warn() {},
      });
    } catch (error) {
      if (!(error instanceof NodeSetError)) throw error;
    }
  },
};
