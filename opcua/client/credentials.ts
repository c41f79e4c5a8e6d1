// The client's own certificate and its trust list, from the options and the folder that they name.
import { systemFiles } from "../../hal/files/system_files.ts";
import { type Logger, messageOf } from "../../hal/loop/logger.ts";
import { hostName } from "../../hal/system.ts";
import { type Identity, identityOf } from "../security/identity.ts";
import { nodeCrypto } from "../security/node_crypto.ts";
import { OwnFolder } from "../security/own_folder.ts";
import { parsePkiFile, type PkiFile } from "../security/pki_file.ts";
import { TrustFolder } from "../security/trust_folder.ts";
import type { TrustList } from "../security/validation.ts";
import type { PkiContext } from "../security/watched_files.ts";
import * as Status from "../types/generated/status.ts";
import { StatusError } from "../types/status.ts";
import type { Encoded, KeyPair, Settings } from "./options.ts";

/** Clients of one process that share a folder must not each make a certificate in it. */
let making: Promise<unknown> | undefined;

/** The client's identity, which is made if its folder has none. */
export async function ownIdentity(settings: Settings, log: Logger, nowMs: number): Promise<Identity> {
  const { identity, pki, name } = settings;
  if (identity) return identityIn(identity, "The client's certificate");
  if (pki === undefined) {
    throw new StatusError(Status.BadConfigurationError, "A secured channel needs the option pki or identity");
  }
  const host = hostName();
  const subject = {
    applicationUri: `urn:${encodeURIComponent(host)}:${encodeURIComponent(name)}:client`,
    commonName: `${name} client on ${host}`,
    hosts: [host],
  };
  const load = (): Promise<Identity> => new OwnFolder(contextOf(settings, log), pki).loadOrCreate({ subject, nowMs });
  return await (making = Promise.resolve(making).then(load, load));
}

/** Reads a key pair. `what` starts the message when it cannot be used. */
export function identityIn({ certificate, privateKey, keyPassword }: KeyPair, what: string): Identity {
  const [{ certificates }, { keys: [key] }] = [parse(certificate, what), parse(privateKey, what)];
  try {
    if (key === undefined) throw new Error("no private key was given");
    const identity = identityOf(certificates, nodeCrypto.privateKey(key, keyPassword));
    if (!identity) throw new Error("it does not belong to the private key");
    return identity;
  } catch (error) {
    throw unusable(what, error);
  }
}

/** Whom the client trusts, and the folder where more can be added. */
export async function trustOf(settings: Settings, log: Logger): Promise<{ list: TrustList; folder?: TrustFolder }> {
  const given = (settings.trust ?? []).map((each) => parse(each, "A trusted certificate"));
  const folder = settings.pki === undefined ? undefined : new TrustFolder(contextOf(settings, log), settings.pki);
  await folder?.refresh();
  const list: TrustList = {
    trusted: [...folder?.trusted ?? [], ...given.flatMap(({ certificates }) => certificates)],
    issuers: folder?.issuers ?? [],
    revocationLists: [...folder?.revocationLists ?? [], ...given.flatMap(({ revocationLists }) => revocationLists)],
  };
  return { list, folder };
}

function contextOf({ files = systemFiles }: Settings, log: Logger): PkiContext {
  return { files, crypto: nodeCrypto, log };
}

function parse(encoded: Encoded, what: string): PkiFile {
  try {
    return parsePkiFile(nodeCrypto, typeof encoded === "string" ? new TextEncoder().encode(encoded) : encoded);
  } catch (error) {
    throw unusable(what, error);
  }
}

function unusable(what: string, error: unknown): StatusError {
  return new StatusError(Status.BadConfigurationError, `${what} cannot be used: ${messageOf(error)}`);
}
