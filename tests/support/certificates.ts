import "npm:reflect-metadata@0.2.2/lite";
import * as x509 from "npm:@peculiar/x509@3.2.0";
import { concatBytes } from "../../opcua/security/bytes.ts";
import { type Certificate, type Chain, parseCertificate } from "../../opcua/security/certificate.ts";
import type { Identity } from "../../opcua/security/identity.ts";
import { nodeCrypto, readKeyObject } from "../../opcua/security/node_crypto.ts";
import { toPem } from "../../opcua/security/pki_file.ts";
import { finishNow } from "../../hal/loop/work_queue.ts";
import { readRevocationList } from "../../opcua/security/revocation_list.ts";
import fixture from "../fixtures/security/keys.json" with { type: "json" };

export { x509 };
export type KeyName = keyof typeof fixture.keys;

export const keyDer = (name: KeyName) => Uint8Array.fromBase64(fixture.keys[name]);
export const keyPem = (name: KeyName) => toPem("PRIVATE KEY", keyDer(name));

/** A certificate with its key. `der` and `chain` go up to the root. */
export interface Party extends Identity {
  certificate: Certificate;
  keyName: KeyName;
  pem: string;
}

export interface PartyOptions {
  key?: KeyName;
  issuer?: Party;
  /** By default `urn:test:NAME`. */
  uri?: string;
  hosts?: string[];
  from?: string;
  until?: string;
  hash?: "SHA-1" | "SHA-256" | "SHA-384";
  /** Makes an authority; a number limits the length of its paths. */
  authority?: true | number;
  usage?: number;
  purposes?: string[];
  extensions?: x509.Extension[];
}

export const Usage = x509.KeyUsageFlags;
let serial = 0;

async function signingKey(name: KeyName, hash = "SHA-256") {
  return await crypto.subtle.importKey("pkcs8", keyDer(name), { name: "RSASSA-PKCS1-v1_5", hash }, false, ["sign"]);
}

function publicKeyOf(name: KeyName) {
  const { n, e } = readKeyObject(keyDer(name)).export({ format: "jwk" });
  const algorithm = { name: "RSASSA-PKCS1-v1_5", hash: "SHA-256" };
  return crypto.subtle.importKey("jwk", { kty: "RSA", n, e }, algorithm, true, ["verify"]);
}

/** An authority's answer to a signing request, with the subject and the extensions that it asks for. */
export async function answerRequest(der: Uint8Array, issuer: Party, until = "2099-01-01") {
  const request = new x509.Pkcs10CertificateRequest(der.slice());
  if (!await request.verify()) throw new Error("The request's signature is false");
  const made = await x509.X509CertificateGenerator.create({
    serialNumber: (0x1000 + ++serial).toString(16),
    subject: request.subjectName,
    issuer: issuer.certificate.subject,
    notBefore: new Date("2020-01-01"),
    notAfter: new Date(until),
    publicKey: request.publicKey,
    signingKey: await signingKey(issuer.keyName),
    extensions: [
      ...request.extensions,
      await x509.SubjectKeyIdentifierExtension.create(request.publicKey),
      await x509.AuthorityKeyIdentifierExtension.create(await publicKeyOf(issuer.keyName)),
    ],
  });
  return parseCertificate(nodeCrypto, new Uint8Array(made.rawData));
}

/** Makes a certificate that is valid from 2020 to 2099, unless told. */
export async function party(name: string, options: PartyOptions = {}): Promise<Party> {
  const { key = "client", issuer, authority, hosts = ["localhost", "127.0.0.1"] } = options;
  const publicKey = await publicKeyOf(key), signer = { publicKey: await publicKeyOf(issuer?.keyName ?? key) };
  const isAuthority = authority !== undefined;
  const leafUsage = Usage.digitalSignature | Usage.nonRepudiation | Usage.keyEncipherment | Usage.dataEncipherment;
  const usage = isAuthority ? Usage.keyCertSign | Usage.cRLSign : leafUsage | (issuer ? 0 : Usage.keyCertSign);
  const { serverAuth, clientAuth } = x509.ExtendedKeyUsage;
  const made = await x509.X509CertificateGenerator.create({
    serialNumber: (0x1000 + ++serial).toString(16),
    subject: `CN=${name}`,
    issuer: issuer?.certificate.subject ?? `CN=${name}`,
    notBefore: new Date(options.from ?? "2020-01-01"),
    notAfter: new Date(options.until ?? "2099-01-01"),
    publicKey,
    signingKey: await signingKey(issuer?.keyName ?? key, options.hash),
    extensions: [
      new x509.BasicConstraintsExtension(isAuthority, authority === true ? undefined : authority, true),
      new x509.KeyUsagesExtension(options.usage ?? usage, true),
      await x509.SubjectKeyIdentifierExtension.create(publicKey),
      await x509.AuthorityKeyIdentifierExtension.create(signer.publicKey),
      ...isAuthority ? [] : [
        new x509.ExtendedKeyUsageExtension(options.purposes ?? [serverAuth, clientAuth]),
        new x509.SubjectAlternativeNameExtension([
          { type: "url", value: options.uri ?? `urn:test:${name}` },
          ...hosts.map((value) => ({ type: /:|^\d/.test(value) ? "ip" as const : "dns" as const, value })),
        ]),
      ],
      ...options.extensions ?? [],
    ],
  });
  const certificate = parseCertificate(nodeCrypto, new Uint8Array(made.rawData));
  const chain: Chain = [certificate, ...issuer?.chain ?? []];
  const der = concatBytes(...chain.map((each) => each.der));
  const pem = toPem("CERTIFICATE", certificate.der);
  return { certificate, chain, der, pem, key: nodeCrypto.privateKey(keyDer(key)), keyName: key };
}

/** An authority's revocation list. */
export async function revocationList(issuer: Party, revoked: Party[] = [], issued = "2025-01-01", next = "2099-01-01") {
  const list = await x509.X509CrlGenerator.create({
    issuer: issuer.certificate.subject,
    thisUpdate: new Date(issued),
    nextUpdate: new Date(next),
    signingAlgorithm: { name: "RSASSA-PKCS1-v1_5" },
    signingKey: await signingKey(issuer.keyName),
    entries: revoked.map(({ certificate }) => ({ serialNumber: certificate.serial, revocationDate: new Date(issued) })),
  });
  return finishNow(readRevocationList(new Uint8Array(list.rawData)));
}
