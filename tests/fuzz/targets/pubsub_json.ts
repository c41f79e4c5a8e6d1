import exchanged from "../../opcua/parts/pubsub/fixtures/open62541.json" with { type: "json" };
import { publishedIn, receiverOf } from "./pubsub_uadp.ts";

const SAMPLES = [
  exchanged.theirs.json,
  '[{"PublisherId":2234,"DataSetWriterId":"1","Payload":{"0":1.5,"1":{"Value":["a"],"Status":{"Code":0}},"2":[[1],[2]]}}]',
  '{"PublisherId":"p1","DataSetWriterId":1,"Payload":{"0":{"Type":11,"Body":1},"2":{"Value":{"Type":19,"Body":0}}}}',
];

export const target = {
  name: "pubsub_json",
  seeds: async () => [...await publishedIn("json"), ...SAMPLES.map((text) => new TextEncoder().encode(text))],
  run: receiverOf("json"),
};
