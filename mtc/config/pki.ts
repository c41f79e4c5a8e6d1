import { type Clock, systemClock } from "../../hal/loop/clock.ts";
import { readTextFile } from "../../hal/files/whole_file.ts";
import type { Logger } from "../../hal/loop/logger.ts";
import type { Certificate } from "../../opcua/security/certificate.ts";
import { certificateHosts } from "../../opcua/security/hosts.ts";
import type { CertificateSubject } from "../../opcua/security/issue.ts";
import { nodeCrypto } from "../../opcua/security/node_crypto.ts";
import type { OwnFiles } from "../../opcua/security/own_folder.ts";
import { Pki } from "../../opcua/security/pki.ts";
import { UserFile } from "../../opcua/security/user_file.ts";
import type { Setup } from "./load.ts";

/** The folder of certificates, within the state folder. */
export const PKI_FOLDER = "pki";

export type { Pki };

const MAX_PASSWORD_FILE_BYTES = 4096;

/** Opens the certificates of a state folder, and makes nothing. */
export async function openPki(setup: Setup, log: Logger, clock: Clock = systemClock): Promise<Pki> {
  const { state } = setup;
  const context = { files: state.files, crypto: nodeCrypto, log, clock };
  return await Pki.open(context, state.pathOf(PKI_FOLDER), await ownFilesOf(setup));
}

/** The users of a state folder. */
export function userFileOf({ state }: Setup): UserFile {
  return new UserFile(state.files, state.pathOf("users.json"));
}

/** Where the configuration says that the certificate and its key are. */
async function ownFilesOf({ config, state }: Setup): Promise<OwnFiles> {
  const { certificate, privateKey, keyPasswordFile } = config.security;
  const text = keyPasswordFile && await readTextFile(state.files, keyPasswordFile, MAX_PASSWORD_FILE_BYTES);
  return { certificate, privateKey, password: text?.split("\n")[0] };
}

/**
 * What a new certificate says. The URI stays that of the present one, so that it outlasts a change of host name or a
 * replacement panel: clients know the server by it.
 */
export function subjectOf(
  { config }: Setup,
  present?: Certificate,
  moreHosts: readonly string[] = [],
): CertificateSubject {
  const hosts = certificateHosts([...config.security.hosts, ...moreHosts, config.listen.host]), [name] = hosts;
  return {
    applicationUri: config.security.applicationUri ?? present?.uris[0] ?? `urn:${name}:mtcua`,
    commonName: `mtcua@${name}`,
    organization: "mtcua",
    hosts,
  };
}
