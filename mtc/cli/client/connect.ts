// The flags and the connection that all commands which talk to a server share.
import { join } from "node:path";
import { readFile } from "../../../hal/files/whole_file.ts";
import { messageOf, silentLogger } from "../../../hal/loop/logger.ts";
import { DEFAULT_PORT, formatEndpointUrl, parseEndpointUrl } from "../../../opcua/channel/url.ts";
import type { ClientOptions, ClientUser, KeyPair, UnknownCertificate } from "../../../opcua/client/options.ts";
import { POLICIES } from "../../../opcua/security/policies.ts";
import { WAIVERS } from "../../../opcua/security/validation.ts";
import * as Status from "../../../opcua/types/generated/status.ts";
import { StatusError } from "../../../opcua/types/status.ts";
import { defaultStatePath } from "../../base/state_folder.ts";
import { UsageError } from "../../base/usage_error.ts";
import { type Invocation, oneOf } from "../command.ts";
import { findSecret } from "../secret.ts";
import { explanationOf, meaningOf } from "./format.ts";
import { parseDuration } from "./time.ts";

const DEFAULT_URL = `opc.tcp://127.0.0.1:${DEFAULT_PORT}`;
const POLICY_NAMES = ["None", ...POLICIES.map(({ name }) => name)] as const;
const MAX_FILE_BYTES = 1024 * 1024;
/** The folder, within the state folder, with these commands' own certificate and the servers that they trust. */
const CLIENT_PKI = "client-pki";

/** How to reach a server, secure the channel and log in. */
export const CONNECTION_FLAGS = {
  url: { value: "URL", parse: parseUrl, help: `The server (default: $MTCUA_URL, or ${DEFAULT_URL})` },
  policy: { value: "NAME", parse: oneOf(POLICY_NAMES), help: POLICY_NAMES.join(", ") },
  mode: { value: "sign|encrypt", parse: parseMode, help: "Demand a secured channel" },
  user: { value: "NAME", help: "Log in; the password is $MTCUA_PASSWORD, or asked for, or read from standard input" },
  userCert: { value: "FILE", help: "Log in with this certificate" },
  userKey: { value: "FILE", help: "Its private key, unless that is in the same file" },
  trust: { value: "THUMBPRINT|FILE", multiple: true, help: "Trust this server from now on, or an authority's file" },
  waive: { value: "CHECK", multiple: true, parse: oneOf(WAIVERS), help: `Leave out a check: ${WAIVERS.join(", ")}` },
  cert: { value: "FILE", help: "The client's certificate, in place of the one that is made on first use" },
  key: { value: "FILE", help: "Its private key, unless that is in the same file" },
  timeout: { value: "DURATION", default: "10s", parse: parseDuration, help: "How long to wait for each answer" },
  state: { value: "DIR", help: "Where certificates are kept (default: $MTCUA_STATE, or ~/.local/state/mtcua)" },
} as const;

/** A run of a command that has `CONNECTION_FLAGS`. */
export type ConnectionRun = Invocation<typeof CONNECTION_FLAGS>;

/** Adds to a StatusError what it means, or what to do about it. */
export async function explained<T>(run: ConnectionRun, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof StatusError)) throw error;
    throw new Error(explanationFor(error, run), { cause: error });
  }
}

/** A StatusError's message, with what it means or what to do about it. */
export function explanationFor(error: StatusError, run: ConnectionRun): string {
  return explanationOf(error, adviceOn(error, run));
}

/** The server that the flags or the environment name. */
export function urlOf({ flags, env }: ConnectionRun): string {
  try {
    return flags.url ?? parseUrl(env("MTCUA_URL") || DEFAULT_URL);
  } catch (error) {
    throw new UsageError(`MTCUA_URL: ${messageOf(error)}`);
  }
}

/** The options that the flags stand for. It asks for a password if one is needed. */
export async function clientOptions(run: ConnectionRun): Promise<ClientOptions> {
  const { flags, files } = run;
  if (flags.policy === "None" && flags.mode) throw new UsageError("--mode needs a policy other than None");
  const state = flags.state ?? defaultStatePath(run.env);
  const thumbprints = flags.trust.map(asThumbprint).filter((each) => each !== undefined);
  const trustFiles = flags.trust.filter((each) => !asThumbprint(each));
  const trust = await Promise.all(trustFiles.map((path) => readFile(files, path, MAX_FILE_BYTES)));
  return {
    policy: flags.policy ?? (flags.mode ? undefined : POLICY_NAMES),
    mode: flags.mode,
    pki: join(state, CLIENT_PKI),
    identity: await keyPairOf(run, flags.cert, flags.key, "--key needs --cert"),
    trust: [...trust, ...await localServerCertificates(run, state)],
    acceptCertificate: (certificate) =>
      thumbprints.includes(certificate.thumbprint) || refuse(certificate, thumbprints),
    waive: flags.waive,
    user: await userOf(run),
    timeoutMs: flags.timeout,
    files,
    log: { ...silentLogger, warn: (line) => run.err.line(line), error: (line) => run.err.line(line) },
  };
}

