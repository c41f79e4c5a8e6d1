// asyncua's client on our server, through its high-level calls with their default arguments.
import assert from "node:assert/strict";
import * as lib from "../../mod.ts";
import { asyncuaTest, connectAsyncua, startAsyncua } from "../support/asyncua.ts";
import { COMMON_VALUES } from "../support/every_type.ts";
import { PUMP_PATH } from "../support/nodesets.ts";
import { startServer } from "../support/program.ts";
import { startRelay } from "../support/relay.ts";
import { silentLogger } from "../../hal/loop/logger.ts";

function startLibrary(port = 0) {
  const server = new lib.Server({ port, log: silentLogger, shutdownDelayMs: 0, anonymousRoles: ["admin"] });
  server.use(lib.nodeManagement());
  const counter = server.nodes.addVariable({ name: "Counter", type: "Int64", writable: true });
  const stop = new AbortController(), url = server.runStartup(), running = server.run(stop.signal);
  return {
    server,
    counter,
    url,
    port: Number(url.split(":").at(-1)),
    [Symbol.asyncDispose]: () => (stop.abort(), running),
  };
}

const model = (uri: string, required: string, body: string) =>
  `<UANodeSet xmlns="http://opcfoundation.org/UA/2011/03/UANodeSet.xsd"><NamespaceUris><Uri>${uri}</Uri></NamespaceUris>
  <Models><Model ModelUri="${uri}" Version="1.0.0" PublicationDate="2025-01-01T00:00:00Z">${required}</Model></Models>
  <Aliases><Alias Alias="Organizes">i=35</Alias><Alias Alias="HasTypeDefinition">i=40</Alias></Aliases>
  <UAObject NodeId="ns=1;i=1" BrowseName="1:${body}"><DisplayName>${body}</DisplayName><References>
  <Reference ReferenceType="Organizes" IsForward="false">i=85</Reference><Reference ReferenceType="HasTypeDefinition">i=58</Reference>
  </References></UAObject></UANodeSet>`;
const requires = (uri: string, version: string, date: string) =>
  `<RequiredModel ModelUri="${uri}" Version="${version}" PublicationDate="${date}T00:00:00Z"/>`;

