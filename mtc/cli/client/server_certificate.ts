import { dateText, parseCertificate } from "../../../opcua/security/certificate.ts";
import { FormatError } from "../../../opcua/security/der.ts";
import { nodeCrypto } from "../../../opcua/security/node_crypto.ts";

/** What the commands show of a server's certificate. */
export interface CertificateSummary {
  readonly subject: string;
  readonly thumbprint: string;
  readonly expires: string;
  readonly hosts: readonly string[];
}

/** Describes the certificate in an endpoint, if it has one. */
export function certificateOf(der: Uint8Array | null): CertificateSummary | undefined {
  if (!der?.length) return undefined;
  try {
    const { subject, thumbprint, notAfterMs, hostNames, addresses } = parseCertificate(nodeCrypto, der);
    return { subject, thumbprint, expires: dateText(notAfterMs), hosts: [...hostNames, ...addresses] };
  } catch (error) {
    if (!(error instanceof FormatError)) throw error;
    return {
      subject: `unreadable: ${error.message}`,
      thumbprint: nodeCrypto.sha1(der).toHex(),
      expires: "",
      hosts: [],
    };
  }
}
