// A panel's own certificate, through the push model of Part 12.
import type { Client } from "../../../opcua/client/client.ts";
import { checkOwn, readChain } from "../../../opcua/parts/administration/certificate_checks.ts";
import { APPLICATION_GROUP, SERVER_CONFIGURATION } from "../../../opcua/parts/administration/ids.ts";
import { type Certificate, type Chain, namesHost } from "../../../opcua/security/certificate.ts";
import { type EncodedKey, identityOf } from "../../../opcua/security/identity.ts";
import { nodeCrypto } from "../../../opcua/security/node_crypto.ts";
import type { RevocationList } from "../../../opcua/security/revocation_list.ts";
import { isSignedBy } from "../../../opcua/security/signed.ts";
import { encodeTrustLists, flatten, isListOf, type TrustLists } from "../../../opcua/security/trust_lists.ts";
import { namesApplication } from "../../../opcua/security/validation.ts";
import { parseEndpointUrl } from "../../../opcua/channel/url.ts";
import { equalBytes, randomBytes } from "../../../opcua/types/bytes.ts";
import * as Id from "../../../opcua/types/generated/ids.ts";
import { StatusError } from "../../../opcua/types/status.ts";
import type { RemotePanel } from "../../fleet/remote_panel.ts";
import { callPanel, type Reasons } from "./remote_call.ts";
import { withRevocationLists } from "./trust_edits.ts";
import { downloadTrustLists, queueTrustLists } from "./trust_store.ts";

/** What the files of `cert import` hold: perhaps the certificates of many panels. */
export interface Imported {
  readonly certificates: readonly Certificate[];
  readonly revocationLists: readonly RevocationList[];
  /** In PEM, with no password. */
  readonly keys: readonly (EncodedKey & { readonly encoded: string; readonly path: string })[];
}

/** How a self-signed certificate is to be. */
export interface SelfSigning {
  readonly hosts: readonly string[];
  readonly days: number;
  readonly newKeyBits: number | undefined;
}

const SLOT = [APPLICATION_GROUP, Id.RsaSha256ApplicationCertificateType];
const NONCE_BYTES = 32;

/** The certificate and issuers with which the panel opened this session. */
export function chainOf({ endpoint }: Client): Chain {
  if (!endpoint?.serverCertificate?.length) throw new Error("The server has no certificate");
  return readChain(nodeCrypto, endpoint.serverCertificate);
}

/** A signing request in DER. A new key stays on the panel, and waits there for its certificate. */
export async function requestFrom({ client }: RemotePanel, wantsNewKey: boolean): Promise<Uint8Array> {
  return (await call<[Uint8Array]>(client, "CreateSigningRequest", [
    ...SLOT,
    "",
    wantsNewKey,
    randomBytes(NONCE_BYTES),
  ]))[0];
}

/** Has the panel make a self-signed certificate and take it up. */
export async function renewOn(panel: RemotePanel, { hosts, days, newKeyBits = 0 }: SelfSigning): Promise<Certificate> {
  const { client } = panel, all = [...hosts, parseEndpointUrl(panel.url).host];
  const { names = [], addresses = [] } = Object.groupBy(all, (host) => /:|^[\d.]+$/.test(host) ? "addresses" : "names");
  await call(client, "DeleteCertificate", SLOT);
  const inputs = [...SLOT, "", names, addresses.map((host) => host.replace(/^\[|\]$/g, "")), days, newKeyBits];
  const [der] = await call<[Uint8Array]>(client, "CreateSelfSignedCertificate", inputs);
  return await takeUp(panel, readChain(nodeCrypto, der)[0]);
}

/** The newest for a panel. Panels from one disk image have the same URI, so their address tells them apart. */
export function certificateFor(
  certificates: readonly Certificate[],
  applicationUri: string,
  host: string,
): Certificate | undefined {
  const newestFirst = certificates.filter((certificate) => namesApplication(certificate, applicationUri))
    .sort((a, b) => b.notBeforeMs - a.notBeforeMs);
  return newestFirst.find((certificate) => namesHost(certificate, host)) ?? newestFirst[0];
}

