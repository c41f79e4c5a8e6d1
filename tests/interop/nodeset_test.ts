import assert from "node:assert/strict";
import * as fc from "fast-check";
import { nodesets } from "node-opcua-nodesets";
import { arrayOf } from "../../opcua/codec/arrays.ts";
import * as builtin from "../../opcua/codec/builtin.ts";
import { enumerationOf, structureOf, unionOf } from "../../opcua/codec/custom.ts";
import { encode, type Structure } from "../../opcua/codec/type.ts";
import { TypeResolver } from "../../opcua/codec/type_resolver.ts";
import { addCustomType, importNodeSets } from "../../opcua/parts/nodeset/mod.ts";
import { describeDataType } from "../../opcua/parts/nodeset/model.ts";
import { storeSource } from "../../opcua/parts/nodeset/store_source.ts";
import { Range } from "../../opcua/codec/generated/structures.ts";
import { arbitraries } from "../support/arbitraries.ts";
import { companionModels, PUMP_PATH, runServer } from "../support/nodesets.ts";
import { startPeerClient } from "../support/peer_client.ts";
import { runProgram, startServer } from "../support/program.ts";
import { tempFolder } from "../support/temp.ts";

Deno.test("node-opcua's client on every companion model", async (t) => {
  const models = companionModels();
  await using running = runServer({ anonymousRoles: ["admin"], limits: { maxNodes: 20_000, maxReferences: 60_000 } });
  const { server, store, url } = running;
  const { namespaceUris } = await importNodeSets(server, models.toReversed());
  // This test's channel is not encrypted, and some models ask for that.
  for (const node of store.slots) store.setAccess(node, {});
  await using peer = await startPeerClient(url);

  // Each side gives a variable with no value in its file a default of its own.
  const valueless = models.flatMap(({ content }) => {
    const uris = [...content.matchAll(/<Uri>([^<]*)<\/Uri>/g)].map(([, uri]) => uri.trim());
    return [...content.matchAll(/<UAVariable\s(?:[^>]*\s)?NodeId="ns=(\d+);([^"]*)"[^]*?<\/UAVariable>/g)]
      .filter(([element]) => !/<Value[^>/]*>\s*</.test(element.replace(/<Value[^>]*>\s*<\/Value>/, "")))
      .map(([, index, id]) => `ns=${namespaceUris.indexOf(uris[Number(index) - 1])};${id}`);
  });

  await t.step("reads back each node as its own loader reads it from the file", async () => {
    const result = await peer.run(
      async ({ ua, session, kept }, paths, uris, valueless) => {
        const { AddressSpace, generateAddressSpace, PseudoSession } = await import("node-opcua");
        const space = AddressSpace.create();
        for (const uri of uris) space.registerNamespace(uri);
        await generateAddressSpace(space, paths);
        const own = kept.own = new PseudoSession(space);
        const nodes = space.getNamespaceArray().slice(2).flatMap((
          namespace,
        ) => [...(namespace as unknown as { nodeIterator(): Iterable<{ nodeId: string }> }).nodeIterator()]);
        const { NodeClass, BrowseName, IsAbstract, DataType, ValueRank, Value, DataTypeDefinition } = ua.AttributeIds;
        const wanted = nodes.flatMap(({ nodeId }) =>
          [NodeClass, BrowseName, IsAbstract, DataType, ValueRank, Value, DataTypeDefinition].map((attributeId) => ({
            nodeId,
            attributeId,
          }))
        );
        // Its loader trims texts, fills in dimensions, and wraps a scalar where the rank wants an array.
        const plain = (value: unknown, ignored = ["arrayDimensions"]) =>
          JSON.stringify(
            [ArrayBuffer.isView(value) ? [...value as Uint8Array] : value].flat(),
            (key, each) =>
              ignored.includes(key)
                ? undefined
                : typeof each === "string"
                ? each.replace(/;namespaceUri:.*/, "").replace(/\s+/g, " ").trim() || undefined
                : each,
          );
        const differences = [];
        let values = 0;
        for (let at = 0; at < wanted.length; at += 300) {
          const batch = wanted.slice(at, at + 300);
          const [ours, theirs] = await Promise.all([session.read(batch), own.read(batch)]);
          for (const [index, { nodeId, attributeId }] of batch.entries()) {
            const [a, b] = [ours[index].value, theirs[index].value];
            // Its loader makes up values, drops some, keeps one cell of a matrix, and computes these two properties.
            if (attributeId === Value && (a.value === null || plain(b.value) === "[null]" || a.dimensions?.length)) {
              continue;
            }
            if (attributeId === Value && valueless.includes(`${nodeId}`)) continue;
            if (attributeId === DataTypeDefinition && b.value === null) {
              continue;
            }
            if (["ValueAsText", "ModelVersion"].includes(space.findNode(nodeId)!.browseName.name!)) continue;
            if (attributeId === Value) values++;
            const ignored = attributeId === Value ? undefined : ["arrayDimensions", "displayName", "description"];
            const [mine, its] = [a, b].map(({ value }) => plain(value, ignored));
            if (mine !== its) differences.push(`${nodeId} ${attributeId}: ${mine} ${its}`);
          }
        }
        return { nodes: nodes.length, values, differences };
      },
      [nodesets.standard, ...models.map(({ name }) => name)],
      namespaceUris,
      valueless,
    );
    assert.deepEqual(result.differences, []);
    assert.equal(result.nodes, [...store.slots].filter((node) => store.index.namespaceOf(node) > 1).length);
    assert.ok(result.values > 4000, `${result.values} values`);
  });

  await t.step("decodes a random value of each structure, and encodes it to the same bytes", async () => {
    const nodes = storeSource(store);
    const resolver = new TypeResolver((id) => describeDataType(nodes, id));
    const types = [...store.slots].filter((node) => store.nodeClass[node] === 64 && store.index.namespaceOf(node) > 0)
      .map((node) => resolver.typeOf(store.idOf(node))).filter((type) => type.kind === "structure") as Structure[];
    const valuesOf = arbitraries({ tame: true });
    const cases = [];
    for (const type of types) {
      const [value] = await fc.sample(valuesOf(type, 2), { seed: 6, numRuns: 1 });
      cases.push({ id: type.dataTypeId, name: type.name, hex: encode(type, value as never).toHex() });
    }
    const [againstOurs, againstItsOwn] = await peer.run(
      async ({ connect, kept }, cases, url) => {
        const { BinaryStream, coerceNodeId, DataTypeExtractStrategy, getExtraDataTypeManager } = await import(
          "node-opcua"
        );
        const { Buffer } = await import("node:buffer");
        const failuresWith = async (session: Parameters<typeof getExtraDataTypeManager>[0]) => {
          const manager = await getExtraDataTypeManager(session, DataTypeExtractStrategy.Force104);
          return cases.filter(({ id, hex }) => {
            try {
              const value = new (manager.getExtensionObjectConstructorFromDataType(coerceNodeId(id)))();
              value.decode(new BinaryStream(Buffer.from(hex, "hex")));
              const stream = new BinaryStream(value.binaryStoreSize());
              value.encode(stream);
              return stream.buffer.toString("hex") !== hex;
            } catch {
              return true;
            }
          }).map(({ name }) => name);
        };
        return [await failuresWith(await connect(url)), await failuresWith(kept.own)];
      },
      cases,
      url,
    );
    // It gets a few wrong whoever serves them, such as subtypes with optional fields.
    assert.deepEqual(againstOurs, againstItsOwn);
    assert.ok(types.length - againstOurs.length > 130, `${againstOurs.length} of ${types.length} failed`);
  });
});

