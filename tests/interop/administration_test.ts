// Other people's clients manage the product: node-opcua's push client its certificates, and asyncua its users.
import assert from "node:assert/strict";
import { toPem } from "../../opcua/security/pki_file.ts";
import { asyncuaTest, startAsyncua } from "../support/asyncua.ts";
import { answerRequest, keyPem, party, revocationList } from "../support/certificates.ts";
import { type Peer, startPeerClient } from "../support/peer_client.ts";
import { runProgram, startServer } from "../support/program.ts";
import { tempFolder } from "../support/temp.ts";

const root = await party("Root", { key: "root", authority: true }), crl = await revocationList(root);
const parties = { first: await party("first"), issued: await party("issued", { key: "user", issuer: root }) };

/** A panel that trusts `first`, and whose administrator is Anna. */
async function startPanel() {
  const folder = tempFolder({ "state/pki/trusted/certs/first.der": parties.first.der, "root.pem": root.pem });
  for (const [name, { pem, keyName }] of Object.entries(parties)) {
    folder.write(`${name}.pem`, pem);
    folder.write(`${name}.key.pem`, keyPem(keyName));
  }
  const state = folder.pathOf("state");
  await runProgram(["user", "add", "anna", "--role", "admin", "--state", state], { input: "annas secret" });
  const server = await startServer({ state, flags: ["--anonymous", "none"] });
  const dispose = () => server[Symbol.asyncDispose]().finally(() => folder[Symbol.dispose]());
  return { ...server, folder, [Symbol.asyncDispose]: dispose };
}

/** The push client is older than the other peers, and works only with a session of its own version. */
async function equip({ kept, folder }: Peer, url: string, path: string) {
  const ua = await import("npm:node-opcua-client@2.157.0");
  const { OPCUACertificateManager } = await import("npm:node-opcua-certificate-manager@2.157.0");
  const { ClientPushCertificateManagement } = await import("npm:node-opcua-server-configuration@2.157.0");
  const rootFolder = `${folder}/pki`;
  const clientCertificateManager = new OPCUACertificateManager({
    rootFolder,
    automaticallyAcceptUnknownCertificate: true,
  });
  // What it does with the server's certificate is not under test, and its file watchers do not work on Deno.
  clientCertificateManager.checkCertificate = () => Promise.resolve(ua.StatusCodes.Good);
  kept.BinaryStream = (await import("npm:node-opcua-binary-stream@2.157.0")).BinaryStream;
  kept.connect = async (name: string) => {
    const client = kept.client = ua.OPCUAClient.create({
      clientCertificateManager,
      endpointMustExist: false,
      connectionStrategy: { maxRetry: 0 },
      defaultTransactionTimeout: 90_000,
      securityPolicy: ua.SecurityPolicy.Basic256Sha256,
      securityMode: ua.MessageSecurityMode.SignAndEncrypt,
      applicationUri: `urn:test:${name}`,
      certificateFile: `${path}/${name}.pem`,
      privateKeyFile: `${path}/${name}.key.pem`,
    });
    await client.connect(url);
    const session = await client.createSession({ type: 1, userName: "anna", password: "annas secret" });
    kept.push = new ClientPushCertificateManagement(session);
    kept.trustList = await (await kept.push.getCertificateGroup("DefaultApplicationGroup")).getTrustList();
    return [...client.serverCertificate];
  };
}

Deno.test("node-opcua's push client replaces the trust list, renews the certificate from an authority, and reconnects", async () => {
  await using panel = await startPanel();
  await using peer = await startPeerClient();
  await peer.run(equip, panel.url, panel.folder.path);
  const request = await peer.run(
    async ({ kept }, root, crl) => {
      await kept.connect("first");
      const { push, trustList, BinaryStream } = kept;
      assert.deepEqual(await push.getSupportedPrivateKeyFormats(), ["PEM", "PKCS8"]);
      const list = await trustList.readTrustedCertificateList();
      assert.equal(list.trustedCertificates.length, 1);
      Object.assign(list, { trustedCertificates: [Buffer.from(root)], trustedCrls: [Buffer.from(crl)] });
      // Its writeTrustedCertificateList forgets to write.
      const stream = new BinaryStream(list.binaryStoreSize());
      list.encode(stream);
      await trustList.open(6);
      await trustList.write(stream.buffer);
      assert.equal(await trustList.closeAndUpdate(true), true);
      const slot = ["DefaultApplicationGroup", "i=12560"];
      return (await push.createSigningRequest(...slot, "/O=Plant/CN=Panel 3", true, Buffer.alloc(32, 7)))
        .certificateSigningRequest;
    },
    [...root.der],
    [...crl.der],
  );

  const certificate = await answerRequest(Uint8Array.from(request), root);
  const shown = await peer.run(
    async ({ kept }, certificate, root) => {
      const inputs = ["DefaultApplicationGroup", "i=12560", Buffer.from(certificate), [Buffer.from(root)]];
      const { statusCode, applyChangesRequired } = await kept.push.updateCertificate(...inputs);
      assert.deepEqual([statusCode.name, applyChangesRequired], ["Good", true]);
      assert.equal((await kept.push.applyChanges()).name, "Good");
      await kept.client.disconnect();
      await assert.rejects(kept.connect("first"));
      const shown = await kept.connect("issued");
      assert.equal((await kept.trustList.readTrustedCertificateListWithMasks(2)).trustedCrls.length, 1);
      await until(async () => (await kept.push.getRejectedList()).certificates.length === 1);
      return shown;
    },
    [...certificate.der],
    [...root.der],
  );
  assert.deepEqual(shown, [...certificate.der, ...root.der]);
  const stored = await runProgram(["cert", "show", "--pem", "--state", panel.state]);
  assert.equal(stored.stdout, toPem("CERTIFICATE", certificate.der) + root.pem);
});

