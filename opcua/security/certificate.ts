import type { CryptoProvider, PublicKey } from "./crypto.ts";
import { Element, expect, FormatError, Tag } from "./der.ts";
import { nameText } from "./distinguished_name.ts";
import { readSigned, serialText, type Signed } from "./signed.ts";

/** An X.509 certificate, with the fields that OPC UA judges. */
export interface Certificate extends Signed {
  /** The whole certificate. */
  readonly der: Uint8Array;
  /** The SHA-1 of `der`, in lower-case hex. */
  readonly thumbprint: string;
  /** Whom it is for, such as "CN=Panel 3, O=Plant". */
  readonly subject: string;
  /** The same name in DER. */
  readonly subjectDer: Uint8Array;
  /** In hex, without leading zeros. */
  readonly serial: string;
  /** Its first valid instant, in milliseconds since 1970. */
  readonly notBeforeMs: number;
  /** Its last valid instant. */
  readonly notAfterMs: number;
  /** The subject's key. */
  readonly publicKey: PublicKey;
  /** The application URIs among its alternative names. */
  readonly uris: readonly string[];
  /** The DNS names among them. */
  readonly hostNames: readonly string[];
  /** The IP addresses among them. */
  readonly addresses: readonly string[];
  /** `KeyUsage` bits; all of them when the certificate does not restrict its use. */
  readonly keyUsage: number;
  /** The object ids of its extended key usage; undefined when it does not restrict that. */
  readonly purposes: readonly string[] | undefined;
  /** Whether it may issue others. */
  readonly isAuthority: boolean;
  /** How many authorities may stand between this one and a leaf. */
  readonly maxPathLength: number;
  /** The identifier of its key, in hex. */
  readonly keyId: string | undefined;
  /** The identifier of the key that signed it. */
  readonly issuerKeyId: string | undefined;
  /** The object id of an extension that must be understood and is not. */
  readonly unknownCriticalExtension: string | undefined;
}

/** A certificate, then any of its issuers. */
export type Chain = readonly [Certificate, ...Certificate[]];

/** The bits of `Certificate.keyUsage`. */
export const KeyUsage = {
  digitalSignature: 0x80,
  nonRepudiation: 0x40,
  keyEncipherment: 0x20,
  dataEncipherment: 0x10,
  keyCertSign: 0x04,
  crlSign: 0x02,
} as const;

/** The object ids of `Certificate.purposes`. */
export const Purpose = { server: "1.3.6.1.5.5.7.3.1", client: "1.3.6.1.5.5.7.3.2", any: "2.5.29.37.0" } as const;

/** The most certificates in a chain. */
export const MAX_CHAIN_LENGTH = 8;
/** The most bytes in a chain that a peer sends. */
const MAX_CHAIN_BYTES = 32_768;

/** The object ids of the extensions that are understood. */
export const Extension = {
  keyId: "2.5.29.14",
  keyUsage: "2.5.29.15",
  alternativeNames: "2.5.29.17",
  basicConstraints: "2.5.29.19",
  certificatePolicies: "2.5.29.32",
  issuerKeyId: "2.5.29.35",
  purposes: "2.5.29.37",
} as const;

/** The tag numbers of the alternative names. */
export const GeneralName = { host: 2, uri: 6, address: 7 } as const;

/** Reads certificates in DER that follow one another, as a peer sends them. Throws a `FormatError`. */
export function parseChain(crypto: CryptoProvider, der: Uint8Array): Chain {
  if (der.length > MAX_CHAIN_BYTES) throw new FormatError(`it is longer than ${MAX_CHAIN_BYTES} bytes`);
  const chain: [Certificate, ...Certificate[]] = [parseCertificate(crypto, der)];
  for (let at = chain[0].der.length; at < der.length; at += chain.at(-1)!.der.length) {
    if (chain.length === MAX_CHAIN_LENGTH) throw new FormatError(`it has more than ${MAX_CHAIN_LENGTH} certificates`);
    chain.push(parseCertificate(crypto, der.subarray(at)));
  }
  return chain;
}

