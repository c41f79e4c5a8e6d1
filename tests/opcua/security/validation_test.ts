import assert from "node:assert/strict";
import { type Chain, parseCertificate, parseChain, Purpose } from "../../../opcua/security/certificate.ts";
import { concatBytes } from "../../../opcua/security/bytes.ts";
import { FormatError } from "../../../opcua/security/der.ts";
import { nodeCrypto } from "../../../opcua/security/node_crypto.ts";
import {
  type Expectation,
  explain,
  statusForPeer,
  type TrustList,
  validate,
  WAIVERS,
} from "../../../opcua/security/validation.ts";
import * as Status from "../../../opcua/types/generated/status.ts";
import { statusName } from "../../../opcua/types/status.ts";
import { type Party, party, revocationList, Usage, x509 } from "../../support/certificates.ts";

const root = await party("Root", { key: "root", authority: true });
const middle = await party("Middle", { key: "intermediate", authority: true, issuer: root });
const leaf = await party("leaf", { issuer: middle });
const lists = [await revocationList(root), await revocationList(middle)];
const plant: TrustList = { trusted: [root.certificate], issuers: [middle.certificate], revocationLists: lists };

function judge(chain: Chain, trust: Partial<TrustList>, expectation: Partial<Expectation> = {}) {
  const whole = { trusted: [], issuers: [], revocationLists: [], ...trust };
  const { refusal } = validate(chain, whole, { holder: "client", nowMs: Date.UTC(2026, 5, 1), ...expectation });
  return statusName(refusal?.status ?? 0);
}
const judgeTrusted = ({ chain, certificate }: Party, expectation: Partial<Expectation> = {}) =>
  judge(chain, { trusted: [certificate] }, expectation);

Deno.test("a self-signed certificate is accepted only when that very certificate is trusted", async () => {
  const [one, twin] = [await party("app"), await party("app")];
  assert.equal(judgeTrusted(one), "Good");
  assert.equal(judge(twin.chain, { trusted: [one.certificate] }), "BadCertificateUntrusted");
  assert.equal(judge(one.chain, { issuers: [one.certificate] }), "BadCertificateUntrusted");
});

Deno.test("a chain is trusted through any of its certificates, and completed from the peer or the issuers", () => {
  assert.equal(judge([leaf.certificate], plant), "Good");
  assert.equal(judge(leaf.chain, { ...plant, issuers: [] }), "Good");
  assert.equal(judge(leaf.chain, { trusted: [middle.certificate], revocationLists: lists }), "Good");
  assert.equal(judge(leaf.chain, { trusted: [leaf.certificate], revocationLists: lists }), "Good");
  assert.equal(judge(leaf.chain, { revocationLists: lists }), "BadCertificateUntrusted");
  assert.equal(judge([leaf.certificate], { ...plant, issuers: [] }), "BadCertificateChainIncomplete");
});

Deno.test("a trusted certificate that is merely appended to a chain vouches for nothing", async () => {
  const stranger = await party("stranger", { key: "other" });
  assert.equal(judge([stranger.certificate, ...leaf.chain], plant), "BadCertificateUntrusted");
});

Deno.test("a certificate with a false signature is invalid, whatever is waived", async () => {
  for (const { certificate } of [leaf, await party("self")]) {
    const forged = parseCertificate(
      nodeCrypto,
      certificate.der.map((byte, i, all) => i === all.length - 1 ? ~byte : byte),
    );
    const trust = { ...plant, trusted: [root.certificate, forged] };
    assert.equal(judge([forged], trust, { waive: WAIVERS }), "BadCertificateInvalid");
  }
});

Deno.test("an unknown critical extension makes a certificate invalid", async () => {
  const extension = (critical: boolean) => [new x509.Extension("1.2.3.4", critical, Uint8Array.of(5, 0))];
  assert.equal(judgeTrusted(await party("a", { extensions: extension(true) })), "BadCertificateInvalid");
  assert.equal(judgeTrusted(await party("a", { extensions: extension(false) })), "Good");
});