asyncuaTest("asyncua manages users and roles by plain calls, and its certificate holds a role", async () => {
  await using panel = await startPanel();
  await using python = startAsyncua();
  const seen = await python.run(
    `from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256
async def connect(name=None, password=None):
    client = Client(url, timeout=60)
    client.application_uri = "urn:test:first"
    await client.set_security(SecurityPolicyBasic256Sha256, f"{path}/first.pem", f"{path}/first.key.pem")
    if name:
        client.set_user(name)
        client.set_password(password)
    await client.connect()
    return client
async def outcome(work):
    try:
        await work
        return "Good"
    except ua.UaStatusCodeError as error:
        return type(error).__name__
def rule(kind, criteria):
    return ua.IdentityMappingRuleType(CriteriaType=kind, Criteria=criteria)
def dim(client):
    return outcome(client.get_node("ns=2;s=FpdBrightness").write_value(ua.Variant(50, ua.VariantType.Byte)))
def mask(bits):
    return ua.Variant(bits, ua.VariantType.UInt32)

seen = {}
anna = await connect("anna", "annas secret")
users, operator = anna.get_node(ua.ObjectIds.UserManagement), anna.get_node(ua.ObjectIds.WellKnownRole_Operator)
await users.call_method("0:AddUser", "bert", "first one", mask(8), "Night shift")
await operator.call_method("0:AddIdentity", rule(ua.IdentityCriteriaType.UserName, "bert"))
seen["users"] = [[u.UserName, int(u.UserConfiguration)] for u in await (await users.get_child("0:Users")).read_value()]
bert = await connect("bert", "first one")
await bert.get_node("i=24290").call_method(ua.NodeId(24310), "first one", "my own")
await bert.disconnect()
bert = await connect("bert", "my own")
seen["as operator"] = await dim(bert)
seen["not as admin"] = await outcome(bert.get_node("i=24290").call_method("0:RemoveUser", "anna"))
await users.call_method("0:ModifyUser", "bert", False, "", True, mask(2), False, "")
seen["disabled"] = [await dim(bert), await outcome(connect("bert", "my own"))]
await users.call_method("0:RemoveUser", "bert")
admin = anna.get_node(ua.ObjectIds.WellKnownRole_SecurityAdmin)
seen["last admin"] = await outcome(admin.call_method("0:RemoveIdentity", rule(ua.IdentityCriteriaType.UserName, "anna")))
await operator.call_method("0:AddIdentity", rule(ua.IdentityCriteriaType.Application, "urn:test:first"))
seen["by certificate"] = await dim(await connect())
seen["identities"] = [r.Criteria for r in await (await operator.get_child("0:Identities")).read_value()]
seen`,
    { url: panel.url, path: panel.folder.path },
  );
  assert.deepEqual(seen, {
    "users": [["anna", 0], ["bert", 8]],
    "as operator": "Good",
    "not as admin": "BadUserAccessDenied",
    "disabled": ["BadSessionIdInvalid", "BadUserAccessDenied"],
    "last admin": "BadRequestNotAllowed",
    "by certificate": "Good",
    "identities": ["urn:test:first"],
  });
});

asyncuaTest("asyncua's add_reference, which names no node class, adds the reference", async () => {
  await using server = await startServer({ config: "[node_management]\nenabled = true" });
  await using python = startAsyncua();
  const names = await python.run(
    `client = Client(url, timeout=60)
await client.connect()
a, b = [await client.nodes.objects.add_folder(1, name) for name in "AB"]
await a.add_reference(b, ua.ObjectIds.Organizes, bidirectional=False)
await b.add_reference(await client.nodes.objects.add_folder(1, "C"), ua.ObjectIds.Organizes)
[(await child.read_browse_name()).Name for parent in (a, b) for child in await parent.get_children()]`,
    { url: server.url },
  );
  assert.deepEqual(names, ["B", "C"]);
});

asyncuaTest("the product registers with asyncua's discovery server over an encrypted channel", async () => {
  const lds = await party("lds", { key: "server" });
  using folder = tempFolder({
    "lds.der": lds.der,
    "lds.pem": keyPem("server"),
    "state/pki/trusted/certs/lds.der": lds.der,
  });
  await using python = startAsyncua();
  const port = await python.run(
    `server = Server()
await server.init()
await server.set_application_uri("urn:test:lds")
server.set_endpoint("opc.tcp://127.0.0.1:0")
await server.load_certificate(f"{path}/lds.der")
await server.load_private_key(f"{path}/lds.pem")
server.set_security_policy([ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt])
await server.start()
server.bserver.port`,
    { path: folder.path },
  );
  const config = `discovery_server = "opc.tcp://127.0.0.1:${port}"\n[security]\napplication_uri = "urn:test:panel"`;
  await using panel = await startServer({ state: folder.pathOf("state"), config });
  await panel.process.waitFor(/Registered with the discovery server/, "stderr");
  assert.ok(
    (await python.run("[each.ApplicationUri for each in await server.find_servers()]")).includes("urn:test:panel"),
  );
});
