import { type Logger, silentLogger } from "../../../hal/loop/logger.ts";
import { type Certificate, dateText } from "../../../opcua/security/certificate.ts";
import type { Host } from "../command.ts";

/** What `--json` prints of a certificate. */
export interface CertificateFacts {
  readonly thumbprint: string;
  readonly subject: string;
  readonly issuer: string;
  readonly applicationUri: string | null;
  readonly hosts: readonly string[];
  readonly notBefore: string;
  readonly notAfter: string;
  readonly keyBits: number;
  readonly isAuthority: boolean;
}

/** The facts that people compare before they trust a certificate. */
export function factsOf(certificate: Certificate): CertificateFacts {
  const { thumbprint, subject, issuer, isAuthority } = certificate;
  return {
    thumbprint,
    subject,
    issuer,
    applicationUri: certificate.uris[0] ?? null,
    hosts: [...certificate.hostNames, ...certificate.addresses],
    notBefore: new Date(certificate.notBeforeMs).toISOString(),
    notAfter: new Date(certificate.notAfterMs).toISOString(),
    keyBits: certificate.publicKey.rsaBits,
    isAuthority,
  };
}

/** Prints the server's own certificate. */
export function printOwn({ out }: Host, certificate: Certificate, file: string, asJson: boolean): void {
  const facts = factsOf(certificate);
  if (asJson) return out.json({ ...facts, file });
  out.table([
    ["Subject", facts.subject],
    ["Issuer", facts.issuer === facts.subject ? "itself" : facts.issuer],
    ["Application URI", facts.applicationUri ?? "none"],
    ["Hosts", facts.hosts.join(", ")],
    ["Valid", `${dateText(certificate.notBeforeMs)} to ${dateText(certificate.notAfterMs)}`],
    ["Key", `RSA, ${facts.keyBits} bits`],
    ["Thumbprint", facts.thumbprint],
    ["File", file],
  ]);
}

/** A log whose warnings become a command's remarks. */
export function remarksTo({ err }: Host): Logger {
  const warn = (message: string): void => err.line(`Warning: ${message}`);
  return { ...silentLogger, warn, error: warn };
}
