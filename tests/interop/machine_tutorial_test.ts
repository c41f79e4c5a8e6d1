// The machine tutorial's server, driven by its own Python program and then over an encrypted channel.
import assert from "node:assert/strict";
import { asyncuaTest, runPython, startAsyncua } from "../support/asyncua.ts";
import { denoScript, Process, projectPath } from "../support/process.ts";
import { tempFolder } from "../support/temp.ts";

const page = Deno.readTextFileSync(projectPath("docs/tutorials/machine.md"));
const [server, client] = ["ts", "python"].map((language) => page.split(`\`\`\`${language}\n`)[1].split("```")[0]);

asyncuaTest("asyncua drives the machine of the tutorial, which fits in 40 lines", async () => {
  assert.ok(server.trimEnd().split("\n").length <= 40);
  using folder = tempFolder({ "oven.ts": server.replace("../../mod.ts", projectPath("mod.ts")) });
  await using oven = new Process(denoScript("oven.ts", "0"), { cwd: folder.path, env: { PASSWORD: "secret" } });
  const [, url, port] = await oven.waitFor(/listening on (\S+:(\d+))/, "stderr");
  const { stdout, stderr } = await runPython(client.replace("4840", port));
  assert.equal(stdout, "280.0\n[280.0, 20.0]\n", stderr);

  await using python = startAsyncua();
  const refusals = await python.run(
    `
    import pathlib, shutil
    from asyncua.crypto.cert_gen import setup_self_signed_certificate
    from cryptography.x509.oid import ExtendedKeyUsageOID
    key, certificate = pathlib.Path(path, "key.pem"), pathlib.Path(path, "client.der")
    await setup_self_signed_certificate(key, certificate, Client(url).application_uri, "localhost", [ExtendedKeyUsageOID.CLIENT_AUTH], {})

    async def connect(password):
        global client
        client = Client(url)
        client.set_user("baker")
        client.set_password(password)
        await client.set_security_string(f"Basic256Sha256,SignAndEncrypt,{certificate},{key}")
        await client.connect()

    untrusted = await status_of(connect("secret"))
    shutil.copy(certificate, pathlib.Path(path, "pki/trusted/certs"))
    [untrusted, await status_of(Client(url).connect())]
  `,
    { url, path: folder.path },
  );
  assert.deepEqual(refusals, ["BadSecurityChecksFailed", "BadIdentityTokenInvalid"]);
  // A queue size of 1 is open62541's default for events, and asks for the server's least.
  const [unit, alarm, acknowledged] = await python.run(`
    while await status_of(connect("secret")) != "Good":
        await asyncio.sleep(0.2)
    seen = Collector()
    subscription = await client.create_subscription(50, seen)
    await subscription.subscribe_alarms_and_conditions(queuesize=1)
    await client.get_node(ua.ObjectIds.ConditionType).call_method("ConditionRefresh", ua.Variant(subscription.subscription_id, ua.VariantType.UInt32))
    alarm = await until(lambda: next((each for each in seen.events if each.Retain), None))
    unit = await (await client.nodes.objects.get_child(["1:Oven", "1:Heat", "EngineeringUnits"])).read_value()
    await client.get_node(alarm.NodeId).call_method("Acknowledge", alarm.EventId, ua.LocalizedText("seen"))
    acknowledged = await until(lambda: next((each for each in seen.events if getattr(each, "Comment", None) and each.Comment.Text), None))
    [unit.DisplayName, [alarm.Message, alarm.Severity], acknowledged.Comment]
  `);
  assert.deepEqual([unit, alarm, acknowledged], ["°C", ["Too hot", 800], "seen"]);
});
