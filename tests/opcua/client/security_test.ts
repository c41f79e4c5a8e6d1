import assert from "node:assert/strict";
import { MemoryFiles } from "../../../hal/files/memory_files.ts";
import { POLICY_NONE } from "../../../opcua/channel/protection.ts";
import { Client } from "../../../opcua/client/client.ts";
import { getEndpoints } from "../../../opcua/client/discovery.ts";
import { describeEndpoint, sessionEndpoint } from "../../../opcua/client/endpoint.ts";
import { type ClientOptions, settingsOf } from "../../../opcua/client/options.ts";
import { TrustedServer } from "../../../opcua/client/trusted_server.ts";
import { POLICIES } from "../../../opcua/security/policies.ts";
import { signChallenge } from "../../../opcua/security/proofs.ts";
import { security } from "../../../opcua/parts/security/security.ts";
import { Server } from "../../../opcua/server/server.ts";
import * as Status from "../../../opcua/types/generated/status.ts";
import { CreateSessionResponse, EndpointDescription } from "../../../opcua/codec/generated/structures.ts";
import { writeAtomically } from "../../../hal/files/whole_file.ts";
import { keyPem, type Party, party } from "../../support/certificates.ts";
import { SCRIPTED_URL, ScriptedServer } from "../../support/scripted_server.ts";
import { Simulation } from "../../support/simulation.ts";

const [pss, basic] = POLICIES;
const [own, panel] = [await party("client"), await party("panel", { key: "server" })];
const identity = { certificate: own.pem, privateKey: keyPem(own.keyName) };

function endpoint(securityPolicyUri: string, securityMode: number, server: Party = panel): EndpointDescription {
  const { server: description, ...rest } = EndpointDescription.create();
  const anonymous = {
    policyId: "",
    tokenType: 0,
    issuedTokenType: null,
    issuerEndpointUrl: null,
    securityPolicyUri: null,
  };
  const named = { ...description, applicationUri: "urn:test:panel" };
  return {
    ...rest,
    securityPolicyUri,
    securityMode,
    serverCertificate: server.der,
    server: named,
    userIdentityTokens: [anonymous],
  };
}

const check = (server: Party, options: ClientOptions) =>
  TrustedServer.check(
    endpoint(basic.uri, 3, server),
    "localhost",
    settingsOf({ identity, ...options }),
    new Simulation().loop,
  );

Deno.test("the endpoint is the best that the options allow", () => {
  const offered = [endpoint(POLICY_NONE, 1), endpoint(pss.uri, 2), endpoint(basic.uri, 3), endpoint(POLICY_NONE, 3)];
  const choice = (options: ClientOptions) => describeEndpoint(sessionEndpoint(offered, options));
  assert.equal(choice({}), "None");
  assert.equal(choice({ identity }), "Basic256Sha256 (encrypt)");
  assert.equal(choice({ mode: "sign" }), "Aes256_Sha256_RsaPss (sign)");
  assert.equal(choice({ identity, policy: ["Aes128_Sha256_RsaOaep", "None"] }), "None");
  assert.throws(() => choice({ policy: "None", mode: "encrypt" }), { status: Status.BadSecurityModeRejected });
  assert.throws(() => sessionEndpoint(offered.slice(1), {}), /give the client a pki or an identity/);
});

Deno.test("nobody is asked to accept a certificate that has other faults", async () => {
  const acceptCertificate = () => assert.fail("asked");
  const expired = await party("panel", { key: "server", until: "2021-01-01" });
  await assert.rejects(check(expired, { acceptCertificate }), { status: Status.BadCertificateTimeInvalid });
  await assert.rejects(check(await party("other"), { acceptCertificate }), { status: Status.BadCertificateUriInvalid });
  await assert.rejects(check({ ...panel, der: Uint8Array.of(1) }, {}), /certificate cannot be read/);
  await check(expired, { waive: ["dates", "trust"] });
});

Deno.test("the client's own credentials are named when they cannot be used", async () => {
  const trust = [panel.pem];
  await assert.rejects(check(panel, { trust, identity: undefined }), /needs the option pki or identity/);
  const mismatched = { ...identity, privateKey: keyPem("server") };
  await assert.rejects(check(panel, { trust, identity: mismatched }), /The client's certificate .* does not belong/);
  await assert.rejects(check(panel, { trust: ["nonsense!"] }), /A trusted certificate cannot be used/);
});

Deno.test("a session must be signed by the checked certificate, over our nonce", async () => {
  const server = await check(panel, { trust: [panel.pem] });
  const nonce = new Uint8Array(32).fill(1);
  const response = (signer: Party, signed: Uint8Array, serverCertificate = panel.der) => ({
    ...CreateSessionResponse.create(),
    serverCertificate,
    serverSignature: signChallenge(basic, signer.key, { certificates: [own.der], nonce: signed }),
  });
  server.verifySession(response(panel, nonce), nonce);
  const forged = { status: Status.BadApplicationSignatureInvalid };
  assert.throws(() => server.verifySession(response(own, nonce), nonce), forged);
  assert.throws(() => server.verifySession(response(panel, new Uint8Array(32)), nonce), forged);
  assert.throws(() => server.verifySession(response(own, nonce, own.der), nonce), {
    status: Status.BadCertificateInvalid,
  });
  assert.throws(() => server.encryptPassword(basic.uri, "secret", new Uint8Array(0)), {
    status: Status.BadNonceInvalid,
  });
});

/** A real, secured server behind a scripted one, which answers first and passes later connections on. */
async function securedBehindScript() {
  const script = new ScriptedServer();
  const { loop } = script, files = new MemoryFiles();
  await files.makeFolder("/pki", 0o700);
  await writeAtomically(files, "/pki/own.pem", panel.pem + keyPem(panel.keyName), 0o600);
  const server = new Server({ loop, application: { uri: "urn:test:panel" } });
  await server.use(security({ pki: "/pki", files, own: { certificate: "/pki/own.pem" }, waive: ["trust"] }));
  const options = { loop, identity, trust: [panel.pem] };
  return { script, server, options };
}

Deno.test("a list of endpoints from which the best were taken out on the way is found out", async () => {
  const { script, server, options } = await securedBehindScript();
  script.on.GetEndpoints = () => {
    script.listener.close();
    server.runStartup();
    return { endpoints: [endpoint(basic.uri, 2)] };
  };
  await assert.rejects(script.connect(options), /endpoints differ from those it first listed/);
  assert.equal((await script.finish(getEndpoints(SCRIPTED_URL, { ...options, mode: "sign" }))).length, 7);
});

Deno.test("a client that was secured does not reconnect to a server that has become unsecured", async () => {
  const { script, server, options } = await securedBehindScript();
  script.listener.close();
  const client = await script.finish(Client.connect(server.runStartup(), options));
  server.runShutdown();
  script.network.listen({ host: "127.0.0.1", port: 4840 }, (socket) => script.serve(socket));
  await script.pass(10_000);
  assert.ok(script.requests("GetEndpoints").length > 0);
  assert.deepEqual([client.state, script.requests("CreateSession")], ["reconnecting", []]);
});
