// Models as other stacks export them, with a value of every type in every rank.
import assert from "node:assert/strict";
import { Client, importNodeSets, Status } from "../../mod.ts";
import { asyncuaTest, startAsyncua } from "../support/asyncua.ts";
import { runServer } from "../support/nodesets.ts";
import { exportEveryType } from "../support/peer_export.ts";
import { startPeerServer } from "../support/peer_server.ts";
import { assertEveryRank, COMMON_VALUES, EVERY_TYPE_SCRIPT, TIME } from "../support/every_type.ts";
import { tempFolder } from "../support/temp.ts";

asyncuaTest("asyncua's export imports whole", async () => {
  using folder = tempFolder();
  await using python = startAsyncua();
  await python.run(EVERY_TYPE_SCRIPT);
  const name = folder.pathOf("model.xml");
  await python.run(
    `
    server = Server()
    await server.init()
    await server.export_xml_by_ns(name, [await add_every_type(server)], export_values=True)
  `,
    { name },
  );
  await using running = runServer();
  const { warnings } = await importNodeSets(running.server, [{ name, content: Deno.readFileSync(name) }]);
  assert.deepEqual(
    warnings.map((text) => text.replace(/^.*?: /, "")),
    Array(9).fill("the namespace index 2 is not in <NamespaceUris>; the variable's own is taken"),
  );
  await using client = await Client.connect(running.url);
  await assertEveryRank(client, "urn:peer", {
    ...COMMON_VALUES,
    QualifiedName: { namespace: 2, name: "Pump" },
    ExpandedNodeId: "i=85",
    NaiveTime: TIME,
    Point: { x: 1, y: 2 },
    // The exporter stops at the first field of a type of the model's own.
    Recipe: { name: "r", mode: 0, due: new Date("1601-01-01T00:00:00Z"), path: [] },
    Choice: { label: "red" },
    DataValue: {},
    DiagnosticInfo: { additionalInfo: "why", innerStatusCode: Status.Good },
  });
});

Deno.test("node-opcua's export imports whole", async () => {
  await using peer = await startPeerServer();
  const files = await peer.run(exportEveryType);
  await using running = runServer();
  const { warnings } = await importNodeSets(running.server, files);
  // node-opcua itself declares the three texts of an enumeration as a scalar.
  assert.deepEqual(
    warnings.filter((text) => text.startsWith("urn:every") && !/LocalizedText\[3\]/.test(text)).map((text) =>
      text.replace(/^.*?: /, "")
    ),
    Array(8).fill('"5" does not say its type, and is taken as Int32'),
  );
  await using client = await Client.connect(running.url);
  await assertEveryRank(client, "urn:every", {
    ...COMMON_VALUES,
    QualifiedName: { namespace: 0, name: "Pump" },
    Recipe: { name: "r", gear: 2, limits: { low: 0, high: 0 }, times: [1.5] },
    // The exporter writes these two as empty elements.
    ExpandedNodeId: "i=0",
    DataValue: {},
  });
  assert.deepEqual(await client.readValue("nsu=urn:every;s=MixedList"), [5, 5]);
});
