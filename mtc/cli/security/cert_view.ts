import { type Logger, silentLogger } from "../../../hal/loop/logger.ts";
import type { Certificate } from "../../../opcua/security/certificate.ts";
import type { Output } from "../../base/terminal.ts";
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

/** The server's own certificate, with its file where that is on this machine, and its PEM where that is asked for. */
export type OwnFacts = CertificateFacts & { readonly file?: string; readonly pem?: string };

/** A certificate in a message. */
export function nameOf({ subject, thumbprint }: Certificate): string {
  return `"${subject}" (${thumbprint})`;
}

/** Prints the server's own certificate. */
export function printOwn(facts: OwnFacts, out: Output, asJson: boolean = false): void {
  if (asJson) return out.json(facts);
  out.table([
    ["Subject", facts.subject],
    ["Issuer", facts.issuer === facts.subject ? "itself" : facts.issuer],
    ["Application URI", facts.applicationUri ?? "none"],
    ["Hosts", facts.hosts.join(", ")],
    ["Valid", `${facts.notBefore.slice(0, 10)} to ${facts.notAfter.slice(0, 10)}`],
    ["Key", `RSA, ${facts.keyBits} bits`],
    ["Thumbprint", facts.thumbprint],
    ...facts.file ? [["File", facts.file]] : [],
  ]);
}

/** A log whose warnings become a command's remarks. */
export function remarksTo({ err }: Host): Logger {
  const warn = (message: string): void => err.line(`Warning: ${message}`);
  return { ...silentLogger, warn, error: warn };
}
