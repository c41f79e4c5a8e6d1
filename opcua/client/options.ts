import type { Files } from "../../hal/files/files.ts";
import type { Logger } from "../../hal/loop/logger.ts";
import type { Loop } from "../../hal/loop/loop.ts";
import { stderrLogger } from "../../hal/system.ts";
import type { PolicyName } from "../security/policies.ts";
import type { Waiver } from "../security/validation.ts";
import type { StatusError } from "../types/status.ts";

/** A certificate or a key: PEM as text, or the bytes of a PEM or DER file. */
export type Encoded = string | Uint8Array;

/** A certificate, perhaps followed by its issuers, and its private key. */
export interface KeyPair {
  readonly certificate: Encoded;
  readonly privateKey: Encoded;
  readonly keyPassword?: string;
}

/** Who logs in: a name with a password, or a user certificate. */
export type ClientUser = { readonly name: string; readonly password: string } | KeyPair;

/** A server's certificate that is in order, except that nobody has said to trust it. */
export interface UnknownCertificate {
  readonly subject: string;
  /** The SHA-1 of `der`, in lower-case hex. */
  readonly thumbprint: string;
  readonly der: Uint8Array;
}

/** Where a client is in its life. */
export type ClientState = "connecting" | "connected" | "reconnecting" | "closed";

/** What every call that goes to the server takes. */
export interface RequestOptions {
  /** For each request that the call makes; by default the client's. */
  readonly timeoutMs?: number;
  /** Rejects the call with the signal's reason, and asks the server to cancel it. */
  readonly signal?: AbortSignal;
}

/** How a client proves who it is, and whom it trusts. */
export interface SecurityOptions {
  /**
   * The policy to use, or several in order of preference. By default the strongest that the server offers when the
   * client has a `pki` or an `identity`, and otherwise None.
   */
  readonly policy?: PolicyName | "None" | readonly (PolicyName | "None")[];
  /** By default `encrypt` where the server offers it. Either rules out policy None. */
  readonly mode?: "sign" | "encrypt";
  /** A folder for the client's own certificate, which is made on first use, and for those that it trusts. */
  readonly pki?: string;
  /** The client's certificate, in place of the one in `pki`. */
  readonly identity?: KeyPair;
  /** Certificates of servers or authorities to trust, and their revocation lists, beside those in `pki`. */
  readonly trust?: readonly Encoded[];
  /** Decides on a server that is not trusted yet. One that it accepts is remembered in `pki`. */
  readonly acceptCertificate?: (certificate: UnknownCertificate) => boolean | Promise<boolean>;
  /** Checks of the server's certificate to leave out. */
  readonly waive?: readonly Waiver[];
  /** By default anonymous. */
  readonly user?: ClientUser;
  /** Sends a password even to a server that takes it only unencrypted. */
  readonly allowPlainPassword?: boolean;
}

/** How a client connects. */
export interface ClientOptions extends SecurityOptions {
  /** What the server shows as the name of the application and of the session. */
  readonly name?: string;
  /** The languages for texts, best first. */
  readonly locales?: readonly string[];
  /** How long any request may take. By default 10 s. */
  readonly timeoutMs?: number;
  /** How long the server keeps the session without hearing from the client. By default 60 s. */
  readonly sessionTimeoutMs?: number;
  /** How long the keys of a channel are used. By default an hour. */
  readonly channelLifetimeMs?: number;
  /** How often the server is asked for a sign of life. By default every 5 s. */
  readonly keepAliveMs?: number;
  /** The largest request or response, in bytes. By default 16 MiB. */
  readonly maxMessageSize?: number;
  /** With false, a lost connection closes the client. */
  readonly reconnect?: boolean;
  /** Called at each change of state, and at each failed attempt to reconnect. */
  readonly onState?: (state: ClientState, reason?: StatusError) => void;
  /** Closes the client, or gives up connecting. */
  readonly signal?: AbortSignal;
  /** With true, nothing happens except within `runIterate`. */
  readonly manual?: boolean;
  /** A loop that its owner drives, such as a server's. By default all clients share one that runs by itself. */
  readonly loop?: Loop;
  /** Where `pki` is; by default on the machine's file system. */
  readonly files?: Files;
  /** By default the log of `loop`, or else standard error for warnings and errors. */
  readonly log?: Logger;
}

/** The options that have defaults, with those filled in. */
export type Settings = ClientOptions & Required<Pick<ClientOptions, keyof typeof DEFAULTS | "log">>;

const DEFAULTS = {
  name: "mtcua",
  timeoutMs: 10_000,
  sessionTimeoutMs: 60_000,
  channelLifetimeMs: 3_600_000,
  keepAliveMs: 5000,
  maxMessageSize: 16 * 1024 * 1024,
} as const;

/** Fills in the defaults. Throws a RangeError for a time or size that is not above 0. */
export function settingsOf(options: ClientOptions): Settings {
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  for (const [key, value] of given) {
    if (typeof value === "number" && !(value > 0)) throw new RangeError(`${key} must be above 0, not ${value}`);
  }
  return { ...DEFAULTS, log: options.loop?.log ?? stderrLogger("warn"), ...Object.fromEntries(given) };
}