/** Reads the first certificate of `der`. Throws a `FormatError`. */
export function parseCertificate(crypto: CryptoProvider, der: Uint8Array): Certificate {
  // A copy, as the bytes may be those of a message or of a much larger file.
  const whole = Element.decode(Element.decode(der).bytes.slice());
  const body = whole.at(0, Tag.sequence);
  const [serial, , issuer, validity, subject, keyInfo] = body.children.filter(({ tag }) => tag < Tag.context(0));
  return {
    ...readSigned(whole, expect(issuer, Tag.sequence)),
    ...readExtensions(body.find(Tag.context(3))?.at(0).children ?? []),
    der: whole.bytes,
    thumbprint: crypto.sha1(whole.bytes).toHex(),
    subject: nameText(expect(subject, Tag.sequence)),
    subjectDer: subject.bytes,
    serial: serialText(expect(serial, Tag.integer)),
    notBeforeMs: expect(validity).at(0).timeMs,
    notAfterMs: validity.at(1).timeMs,
    publicKey: readPublicKey(crypto, expect(keyInfo, Tag.sequence)),
  };
}

/** The one way to write a host name or an address, so that they can be compared. */
export function canonicalHost(host: string): string {
  const bare = host.replace(/^\[|\]$|%.*|\.$/g, "").toLowerCase();
  return bare.includes(":") ? URL.parse(`http://[${bare}]`)?.hostname.slice(1, -1) ?? bare : bare;
}

/** Whether the certificate was made for this host name or address. */
export function namesHost(certificate: Certificate, host: string): boolean {
  return [...certificate.hostNames, ...certificate.addresses].map(canonicalHost).includes(canonicalHost(host));
}

/** A date for messages, such as "2026-03-01". */
export function dateText(ms: number): string {
  return new Date(ms).toISOString().slice(0, 10);
}

function readPublicKey(crypto: CryptoProvider, keyInfo: Element): PublicKey {
  try {
    return crypto.publicKey(keyInfo.bytes);
  } catch {
    throw new FormatError("its public key is malformed or of an unknown kind");
  }
}

type ExtensionFields = Omit<
  Certificate,
  keyof Signed | "der" | "thumbprint" | "subject" | "subjectDer" | "serial" | "notBeforeMs" | "notAfterMs" | "publicKey"
>;

function readExtensions(extensions: Element[]): ExtensionFields {
  const ids = extensions.map((extension) => extension.at(0).objectId);
  const valueOf = (id: string): Element | undefined => {
    const extension = extensions[ids.indexOf(id)];
    return extension && Element.decode(extension.at(-1, Tag.octetString).content);
  };
  const names = valueOf(Extension.alternativeNames)?.children ?? [];
  const namesOf = (kind: number): Element[] => names.filter(({ tag }) => tag === Tag.context(kind));
  const constraints = valueOf(Extension.basicConstraints);
  const usage = valueOf(Extension.keyUsage);
  const known: string[] = Object.values(Extension);
  return {
    uris: namesOf(GeneralName.uri).map(({ text }) => text),
    hostNames: namesOf(GeneralName.host).map(({ text }) => text),
    addresses: namesOf(GeneralName.address).map(({ content }) => addressText(content)),
    keyUsage: usage ? usage.bits[0] ?? 0 : 0xff,
    purposes: valueOf(Extension.purposes)?.children.map(({ objectId }) => objectId),
    isAuthority: isTrue(constraints?.find(Tag.boolean)),
    maxPathLength: constraints?.find(Tag.integer)?.count ?? Infinity,
    keyId: valueOf(Extension.keyId)?.content.toHex(),
    issuerKeyId: valueOf(Extension.issuerKeyId)?.find(Tag.context(0))?.content.toHex(),
    unknownCriticalExtension: ids.find((id, at) => !known.includes(id) && isTrue(extensions[at].find(Tag.boolean))),
  };
}

function isTrue(flag: Element | undefined): boolean {
  return Boolean(flag?.content[0]);
}

function addressText(bytes: Uint8Array): string {
  return bytes.length === 4 ? bytes.join(".") : canonicalHost(bytes.toHex().replace(/(.{4})(?=.)/g, "$1:"));
}
