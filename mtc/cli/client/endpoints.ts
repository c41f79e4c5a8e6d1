import { POLICY_PREFIX } from "../../../opcua/channel/protection.ts";
import { getEndpoints } from "../../../opcua/client/discovery.ts";
import type { EndpointDescription } from "../../../opcua/codec/generated/structures.ts";
import type { Command } from "../command.ts";
import { definePanelCommand } from "../panels/command.ts";
import { certificateOf, type CertificateSummary } from "./server_certificate.ts";

/** By MessageSecurityMode, as `--mode` takes them. */
const MODES = ["invalid", "none", "sign", "encrypt"];
/** By UserTokenType. */
const LOGINS = ["anonymous", "password", "certificate", "issued token"];

interface Summary {
  url: string | null;
  policy: string;
  mode: string;
  logins: string[];
  securityLevel: number;
  applicationName: string | undefined;
  applicationUri: string | null;
  certificate: CertificateSummary | undefined;
}

export const command: Command = definePanelCommand({
  flags: {},
  details: "It needs no login, and trusts nothing that it prints. --policy and --mode narrow the list.",
  examples: ["endpoints --url opc.tcp://panel:4840"],
  sessionless: true,
  async work({ url }, { flags: { policy, mode, timeout } }): Promise<Summary[]> {
    const all = await getEndpoints(url, { timeoutMs: timeout });
    const shown = all.map(summarize).filter((each) =>
      each.policy === (policy ?? each.policy) && each.mode === (mode ?? each.mode)
    );
    if (shown.length === 0) throw new Error(`The server has no ${all.length > 0 ? "such " : ""}endpoint`);
    return shown;
  },
  show(shown, out): void {
    out.table([
      ["URL", "POLICY", "MODE", "LOGIN"],
      ...shown.map(({ url, policy, mode, logins }) => [url ?? "", policy, mode, logins.join(", ")]),
    ]);
    out.line();
    const certificates = new Map(shown.map(({ certificate }) => [certificate?.thumbprint, certificate]));
    out.table([
      ["Server", `${shown[0].applicationName ?? ""} (${shown[0].applicationUri})`],
      ...[...certificates.values()].flatMap((each) =>
        each
          ? [["Certificate", each.subject], ["Thumbprint", each.thumbprint], ["Expires", each.expires], [
            "Hosts",
            each.hosts.join(", "),
          ]]
          : []
      ),
    ]);
  },
});

function summarize(endpoint: EndpointDescription): Summary {
  return {
    url: endpoint.endpointUrl,
    policy: (endpoint.securityPolicyUri ?? "").replace(POLICY_PREFIX, ""),
    mode: MODES[endpoint.securityMode] ?? MODES[0],
    logins: [...new Set(endpoint.userIdentityTokens.map(({ tokenType }) => LOGINS[tokenType] ?? `${tokenType}`))],
    securityLevel: endpoint.securityLevel,
    applicationName: endpoint.server.applicationName.text,
    applicationUri: endpoint.server.applicationUri,
    certificate: certificateOf(endpoint.serverCertificate),
  };
}