/** Installs the one of the certificates that is for this panel. Its issuers join the trust list in the same step. */
export async function importInto(panel: RemotePanel, given: Imported): Promise<Certificate> {
  const { client } = panel, applicationUri = client.namespaces[1], { host } = parseEndpointUrl(panel.url);
  const leaf = certificateFor(given.certificates, applicationUri, host);
  if (!leaf) throw new Error(`None of the certificates is for this panel's application URI, ${applicationUri}`);
  panel.isUnchanged = leaf.thumbprint === chainOf(client)[0].thumbprint;
  if (panel.isUnchanged) return leaf;
  if (!namesHost(leaf, host) && !panel.clientOptions.waive?.includes("host-name")) {
    throw new Error(`The certificate does not name ${host}, so clients would refuse it; --waive host-name goes on`);
  }
  const present = await downloadTrustLists(client), issuers = issuersOf(leaf, given, present);
  const next = withIssuers(present, issuers, given.revocationLists);
  try {
    checkOwn(leaf, next, applicationUri, { crypto: nodeCrypto, nowMs: Date.now(), waive: ["algorithms"] });
  } catch (error) {
    throw error instanceof StatusError ? new Error(error.reason) : error;
  }
  if (!equalBytes(encodeTrustLists(present), encodeTrustLists(next))) await queueTrustLists(client, present, next);
  const key = given.keys.find(({ encoded }) => identityOf([leaf], nodeCrypto.privateKey(encoded)));
  const pem = new TextEncoder().encode(key?.encoded ?? "");
  await call(client, "UpdateCertificate", [...SLOT, leaf.der, issuers.map(({ der }) => der), key ? "PEM" : "", pem], {
    BadSecurityChecksFailed: "The certificate belongs neither to the panel's key nor to its latest request",
    BadCertificateInvalid: "The panel refuses the certificate; `mtcua logs` says why",
  });
  return await takeUp(panel, leaf);
}

/** Applies the queued change, and shows that the panel can be reached with its new certificate. */
async function takeUp(panel: RemotePanel, certificate: Certificate): Promise<Certificate> {
  await call(panel.client, "ApplyChanges", []);
  await panel.reconnect({
    waitMs: 30_000,
    clientOptions: {
      acceptCertificate: ({ thumbprint }) => thumbprint === certificate.thumbprint,
      waive: [...panel.clientOptions.waive ?? [], "revocation-list"],
    },
  });
  return certificate;
}

function issuersOf(leaf: Certificate, given: Imported, lists: TrustLists): Certificate[] {
  const known = [...given.certificates, ...lists.trustedCertificates, ...lists.issuerCertificates], chain = [leaf];
  for (const last of chain) {
    const issuer = known.find((other) =>
      other.isAuthority && !chain.some(({ thumbprint }) => thumbprint === other.thumbprint) &&
      isSignedBy(last, other.publicKey)
    );
    if (issuer && !isSignedBy(last, last.publicKey)) chain.push(issuer);
  }
  return chain.slice(1);
}

function withIssuers(lists: TrustLists, issuers: Certificate[], given: readonly RevocationList[]): TrustLists {
  const { trusted, issuers: present, revocationLists } = flatten(lists);
  const known = new Set([...trusted, ...present].map(({ thumbprint }) => thumbprint));
  const issuerCertificates = [...present, ...issuers.filter(({ thumbprint }) => !known.has(thumbprint))];
  const lacking = issuers.filter((issuer) => !revocationLists.some((list) => isListOf(issuer, list)));
  const wanted = given.filter((list) => lacking.some((issuer) => isListOf(issuer, list)));
  return withRevocationLists({ ...lists, issuerCertificates }, wanted);
}

function call<Outputs extends unknown[]>(
  client: Client,
  method: string,
  inputs: unknown[],
  reasons?: Reasons,
): Promise<Outputs> {
  return callPanel<Outputs>(client, [SERVER_CONFIGURATION, method], inputs, reasons);
}