Deno.test("keys of 2048 to 4096 bits and SHA-2 fit the policies, and weaker ones need a waiver", async () => {
  for (const key of ["medium", "large"] as const) assert.equal(judgeTrusted(await party("a", { key })), "Good");
  assert.equal(judgeTrusted(await party("a", { hash: "SHA-384" })), "Good");
  for (const weak of [await party("a", { key: "weak" }), await party("a", { hash: "SHA-1" })]) {
    assert.equal(judgeTrusted(weak), "BadCertificatePolicyCheckFailed");
    assert.equal(judgeTrusted(weak, { waive: ["algorithms"] }), "Good");
  }
});

Deno.test("a certificate or an issuer outside its dates is refused, unless dates are waived", async () => {
  const expired = await party("a", { until: "2026-05-31" });
  assert.equal(judgeTrusted(expired), "BadCertificateTimeInvalid");
  assert.equal(judgeTrusted(await party("a", { from: "2026-06-02" })), "BadCertificateTimeInvalid");
  const expectation = { holder: "client", nowMs: Date.UTC(2026, 5, 1), waive: ["dates"] } as const;
  const verdict = validate(expired.chain, { ...plant, trusted: [expired.certificate] }, expectation);
  assert.equal(verdict.refusal, undefined);
  assert.match(verdict.waived[0].reason, /^it expired on 2026-05-31/);

  const old = await party("Root", { key: "root", authority: true, until: "2025-01-01" });
  assert.equal(judge([leaf.certificate], { ...plant, trusted: [old.certificate] }), "BadCertificateIssuerTimeInvalid");
  assert.equal(judge([leaf.certificate], { ...plant, trusted: [old.certificate, root.certificate] }), "Good");
});

Deno.test("a server's certificate must name the host that was dialled, however it is spelled", async () => {
  const server = await party("a", { hosts: ["Panel.example", "10.0.0.7", "2001:db8::1"] });
  for (const host of ["panel.EXAMPLE", "panel.example.", "10.0.0.7", "[2001:0db8:0::1]"]) {
    assert.equal(judgeTrusted(server, { holder: "server", host }), "Good", host);
  }
  for (const host of ["panel", "10.0.0.70", "2001:db8::2"]) {
    assert.equal(judgeTrusted(server, { holder: "server", host }), "BadCertificateHostNameInvalid", host);
  }
});

Deno.test("the application URI must be the certificate's, and no waiver changes that", async () => {
  const app = await party("a", { uri: "urn:pc:My%20Client" });
  assert.equal(judgeTrusted(app, { applicationUri: "urn:pc:My Client" }), "Good");
  assert.equal(judgeTrusted(app, { applicationUri: "urn:pc:Other", waive: WAIVERS }), "BadCertificateUriInvalid");
});

Deno.test("a key must be meant for its use", async () => {
  const signOnly = await party("a", { usage: Usage.digitalSignature });
  assert.equal(judgeTrusted(signOnly), "BadCertificateUseNotAllowed");
  assert.equal(judgeTrusted(signOnly, { holder: "user" }), "Good");
  assert.equal(judgeTrusted(root), "BadCertificateUseNotAllowed");
  const serverOnly = await party("a", { purposes: [Purpose.server] });
  assert.equal(judgeTrusted(serverOnly), "BadCertificateUseNotAllowed");
  assert.equal(judgeTrusted(serverOnly, { holder: "server" }), "Good");
});

Deno.test("a trusted application cannot issue certificates, nor an authority beyond its path length", async () => {
  const app = await party("app", { key: "other" });
  const child = await party("child", { issuer: app });
  const refused = "BadCertificateIssuerUseNotAllowed";
  assert.equal(judge(child.chain, { trusted: [app.certificate] }, { waive: WAIVERS }), refused);
  const limited = await party("Root", { key: "root", authority: 0 });
  assert.equal(judge([leaf.certificate], { ...plant, trusted: [limited.certificate] }), refused);
});

