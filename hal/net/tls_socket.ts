import { X509Certificate } from "node:crypto";
import tls, { type DetailedPeerCertificate, type TLSSocket } from "node:tls";
import type { Address } from "../loop/network.ts";
import { parseIp } from "./address.ts";
import type { LinkSettings } from "./link.ts";

const MAX_CHAIN_LENGTH = 10;
/** How a certificate of version 3 begins, after the two lengths that enclose it (RFC 5280, 4.1). */
const VERSION_3 = /^(30(82....|81..)){2}a003020102/;
const HOW_TO_ISSUE = "again as version 3, with the host's name: openssl req -x509 -key broker.key -CA ca.crt " +
  "-CAkey ca.key -subj /CN=HOST -days 3650 -addext subjectAltName=DNS:HOST -addext basicConstraints=CA:FALSE " +
  "-out broker.crt";
/** How the runtime refuses a faulty certificate of version 1, before `checkPeer` can see it. */
const EARLY_REFUSALS: readonly unknown[] = ["CERT_SIGNATURE_FAILURE", "CERT_HAS_EXPIRED", "CERT_NOT_YET_VALID"];

/** Begins a TLS connection. Send nothing on it before `checkPeer` has passed. */
export function connectTls(address: Address, settings: LinkSettings["tls"] = {}): TLSSocket {
  const { ca, certificate: cert, key } = settings;
  return tls.connect({ ...address, servername: parseIp(address.host) ? undefined : address.host, ca, cert, key });
}

/**
 * Throws unless an authority has signed the peer's certificate, and all of its chain is valid now. `node:tls` checks the
 * host's name, but in Deno 2.9.6 lets a version 1 certificate pass on its issuer's name alone. `Deno.connectTls` does not,
 * but it cannot be kept from trusting the public authorities beside `ca`.
 */
export function checkPeer(socket: TLSSocket, ca: string | undefined, nowMs: number): void {
  const chain = chainOf(socket.getPeerCertificate(true));
  const trusted = ca?.match(/-----BEGIN [^]*?-----END CERTIFICATE-----/g) ?? tls.getCACertificates("default");
  const authorities = trusted.map((pem) => new X509Certificate(pem));
  for (let step = 0, certificate: X509Certificate | undefined = chain[0]; certificate && step < chain.length; step++) {
    const checked: X509Certificate = certificate;
    checkAlone(checked, nowMs);
    const hasSigned = (issuer: X509Certificate): boolean =>
      issuer.subject === checked.issuer && checked.verify(issuer.publicKey);
    if (authorities.some((authority) => authority.raw.equals(checked.raw) || hasSigned(authority))) return;
    certificate = chain.find((issuer) => issuer !== checked && issuer.ca && hasSigned(issuer));
  }
  throw new Error("its certificate is not signed by a trusted authority");
}

/** A failure of the handshake, with advice if the version of the certificate may be at fault too. */
export function withAdvice(error: unknown): unknown {
  if (!(error instanceof Error && "code" in error && EARLY_REFUSALS.includes(error.code))) return error;
  return new Error(`${error.message}. If it is of X.509 version 1, issue it ${HOW_TO_ISSUE}`);
}

function checkAlone(certificate: X509Certificate, nowMs: number): void {
  const { validFrom, validTo, raw } = certificate;
  const name = `the certificate ${JSON.stringify(certificate.subject)}`;
  if (!VERSION_3.test(raw.toString("hex", 0, 16))) {
    throw new Error(`${name} is of X.509 version 1, which cannot be verified. Issue it ${HOW_TO_ISSUE}`);
  }
  if (!(nowMs >= Date.parse(validFrom) && nowMs <= Date.parse(validTo))) {
    throw new Error(`${name} is valid only from ${validFrom} to ${validTo}`);
  }
}

function chainOf(peer: DetailedPeerCertificate): X509Certificate[] {
  const chain: DetailedPeerCertificate[] = [];
  for (let next = peer; next?.raw && !chain.includes(next) && chain.length < MAX_CHAIN_LENGTH;) {
    chain.push(next);
    next = next.issuerCertificate;
  }
  return chain.map(({ raw }) => new X509Certificate(raw));
}
