import type { Files } from "../../../hal/files/files.ts";
import { systemFiles } from "../../../hal/files/system_files.ts";
import { definePart, type PartHost, type ServerPart } from "../../server/host.ts";
import * as Status from "../../types/generated/status.ts";
import { StatusError } from "../../types/status.ts";
import type { CryptoProvider } from "../../security/crypto.ts";
import { certificateHosts } from "../../security/hosts.ts";
import { nodeCrypto } from "../../security/node_crypto.ts";
import type { OwnFiles } from "../../security/own_folder.ts";
import { Pki } from "../../security/pki.ts";
import { UserFile } from "../../security/user_file.ts";
import type { Waiver } from "../../security/validation.ts";
import { Accounts } from "./accounts.ts";
import { type EndpointOptions, secure, type Secured } from "./secure.ts";
import type { Users } from "./users.ts";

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
  return definePart("security", async (host: PartHost): Promise<Secured> => {
    host.changeSecurity((open) => ({ ...open, securityFor: refuseForNow }));
    const { pki: path, files = systemFiles, crypto = nodeCrypto, users = {}, waive = [] } = options;
    const pki = await Pki.open({ files, crypto, log: host.log, clock: host.loop.clock }, path, options.own);
    await pki.createFolders();
    const { name, uri } = host.application;
    const hosts = (): string[] => certificateHosts([...options.hosts ?? [], host.address.host]);
    const subject = { applicationUri: uri, commonName: `${name}@${hosts()[0]}`, hosts: hosts() };
    const identity = await pki.own.loadOrCreateAnyway({ subject, nowMs: pki.clock.nowMs });
    const logins = typeof users === "string" ? new Accounts(host, new UserFile(files, users), crypto) : users;
    if (logins instanceof Accounts) await logins.read().catch((error: Error) => host.log.warn(error.message));
    return secure(host, { ...options, pki, identity, crypto, waive, hosts, users: logins });
  });
}

function refuseForNow(): never {
  throw new StatusError(Status.BadServerTooBusy, "The server's certificates are not loaded");
}