Deno.test("each authority needs its own revocation list", async () => {
  const withLists = (...revocationLists: typeof lists) => judge(leaf.chain, { ...plant, revocationLists });
  assert.equal(withLists(lists[0]), "BadCertificateRevocationUnknown");
  assert.equal(withLists(lists[1]), "BadCertificateIssuerRevocationUnknown");
  const impostor = await party("Middle", { key: "other", authority: true });
  assert.equal(withLists(lists[0], await revocationList(impostor)), "BadCertificateRevocationUnknown");
  assert.equal(judge(leaf.chain, { ...plant, revocationLists: [] }, { waive: ["revocation-list"] }), "Good");
});

Deno.test("a revoked certificate or issuer is refused, even by an overdue list and whatever is waived", async () => {
  const revoking = async (issuer: Party, revoked: Party) => {
    const revocationLists = [...lists, await revocationList(issuer, [revoked], "2021-01-01", "2021-02-01")];
    return judge(leaf.chain, { ...plant, revocationLists }, { waive: WAIVERS });
  };
  assert.equal(await revoking(middle, leaf), "BadCertificateRevoked");
  assert.equal(await revoking(root, middle), "BadCertificateIssuerRevoked");
  assert.equal(await revoking(root, leaf), "Good");
});

Deno.test("authorities that vouch for each other in a circle make no chain", async () => {
  const a = await party("A", {
    key: "root",
    authority: true,
    issuer: await party("B", { key: "other", authority: true }),
  });
  const b = await party("B", { key: "other", authority: true, issuer: a });
  const { certificate } = await party("app", { issuer: a });
  assert.equal(judge([certificate, a.certificate, b.certificate], {}), "BadCertificateChainIncomplete");
});

Deno.test("a peer is not told what would reveal the trust list", () => {
  for (const status of [Status.BadCertificateUntrusted, Status.BadCertificateRevoked, Status.BadCertificateInvalid]) {
    assert.equal(statusForPeer(status), Status.BadSecurityChecksFailed);
  }
  assert.equal(statusForPeer(Status.BadCertificateTimeInvalid), Status.BadCertificateTimeInvalid);
});

Deno.test("a chain is split into its certificates, and one that is cut or too long is refused", () => {
  assert.deepEqual(parseChain(nodeCrypto, leaf.der).map(({ subject }) => subject), ["CN=leaf", "CN=Middle", "CN=Root"]);
  for (const bad of [new Uint8Array(), leaf.der.subarray(0, -1), concatBytes(leaf.der, leaf.der, leaf.der)]) {
    assert.throws(() => parseChain(nodeCrypto, bad), FormatError);
  }
});

Deno.test("a refused algorithm is explained, with the waiver if there is one", async () => {
  const refusalOf = (certificate) =>
    explain(
      validate([certificate], { trusted: [certificate], issuers: [], revocationLists: [] }, {
        holder: "client",
        nowMs: Date.UTC(2026, 5),
      }).refusal!,
      "in [security]",
    );
  const old = await party("old", { hash: "SHA-1" });
  assert.match(refusalOf(old.certificate), /signed with SHA-1, and .* SHA-256 .* waiver "algorithms" in \[security\]$/);
  const signingAlgorithm = { name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" };
  const keys = await crypto.subtle.generateKey(signingAlgorithm, false, ["sign", "verify"]);
  const { rawData } = await x509.X509CertificateGenerator.createSelfSigned({ name: "CN=ec", keys, signingAlgorithm });
  const elliptic = parseCertificate(nodeCrypto, new Uint8Array(rawData));
  assert.match(refusalOf(elliptic), /elliptic-curve .* need RSA of 2048 to 4096 bits. No waiver admits it/);
});