asyncuaTest("asyncua on the product", async (t) => {
  await using server = await startServer({
    flags: ["--nodeset", PUMP_PATH],
    config: "[node_management]\nenabled = true",
  });
  await using python = await connectAsyncua(server.url);

  await t.step("it loads the types, and reads every variable", async () => {
    const [count, failures] = await python.run(`
      from asyncua.common import ua_utils
      await client.load_data_type_definitions()
      nodes = await ua_utils.get_node_children(client.get_node("ns=2;s=MTC"))
      variables = [node for node in nodes if await node.read_node_class() == ua.NodeClass.Variable and "." not in str(node.nodeid.Identifier)]
      values = await client.read_attributes(variables)
      [len(variables), [node for node, each in zip(variables, values) if each.StatusCode.is_good() and each.Value.Value is None]]
    `);
    assert.ok(count > 54);
    assert.deepEqual(failures, []);
    assert.equal(
      await python.run(`await status_of(client.get_node("ns=2;s=Nothing").read_value())`),
      "BadNodeIdUnknown",
    );
  });

  await t.step("each refused write names its cause", async () => {
    const statuses = await python.run(`
      def write(name, *value):
          return status_of(client.get_node(f"ns=2;s={name}").write_value(*value))
      byte = ua.VariantType.Byte
      [await write(*each) for each in [
          ("FpdBrightness", 50, byte), ("FpdBrightness", 101, byte), ("FpdBrightness", "high"), ("FpdBrightness", [1], byte),
          ("CpuTemperature", 1, byte), ("MTC", 1), ("Nothing", 1),
      ]]
    `);
    assert.deepEqual(statuses, [
      "Good",
      "BadOutOfRange",
      "BadTypeMismatch",
      "BadTypeMismatch",
      "BadNotWritable",
      "BadAttributeIdInvalid",
      "BadNodeIdUnknown",
    ]);
  });

  await t.step("import_xml takes a model that needs others, and then one that needs that", async () => {
    const standard = requires("http://opcfoundation.org/UA/", "1.04.0", "2019-05-01");
    const first = model(
      "urn:first",
      standard + requires("http://opcfoundation.org/UA/DI/", "1.02", "2019-05-01"),
      "First",
    );
    const second = model("urn:second", requires("urn:first", "1.0.0", "2025-01-01"), "Second");
    const names = await python.run(
      `
      added = [(await client.import_xml(xmlstring=each))[0] for each in models]
      [(await client.get_node(each).read_browse_name()).Name for each in added]
    `,
      { models: [first, second] },
    );
    assert.deepEqual(names, ["First", "Second"]);
  });

  await t.step("import_xml gives an instance's children their own ids, and namespaces can only be added", async () => {
    const link = (type: string, id: string) => `<Reference ReferenceType="${type}" IsForward="false">${id}</Reference>`;
    const typed = (id: string) => `<Reference ReferenceType="HasTypeDefinition">${id}</Reference>`;
    const speed = (id: number, parent: string) =>
      `<UAVariable NodeId="ns=1;i=${id}" BrowseName="1:Speed" DataType="i=11" ParentNodeId="${parent}">
      <References>${link("i=47", parent)}${typed("i=63")}</References></UAVariable>`;
    const xml = model("urn:third", "", "Third").replace(
      "</UANodeSet>",
      `
      <UAObjectType NodeId="ns=1;i=2" BrowseName="1:FanType"><References>${
        link("i=45", "i=58")
      }</References></UAObjectType>
      <UAObject NodeId="ns=1;i=4" BrowseName="1:Fan"><References>${link("i=35", "i=85")}${
        typed("ns=1;i=2")
      }</References></UAObject>
      ${speed(3, "ns=1;i=2")}${speed(5, "ns=1;i=4")}$&`,
    );
    const children = await python.run(
      `
      await client.import_xml(xmlstring=xml)
      fan = client.get_node(ua.NodeId(4, await client.get_namespace_index("urn:third")))
      [each.nodeid.Identifier for each in await fan.get_children()]
    `,
      { xml },
    );
    assert.deepEqual(children, [5]);
    const status = await python.run(`await status_of(client.nodes.namespace_array.write_value(["urn:other"]))`);
    assert.equal(status, "BadOutOfRange");
  });

  await t.step("it adds, copies and deletes nodes", async () => {
    const result = await python.run(`
      from asyncua.common.copy_node_util import copy_node
      ns = await client.register_namespace("urn:first")
      folder = await client.nodes.objects.add_folder(ns, "Mine")
      level = await folder.add_variable(ns, "Level", 1.5)
      await level.add_property(ns, "Note", "text")
      other = await folder.add_object(ns, "Other")
      copy = (await copy_node(other, level))[0]
      values = [await level.read_value(), await copy.read_value(), await level.get_path(as_string=True)]
      await client.delete_nodes([folder], recursive=True)
      values + [await status_of(level.read_value())]
    `);
    assert.deepEqual(result.with(2, result[2].at(-1).slice(2)), [1.5, 1.5, "Level", "BadNodeIdUnknown"]);
  });

  await t.step("it makes its own variable writable, and a type's child optional", async () => {
    const result = await python.run(`
      speed = await client.nodes.objects.add_variable(ns, "Speed", 1.5)
      before = await status_of(speed.write_value(2.5))
      await speed.set_writable()
      await speed.write_value(3.5)
      kind = await client.nodes.base_object_type.add_object_type(ns, "Kind")
      for name, is_mandatory in [("Always", True), ("Perhaps", False)]:
          await (await kind.add_variable(ns, name, 0.0)).set_modelling_rule(is_mandatory)
      await (await kind.add_variable(ns, "Seldom", 0.0)).add_reference("i=80", "i=37")
      one = await client.nodes.objects.add_object(ns, "One", kind.nodeid, instantiate_optional=False)
      children = await one.get_children()
      theirs = await status_of(client.get_node("ns=2;s=CpuTemperature").set_writable())
      [before, await speed.read_value(), [(await each.read_browse_name()).Name for each in children], theirs]
    `);
    assert.deepEqual(result, ["BadNotWritable", 3.5, ["Always"], "BadNotWritable"]);
  });

  await t.step("it declares an enumeration and a structure, and our client reads a value of them", async () => {
    const id = await python.run(`
      from asyncua.common.structures104 import new_enum, new_struct, new_struct_field
      colour = await new_enum(client, ns, "Colour", ["Red", "Green"])
      fields = [new_struct_field("Colour", colour), new_struct_field("Count", ua.VariantType.Int32)]
      await new_struct(client, ns, "Lot", fields)
      await client.load_data_type_definitions()
      await client.nodes.objects.add_variable(ns, "Lot", ua.Lot(ua.Colour.Green, 7))
    `);
    await using ours = await lib.Client.connect(server.url);
    assert.deepEqual(await ours.readValue(id), { colour: 1, count: 7 });
  });
});

