// Making keys, self-signed certificates and signing requests. All RSA work is done off the calling thread.
import { canonicalHost, Extension, GeneralName, KeyUsage, Purpose } from "./certificate.ts";
import { Der, Element, Tag } from "./der.ts";
import { encodeName } from "./distinguished_name.ts";
import type { EncodedKey } from "./identity.ts";
import { nodeCrypto, readKeyObject } from "./node_crypto.ts";
import { toPem } from "./pki_file.ts";

/** What an application's certificate says of it. */
export interface CertificateSubject {
  readonly applicationUri: string;
  readonly commonName: string;
  readonly organization?: string;
  /** A whole distinguished name in DER, in place of those two. */
  readonly name?: Uint8Array;
  /** The host names and addresses under which it is reached. */
  readonly hosts: readonly string[];
}

/** The first and the last valid instant of a certificate. */
export interface Validity {
  readonly notBeforeMs: number;
  readonly notAfterMs: number;
}

const ALGORITHM = { name: "RSASSA-PKCS1-v1_5", hash: "SHA-256" } as const;
const SHA256_WITH_RSA = "1.2.840.113549.1.1.11", EXTENSION_REQUEST = "1.2.840.113549.1.9.14";
const MAX_COMMON_NAME_LENGTH = 64;
const SERIAL_BYTES = 16;
const APPLICATION_USAGE = KeyUsage.digitalSignature | KeyUsage.nonRepudiation | KeyUsage.keyEncipherment |
  KeyUsage.dataEncipherment;

/** Makes an RSA key, and returns it as PKCS #8 in PEM. */
export async function createKey(bits: number): Promise<string> {
  const parameters = { ...ALGORITHM, modulusLength: bits, publicExponent: new Uint8Array([1, 0, 1]) };
  const { privateKey } = await crypto.subtle.generateKey(parameters, true, ["sign", "verify"]);
  return toPem("PRIVATE KEY", new Uint8Array(await crypto.subtle.exportKey("pkcs8", privateKey)));
}

/** Makes a self-signed certificate, in DER, that serves as a server's and as a client's (Part 6, 6.2.2). */
export async function createCertificate(
  subject: CertificateSubject,
  key: EncodedKey,
  { notBeforeMs, notAfterMs }: Validity,
): Promise<Uint8Array> {
  const { privateKey, keyInfo } = await openKey(key), name = nameOf(subject);
  const keyId = nodeCrypto.sha1(Element.decode(keyInfo).at(1).bits);
  // The fixed first byte keeps the number positive and its encoding the shortest.
  const serial = nodeCrypto.randomBytes(SERIAL_BYTES).fill(0x40, 0, 1);
  const extensions = Der.sequence(
    ...extensionsOf(subject, KeyUsage.keyCertSign),
    extension(Extension.keyId, Der.primitive(Tag.octetString, keyId)),
    extension(Extension.issuerKeyId, Der.sequence(Der.primitive(Tag.context(0), keyId))),
  );
  // RFC 5280, 4.1. Version 3 has the number 2.
  return await sign(
    privateKey,
    Der.constructed(Tag.context(0), Der.integer(2)),
    Der.primitive(Tag.integer, serial),
    signatureAlgorithm(),
    name,
    Der.sequence(Der.time(notBeforeMs), Der.time(notAfterMs)),
    name,
    keyInfo,
    Der.constructed(Tag.context(3), extensions),
  );
}

/** Makes a signing request for a certificate authority, in DER (RFC 2986, 4.1). */
export async function createRequest(subject: CertificateSubject, key: EncodedKey): Promise<Uint8Array> {
  const { privateKey, keyInfo } = await openKey(key);
  const extensions = Der.constructed(Tag.set, Der.sequence(...extensionsOf(subject, 0)));
  const attributes = Der.constructed(Tag.context(0), Der.sequence(Der.objectId(EXTENSION_REQUEST), extensions));
  return await sign(privateKey, Der.integer(0), nameOf(subject), keyInfo, attributes);
}

async function openKey({ encoded, password }: EncodedKey): Promise<{ privateKey: CryptoKey; keyInfo: Uint8Array }> {
  const jwk = readKeyObject(encoded, password).export({ format: "jwk" }) as JsonWebKey;
  const publicKey = await crypto.subtle.importKey("jwk", { kty: "RSA", n: jwk.n, e: jwk.e }, ALGORITHM, true, []);
  return {
    privateKey: await crypto.subtle.importKey("jwk", jwk, ALGORITHM, false, ["sign"]),
    keyInfo: new Uint8Array(await crypto.subtle.exportKey("spki", publicKey)),
  };
}

async function sign(key: CryptoKey, ...fields: Uint8Array[]): Promise<Uint8Array> {
  const body = Der.sequence(...fields);
  const signature = new Uint8Array(await crypto.subtle.sign(ALGORITHM, key, body.slice()));
  return Der.sequence(body, signatureAlgorithm(), Der.bits(signature));
}

function signatureAlgorithm(): Uint8Array {
  return Der.sequence(Der.objectId(SHA256_WITH_RSA), Der.null());
}

function nameOf({ name, commonName, organization }: CertificateSubject): Uint8Array {
  const pairs = Object.entries({ CN: commonName, O: organization });
  return name ??
    encodeName(pairs.flatMap(([label, text]) => text ? [[label, text.slice(0, MAX_COMMON_NAME_LENGTH)]] : []));
}

function extension(id: string, value: Uint8Array, isCritical: boolean = false): Uint8Array {
  const flag = isCritical ? [Der.boolean(true)] : [];
  return Der.sequence(Der.objectId(id), ...flag, Der.primitive(Tag.octetString, value));
}

function extensionsOf(subject: CertificateSubject, moreUsage: number): Uint8Array[] {
  const hosts = [...new Set(subject.hosts.map(canonicalHost))], usage = APPLICATION_USAGE | moreUsage;
  const foreign = [subject.applicationUri, ...hosts].find((name) => !/^[ -~]+$/.test(name));
  if (foreign !== undefined) throw new Error(`A certificate cannot name ${JSON.stringify(foreign)}: it must be ASCII`);
  const names = [Der.primitive(Tag.context(GeneralName.uri), subject.applicationUri), ...hosts.map(generalNameOf)];
  return [
    extension(Extension.basicConstraints, Der.sequence(), true),
    extension(Extension.keyUsage, Der.bits(Uint8Array.of(usage), Math.log2(usage & -usage)), true),
    extension(Extension.purposes, Der.sequence(Der.objectId(Purpose.server), Der.objectId(Purpose.client))),
    extension(Extension.alternativeNames, Der.sequence(...names)),
  ];
}

function generalNameOf(host: string): Uint8Array {
  const address = (bytes: Uint8Array): Uint8Array => Der.primitive(Tag.context(GeneralName.address), bytes);
  if (/^(\d{1,3}\.){3}\d{1,3}$/.test(host)) return address(Uint8Array.from(host.split("."), Number));
  if (!host.includes(":")) return Der.primitive(Tag.context(GeneralName.host), host);
  if (!URL.canParse(`http://[${host}]`)) throw new Error(`A certificate cannot name ${host}: it is no address`);
  const [head, tail = ""] = host.split("::").map((half) => half.replace(/\w+:?/g, (group) => hexOf(group)));
  return address(Uint8Array.fromHex(head + tail.padStart(32 - head.length, "0")));
}

function hexOf(group: string): string {
  return group.replace(":", "").padStart(4, "0");
}