Deno.test("node-opcua's client reads and writes a program's own structures, unions and enumerations", async () => {
  const Mode = enumerationOf("Mode", "ns=1;s=Mode", { Off: 0, Automatic: 2 });
  const Target = unionOf("Target", "ns=1;i=2", { speed: builtin.Double, name: builtin.String });
  const Step = structureOf("Step", "ns=1;s=Step", { mode: Mode, target: Target });
  const Ramp = structureOf("Ramp", "ns=1;s=Ramp", { limits: arrayOf(Range) }, Step);
  const Plan = structureOf("Plan", "ns=1;s=Plan", { ramp: Ramp, "note?": builtin.String, "count?": builtin.UInt16 });
  await using running = runServer();
  addCustomType(running.server, Plan);
  const ramp = { mode: 2, target: { speed: 1.5 }, limits: [{ low: 1, high: 2 }] };
  const plan = running.server.nodes.addVariable({
    name: "Today",
    type: Plan,
    value: { ramp, count: 3 },
    writable: true,
  });

  await using peer = await startPeerClient(running.url);
  const seen = await peer.run(async ({ ua, session }, nodeId) => {
    const { value: variant } = await session.read({ nodeId, attributeId: ua.AttributeIds.Value });
    const seen = JSON.parse(JSON.stringify(variant.value));
    variant.value.note = "later";
    variant.value.ramp.mode = 0;
    assert.equal(
      (await session.write({ nodeId, attributeId: ua.AttributeIds.Value, value: { value: variant } })).name,
      "Good",
    );
    return seen;
  }, plan.id);
  assert.deepEqual(seen, { ramp: { ...ramp, target: { switchField: 1, Speed: 1.5 } }, count: 3 });
  assert.deepEqual(plan.value, { ramp: { ...ramp, mode: 0 }, count: 3, note: "later" });
});