function parseUrl(text: string): string {
  try {
    return formatEndpointUrl(parseEndpointUrl(text));
  } catch (error) {
    throw new Error((error as StatusError).reason);
  }
}

function parseMode(text: string): "sign" | "encrypt" {
  return oneOf(["sign", "encrypt"])(text.replace(/^SignAndEncrypt$/i, "encrypt"));
}

function asThumbprint(text: string): string | undefined {
  return /^[\da-f]{40}$/.exec(text.toLowerCase().replace(/[\s:]/g, ""))?.[0];
}

function refuse({ subject, thumbprint }: UnknownCertificate, given: readonly string[]): never {
  const advice = given.length > 0
    ? "That is not the one given with --trust"
    : `If the server's owner confirms that, add --trust ${thumbprint} once`;
  const problem = `The server's certificate "${subject}" is not trusted (BadCertificateUntrusted)`;
  throw new Error(`${problem}. Its thumbprint is ${thumbprint}. ${advice}`);
}

/** On the panel itself, the server that shares the state folder needs no introduction. */
async function localServerCertificates({ files }: ConnectionRun, state: string): Promise<Uint8Array[]> {
  const folder = join(state, "pki", "own", "certs");
  const names = (await files.list(folder).catch(() => [])).filter((name) => /^[^.].*\.(der|pem|crt|cer)$/i.test(name));
  const read = await Promise.allSettled(names.map((name) => readFile(files, join(folder, name), MAX_FILE_BYTES)));
  return read.flatMap((each) => each.status === "fulfilled" ? [each.value] : []);
}

async function keyPairOf(
  { files, env }: ConnectionRun,
  certificatePath: string | undefined,
  keyPath: string | undefined,
  misuse: string,
): Promise<KeyPair | undefined> {
  if (certificatePath === undefined && keyPath !== undefined) throw new UsageError(misuse);
  if (certificatePath === undefined) return undefined;
  return {
    certificate: await readFile(files, certificatePath, MAX_FILE_BYTES),
    privateKey: await readFile(files, keyPath ?? certificatePath, MAX_FILE_BYTES),
    keyPassword: env("MTCUA_KEY_PASSWORD"),
  };
}

async function userOf(run: ConnectionRun): Promise<ClientUser | undefined> {
  const { user: name, userCert, userKey } = run.flags;
  if (name !== undefined && userCert !== undefined) throw new UsageError("Give --user or --user-cert, not both");
  const keyPair = await keyPairOf(run, userCert, userKey, "--user-key needs --user-cert");
  if (name === undefined) return keyPair;
  const password = run.env("MTCUA_PASSWORD") || await askPassword(run, name);
  return { name, password };
}

async function askPassword(run: ConnectionRun, name: string): Promise<string> {
  const password = await findSecret(run, "Password: ");
  if (password === undefined) throw new UsageError(`No password for ${name}: set MTCUA_PASSWORD, or pipe it in`);
  return password;
}

function adviceOn(error: StatusError, { flags }: ConnectionRun): string | undefined {
  const isAnonymous = flags.user === undefined && flags.userCert === undefined;
  if ("thumbprint" in error) return `On an mtcua panel: mtcua cert trust ${error.thumbprint}`;
  switch (error.status) {
    case Status.BadConnectionRejected:
      return flags.url || ("panels" in flags && flags.panels)
        ? "Check the URL, and that the server is running"
        : "Start it with mtcua serve, or give --url";
    case Status.BadUserAccessDenied:
    case Status.BadIdentityTokenRejected:
      return isAnonymous ? `${meaningOf(error.status)} Log in with --user NAME` : undefined;
    case Status.BadConfigurationError:
      return / password /.test(error.message) ? "A key's password is taken from MTCUA_KEY_PASSWORD" : undefined;
    case Status.BadHistoryOperationUnsupported:
      return "It is not recorded. A panel records the variables that [history] names, and the events of MTC and Server";
    case Status.BadSecurityModeInsufficient:
      return "Add --mode encrypt";
    case Status.BadCertificateHostNameInvalid:
      return "Use one of those names in --url, or add --waive host-name";
    case Status.BadCertificateChainIncomplete:
    case Status.BadCertificateRevocationUnknown:
      return "Give the authority's certificate and its revocation list with --trust FILE";
    default:
      return undefined;
  }
}
