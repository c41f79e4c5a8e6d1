import { join } from "node:path";
import type { Files } from "../../../hal/files/files.ts";
import { systemFiles } from "../../../hal/files/system_files.ts";
import type { Core } from "../../server/core.ts";
import { definePart, type ServerPart } from "../../server/host.ts";
import * as Status from "../../types/generated/status.ts";
import { StatusError } from "../../types/status.ts";
import { CertificateClock } from "../../security/certificate_clock.ts";
import type { CryptoProvider } from "../../security/crypto.ts";
import { certificateHosts } from "../../security/hosts.ts";
import { nodeCrypto } from "../../security/node_crypto.ts";
import { type OwnFiles, OwnFolder } from "../../security/own_folder.ts";
import { TrustFolder } from "../../security/trust_folder.ts";
import { UserFile } from "../../security/user_file.ts";
import type { Waiver } from "../../security/validation.ts";
import { type EndpointOptions, secure, type Secured } from "./secure.ts";
import { type Users, usersOfFile } from "./users.ts";

/** How a server is secured. */
export interface ServerSecurityOptions extends EndpointOptions {
  /** The folder that holds `own`, `trusted`, `issuers` and `rejected`. It and a certificate are made if need be. */
  readonly pki: string;
  /** Files with the server's certificate and key, in place of those in `own`. */
  readonly own?: OwnFiles;
  /** More host names and addresses for a certificate that is made. */
  readonly hosts?: readonly string[];
  /** Who may log in: the path of a `users.json` that `mtcua user` keeps, or the program's own checks. */
  readonly users?: string | Users;
  /** Checks of clients' certificates to leave out. Each use of one is logged. */
  readonly waive?: readonly Waiver[];
  /** By default `node:crypto`. */
  readonly crypto?: CryptoProvider;
  /** By default the machine's file system. */
  readonly files?: Files;
}

/**
 * The security policies, certificates and logins: `await server.use(security({ pki: "pki" }))`. No client is let in
 * until the promise has resolved.
 */
export function security(options: ServerSecurityOptions): ServerPart<Promise<Secured>> {
  return definePart("security", async (core: Core): Promise<Secured> => {
    core.changeSecurity((open) => ({ ...open, securityFor: refuseForNow }));
    const { pki: path, files = systemFiles, crypto = nodeCrypto, users = {}, waive = [] } = options;
    const context = { files, crypto, log: core.log, clock: core.loop.clock };
    const pki = {
      own: new OwnFolder(context, path, options.own),
      trust: new TrustFolder(context, path),
      clock: new CertificateClock(context, join(path, "time.json")),
    };
    await Promise.all([pki.clock.load(), pki.trust.create().then(() => pki.trust.refresh())]);
    const { name, uri } = core.application;
    const hosts = certificateHosts([...options.hosts ?? [], core.address.host]);
    const subject = { applicationUri: uri, commonName: `${name}@${hosts[0]}`, hosts };
    const identity = await pki.own.loadOrCreate({ subject, nowMs: pki.clock.nowMs });
    const logins = typeof users === "string" ? usersOfFile(new UserFile(files, users), crypto) : users;
    return secure(core, { ...options, pki, identity, crypto, waive, users: logins });
  });
}

function refuseForNow(): never {
  throw new StatusError(Status.BadServerTooBusy, "The server's certificates are not loaded");
}