Deno.test("serve --nodeset puts models after the device's namespaces, and takes all of DI", async () => {
  const flags = [PUMP_PATH, nodesets.machinery, nodesets.di, nodesets.ia].flatMap((path) => ["--nodeset", path]);
  await using server = await startServer({ flags });
  await using peer = await startPeerClient(server.url);
  await peer.run(async ({ ua, session }) => {
    const read = async (nodeId: string, attributeId = ua.AttributeIds.Value) =>
      (await session.read({ nodeId, attributeId })).value.value;
    const base = "http://opcfoundation.org/UA";
    assert.deepEqual((await read("i=2255")).slice(2), [
      "urn:mtcua:mtc",
      `${base}/DI/`,
      "urn:example:pump",
      `${base}/Machinery/`,
      `${base}/IA/`,
    ]);
    assert.equal((await read("ns=3;i=1003", ua.AttributeIds.BrowseName)).name, "BlockType");
    assert.deepEqual([...(await read("ns=4;s=Pump.Recipe")).pressures], [1.5, 2.5]);
    const write = async (dataType: string, value: unknown) =>
      (await session.write({
        nodeId: "ns=4;s=Pump.Speed",
        attributeId: ua.AttributeIds.Value,
        value: { value: { dataType, value } },
      })).name;
    assert.deepEqual([await write("Double", 9), await write("String", "x"), await read("ns=4;s=Pump.Speed")], [
      "Good",
      "BadTypeMismatch",
      9,
    ]);
  });
});

Deno.test("node-opcua loads the export, with units, ranges, states and arguments", async () => {
  using folder = tempFolder();
  const path = folder.pathOf("mtc.xml");
  const { status, stderr } = await runProgram(["nodeset", "export", "--out", path]);
  assert.equal(status, 0, stderr);
  await using peer = await startPeerClient();
  const found = await peer.run(async (_, paths) => {
    const { AddressSpace, generateAddressSpace } = await import("node-opcua");
    const space = AddressSpace.create();
    await generateAddressSpace(space, paths);
    const namespace = space.getNamespace("urn:mtcua:mtc");
    const node = (name: string) => namespace.findNode(`ns=${namespace.index};s=${name}`)!;
    const property = (name: string, child: string) =>
      (node(name).getChildByName(child) as unknown as { readValue(): { value: { value: never } } }).readValue().value
        .value;
    return {
      nodes: [...(namespace as unknown as { nodeIterator(): Iterable<unknown> }).nodeIterator()].length,
      parent: node("MTC").findReferencesExAsObject("HierarchicalReferences", 1)[0].browseName.name,
      unit: (property("CpuTemperature", "EngineeringUnits") as { displayName: { text: string } }).displayName.text,
      high: (property("FpdBrightness", "EURange") as { high: number }).high,
      inputs: (property("Simulator.SetKey", "InputArguments") as { name: string }[]).map(({ name }) => name),
    };
  }, [nodesets.standard, nodesets.di, path]);
  const nodes = Deno.readTextFileSync(path).match(/ NodeId="/g)!.length;
  assert.deepEqual(found, { nodes, parent: "DeviceSet", unit: "°C", high: 100, inputs: ["key", "down"] });
});
