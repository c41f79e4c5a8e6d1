// Our client and commands on asyncua's server, through cuts and restarts.
import assert from "node:assert/strict";
import { Client, Status } from "../../mod.ts";
import { type Asyncua, asyncuaTest, startAsyncua } from "../support/asyncua.ts";
import { assertEveryRank, COMMON_VALUES, EVERY_TYPE_SCRIPT, TIME } from "../support/every_type.ts";
import { runProgram } from "../support/program.ts";
import { startRelay } from "../support/relay.ts";
import { tempFolder } from "../support/temp.ts";
import { until } from "../support/wait.ts";

const id = (name: string) => `nsu=urn:peer;s=${name}`;

const PLANT = `
  server = Server()
  await server.init()
  server.set_endpoint(f"opc.tcp://127.0.0.1:{port}")
  ns = await add_every_type(server)
  plant = await server.nodes.objects.add_object(f"ns={ns};s=Plant", f"{ns}:Plant")
  counter = await plant.add_variable(f"ns={ns};s=Counter", f"{ns}:Counter", 0)
  await counter.set_writable()
  await plant.add_method(f"ns={ns};s=Half", f"{ns}:Half", uamethod(lambda parent, x: x / 2), [ua.VariantType.Double], [ua.VariantType.Double])
`;
const START = `
  await server.start()
  await server.historize_node_data_change(counter)
  events = await server.get_event_generator()
  await server.historize_node_event(server.nodes.server)
  server.bserver.port
`;

async function startPlant(python: Asyncua, port = 0, more = "pass"): Promise<number> {
  await python.run(EVERY_TYPE_SCRIPT);
  await python.run(PLANT, { port });
  await python.run(more);
  return await python.run(START);
}

asyncuaTest("our client and commands on asyncua's server", async (t) => {
  await using python = startAsyncua();
  const port = await startPlant(python), url = `opc.tcp://127.0.0.1:${port}`;
  using relay = startRelay(port);
  await using client = await Client.connect(relay.url);
  const count = (value: number) => python.run("await counter.write_value(value)", { value });

  await t.step("every type is read in every rank, and written back", async () => {
    const values = {
      ...COMMON_VALUES,
      QualifiedName: { namespace: 2, name: "Pump" },
      Point: { x: 1, y: 2 },
      Recipe: { name: "r", mode: 2, due: TIME, path: [{ x: 1, y: 2 }], limit: 7 },
      Choice: { label: "red" },
    };
    await assertEveryRank(client, "urn:peer", values);
    for (const [name, value] of Object.entries(values)) {
      await client.write(id(name), value);
      await client.write(id(`${name}Matrix`), Array(2).fill(Array(3).fill(value)));
    }
    await assertEveryRank(client, "urn:peer", values);
    await client.write(id("Choice"), { count: 4 });
    assert.equal(await python.run(`(await server.get_node(f"ns={ns};s=Choice").read_value()).Count`), 4);
  });

  await t.step("paths, methods, history and events", async () => {
    assert.equal(await client.find("Plant/2:Counter"), "ns=2;s=Counter");
    assert.deepEqual(await client.call(id("Plant"), "Half", [5]), [2.5]);
    await assert.rejects(client.readValue(id("Nothing")), { status: Status.BadNodeIdUnknown });
    const past = async () =>
      (await Array.fromAsync(client.history(id("Counter"), { start: new Date(0), pageSize: 2 }))).map(({ value }) =>
        value
      );
    for (const value of [1, 2, 3]) {
      await count(value);
      await until(async () => (await past()).includes(BigInt(value)));
    }
    assert.deepEqual(await past(), [0n, 1n, 2n, 3n]);
    await using events = await client.events();
    await python.run(`await events.trigger(message="Door open")`);
    assert.deepEqual((await events.next()).value.Message, { text: "Door open" });
    const stored = await until(async () =>
      (await Array.fromAsync(client.eventHistory("i=2253", { start: new Date(0), select: ["Message"] })))[0]
    );
    assert.deepEqual(stored, { Message: { text: "Door open" } });
  });

  await t.step("values go on after a cut, and a message that was lost on the way is fetched", async () => {
    const seen: unknown[] = [], losses: unknown[] = [];
    await using subscription = await client.subscribe({ onLoss: (reason) => void losses.push(reason) });
    await subscription.monitor(id("Counter"), ({ value }) => void seen.push(value));
    await until(() => seen.length === 1);
    relay.isSwallowing = true;
    await count(0x4242);
    await until(() => relay.swallowed.some((bytes) => bytes.toHex().includes("084242")));
    relay.isSwallowing = false;
    for (const value of [5, 6]) {
      relay.cut();
      await count(value);
      await until(() => seen.includes(BigInt(value)) && subscription.state === "active");
    }
    assert.deepEqual([seen, losses], [[3n, 0x4242n, 5n, 6n], []]);
  });

  await t.step("the commands", async () => {
    const run = async (...args: string[]) => {
      const { status, stdout, stderr } = await runProgram([...args, "--url", url]);
      assert.equal(status, 0, stderr);
      return stdout;
    };
    // asyncua cannot read its history once a value has been written without a timestamp.
    assert.match(await run("history", "Plant/Counter"), /\b16962\b/);
    await run("write", "Plant/Counter", "42");
    assert.match(await run("read", "Plant/Counter", "Values/Recipe"), /42[^]*limit\W+7/i);
    assert.match(await run("browse", "Plant"), /Counter[^]*Half/);
    assert.match(await run("call", "Plant", "Half", "9"), /4\.5/);
    assert.match(await run("watch", "Plant/Counter", "--count", "1"), /\b42\b/);
    assert.match(await run("endpoints"), /None/);
  });

  await t.step("values go on after a restart", async () => {
    const seen: unknown[] = [];
    await using subscription = await client.subscribe();
    await subscription.monitor(id("Counter"), ({ value }) => void seen.push(value));
    await until(() => seen.length === 1);
    await python.process.stop("SIGKILL");
    await using again = startAsyncua();
    await startPlant(again, port, "await counter.write_value(77)");
    await until(() => seen.includes(77n));
    assert.deepEqual(await client.readValue(id("Point")), { x: 1, y: 2 });
  });
});

