import { isLoopback, isWildcard } from "../../hal/net/address.ts";
import { namesHost } from "../../opcua/security/certificate.ts";
import type { OwnIdentity } from "../../opcua/security/own_folder.ts";
import { secure, type Secured } from "../../opcua/parts/security/secure.ts";
import { Accounts } from "../../opcua/parts/security/accounts.ts";
import { administration } from "../../opcua/parts/administration/administration.ts";
import { systemCrypto } from "../../opcua/security/system_crypto.ts";
import { namesApplication } from "../../opcua/security/validation.ts";
import { diagnostics } from "../../opcua/parts/diagnostics/diagnostics.ts";
import { embeddedProfile } from "../../opcua/server/embedded.ts";
import type { Server } from "../../opcua/server/server.ts";
import { afterFirstAnswer } from "./after_first_answer.ts";
import type { PartContext } from "./part.ts";
import { defaultStatePath } from "../base/state_folder.ts";
import { UsageError } from "../base/usage_error.ts";
import type { Setup } from "../config/load.ts";
import { ROLES } from "../config/roles.ts";
import { openPki, type Pki, subjectOf, userFileOf } from "../config/pki.ts";

/** The product's security, read from the state folder before there is a server. */
export interface ProductSecurity {
  /** What the certificate says, so that the two never differ. */
  readonly applicationUri: string;
  /** Secures a server, and completes its Embedded profile. */
  apply(server: Server): Secured;
}

/** Loads the certificates and checks the users. At the first start it makes the server's certificate. */
export async function loadSecurity(context: PartContext): Promise<ProductSecurity> {
  const pki = await openPki(context, context.log, context.loop.clock);
  const [identity] = await Promise.all([identityOf(context, pki), pki.createFolders()]);
  const userFile = userFileOf(context), directory = await userFile.read();
  const { waive, policies, modes, allowNone } = context.config.security;
  const applicationUri = applicationUriOf(context, identity);
  warnOfRisks(context, identity);
  return {
    applicationUri,
    apply(server: Server): Secured {
      const trustCommand = (thumbprint: string): string => `mtcua cert trust ${thumbprint}${stateFlag(context)}`;
      const secured = server.use((host) =>
        secure(host, {
          ...{ pki, identity, trustCommand, waive, policies, modes, allowNone },
          users: new Accounts(host, userFile, systemCrypto, directory),
          crypto: systemCrypto,
          waiverPlace: "in `waive` of [security]",
          hosts: () => subjectOf(context).hosts,
        })
      );
      // A PLC that loses its connection stops feeding the watchdog.
      server.use(afterFirstAnswer(administration(secured, { roles: ROLES, uninterruptedRoles: ["watchdog"] })));
      server.use(diagnostics());
      server.use(embeddedProfile);
      return secured;
    },
  };
}

async function identityOf(context: PartContext, { own, clock }: Pki): Promise<OwnIdentity> {
  const { config, log } = context;
  const found = await own.load().catch((error: Error) => {
    throw config.security.certificate === undefined ? error : new UsageError(error.message);
  });
  if (found) return found;
  const made = await own.loadOrCreateAnyway({ subject: subjectOf(context), nowMs: clock.nowMs });
  log.info(`Made the server's certificate ${made.chain[0].thumbprint} in ${made.certificatePath}`);
  return made;
}

/** The URI that the certificate gives the server. It is a `UsageError` if the configuration wants another. */
export function applicationUriOf({ config }: Setup, { chain: [leaf], certificatePath }: OwnIdentity): string {
  const uri = config.security.applicationUri ?? leaf.uris[0];
  if (uri === undefined) throw new UsageError(`${certificatePath} has no application URI among its alternative names`);
  if (namesApplication(leaf, uri)) return uri;
  const fix = "`mtcua cert renew` makes one that fits";
  throw new UsageError(`application_uri is ${uri}, but ${certificatePath} is for ${leaf.uris[0] ?? "none"}; ${fix}`);
}

function warnOfRisks(context: PartContext, { chain: [leaf], keyPath, keyMode }: OwnIdentity): void {
  const { config: { listen, security }, log } = context;
  if (keyMode & 0o077 && Deno.build.os !== "windows") {
    log.warn(`Others can read the private key ${keyPath}; give it mode 600`);
  }
  if (isLoopback(listen.host)) return;
  if (security.allowNone) log.warn("Policy None is offered to the network, so clients need no certificate");
  const wanted = isWildcard(listen.host) ? subjectOf(context).hosts : [listen.host, ...security.hosts];
  // Addresses of IPv6 come and go by design.
  const missing = wanted.filter((host) => !host.includes(":") && !namesHost(leaf, host));
  if (missing.length > 0) {
    log.warn(`The certificate does not name ${missing.join(", ")}, so clients may object; renew it`);
  }
}

/** What a command needs to find this state folder, quoted for a shell. */
function stateFlag({ state: { path }, env }: PartContext): string {
  if (path === defaultStatePath((name) => name === "MTCUA_STATE" ? undefined : env(name))) return "";
  return ` --state ${/^[\w@%+=:,./-]+$/.test(path) ? path : `'${path.replaceAll("'", `'\\''`)}'`}`;
}