asyncuaTest("asyncua reads and writes back every type of a library server", async () => {
  await using library = startLibrary();
  const { nodes } = library.server;
  const ids = Object.entries(COMMON_VALUES).filter(([name]) => name in lib.builtin).flatMap(([name, value]) => {
    const type = lib.builtin[name as "Double"] as lib.Type;
    return [[type, value], [lib.arrayOf(type), [value]], [lib.matrixOf(type), {
      dimensions: [1, 2],
      values: [value, value],
    }]]
      .map(([type, value], rank) =>
        nodes.addVariable({ name: name + rank, type: type as lib.Type, value, writable: true }).id
      );
  });
  const before = ids.map((id) => nodes.read(id).value);
  await using python = await connectAsyncua(library.url);
  const read = await python.run(
    `
    for node in map(client.get_node, ids):
        await node.write_value((await node.read_data_value()).Value)
    await client.read_values([client.get_node(f"ns=1;s={name}") for name in ["String0", "DateTime1", "Int162"]])
  `,
    { ids },
  );
  assert.deepEqual(read, ["a <b> & °C", ["2026-03-04T05:06:07.250Z"], [[-300, -300]]]);
  assert.deepEqual(ids.map((id) => nodes.read(id).value), before);
});

asyncuaTest("asyncua's subscription goes on after a cut, and after a restart", async () => {
  await using library = startLibrary();
  using relay = startRelay(library.port);
  await using python = startAsyncua();
  await python.run(
    `
    client = Client(url, auto_reconnect=True)
    await client.connect()
    seen = Collector()
    subscription = await client.create_subscription(50, seen)
    await subscription.subscribe_data_change(client.get_node("ns=1;s=Counter"))
    await until(lambda: seen.values)
  `,
    { url: relay.url },
  );
  relay.cut();
  library.counter.value = 1n;
  assert.deepEqual(await python.run("await until(lambda: 1 in seen.values)\nseen.values"), [0, 1]);
  await library[Symbol.asyncDispose]();
  await using again = startLibrary(library.port);
  again.counter.value = 2n;
  assert.equal(await python.run("await until(lambda: 2 in seen.values)\nseen.values[-1]"), 2);
});

asyncuaTest("asyncua adds a variable with a range to a library server that has none", async () => {
  await using library = startLibrary();
  await using python = await connectAsyncua(library.url);
  const range = await python.run(`
    level = await client.nodes.objects.add_variable(1, "Level", 1.5)
    await (await level.add_property(1, "EURange", ua.Range(0, 5))).read_value()
  `);
  assert.deepEqual(range, { Low: 0, High: 5 });
});