asyncuaTest("structures are decoded without encoding nodes, and from a type dictionary alone", async () => {
  await using python = startAsyncua();
  const port = await startPlant(
    python,
    0,
    `
    from asyncua.common.type_dictionary_builder import DataTypeDictionaryBuilder
    builder = DataTypeDictionaryBuilder(server, ns, "urn:peer", "Old")
    await builder.init()
    inner, outer = await builder.create_data_type("Inner"), await builder.create_data_type("Outer")
    inner.add_field("Speed", ua.VariantType.Float)
    outer.add_field("Name", ua.VariantType.LocalizedText)
    outer.add_field("Parts", inner, is_array=True)
    await builder.set_dict_byte_string()
    await server.load_type_definitions()
    value = ua.Variant(ua.Outer(ua.LocalizedText("old"), [ua.Inner(1.5)]), ua.VariantType.ExtensionObject)
    old = await plant.add_variable(f"ns={ns};s=Old", f"{ns}:Old", value, datatype=outer.data_type)
    await old.set_writable()
    await plant.add_variable(f"ns={ns};s=Any", f"{ns}:Any", ua.Recipe(Name="any"), datatype=ua.NodeId(22))
    for name in ["Point", "Recipe"]:
        data_type = await server.nodes.base_structure_type.get_child(f"{ns}:{name}")
        await server.delete_nodes(await data_type.get_referenced_nodes(ua.ObjectIds.HasEncoding, ua.BrowseDirection.Forward))
  `,
  );
  await using client = await Client.connect(`opc.tcp://127.0.0.1:${port}`);
  assert.deepEqual(await client.readValue(id("Point")), { x: 1, y: 2 });
  assert.equal((await client.readValue<{ name: string }>(id("Any"))).name, "any");
  assert.deepEqual(await client.readValue(id("Old")), { name: { text: "old" }, parts: [{ speed: 1.5 }] });
  await client.write(id("Old"), { name: "new", parts: [{ speed: 2 }, {}] });
  assert.deepEqual(await python.run("await old.read_value()"), { Name: "new", Parts: [{ Speed: 2 }, { Speed: 0 }] });
});

asyncuaTest("our client logs in to asyncua's server under every policy", async () => {
  using folder = tempFolder();
  await using python = startAsyncua();
  await python.run("import pathlib; folder = pathlib.Path(path)", { path: folder.path });
  const port = await startPlant(
    python,
    0,
    `
    from asyncua.crypto.cert_gen import setup_self_signed_certificate
    from asyncua.crypto.permission_rules import User, UserRole
    from cryptography.x509.oid import ExtendedKeyUsageOID
    key, certificate = folder / "key.pem", folder / "certificate.der"
    await setup_self_signed_certificate(key, certificate, server.get_application_uri(), "localhost", [ExtendedKeyUsageOID.SERVER_AUTH], {})
    await server.load_certificate(certificate)
    await server.load_private_key(key)

    class Users:
        def get_user(self, iserver, username=None, password=None, certificate=None):
            return User(role=UserRole.User) if (username, password) == ("alice", "wonder") else None

    server.iserver.set_user_manager(Users())
  `,
  );
  const options = { pki: folder.pathOf("pki"), trust: [Deno.readFileSync(folder.pathOf("certificate.der"))] };
  const url = `opc.tcp://localhost:${port}`;
  for (const policy of ["None", "Basic256Sha256", "Aes128_Sha256_RsaOaep", "Aes256_Sha256_RsaPss"] as const) {
    await using client = await Client.connect(url, { ...options, policy, user: { name: "alice", password: "wonder" } });
    assert.deepEqual([client.endpoint!.securityPolicyUri!.split("#")[1], await client.readValue(id("Byte"))], [
      policy,
      200,
    ]);
  }
  await assert.rejects(
    Client.connect(url, { ...options, user: { name: "alice", password: "no" } }),
    /refused the login of alice/,
  );
});
