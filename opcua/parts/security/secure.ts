import { messageOf } from "../../../hal/loop/logger.ts";
import type { Core } from "../../server/core.ts";
import { MessageSecurityMode } from "../../codec/generated/structures.ts";
import type { OwnIdentity } from "../../security/own_folder.ts";
import { findPolicy, POLICIES, type PolicyName } from "../../security/policies.ts";
import { namesApplication } from "../../security/validation.ts";
import { auditLog } from "../audit/audit.ts";
import { Credentials, type CredentialSettings } from "./credentials.ts";
import { Gate } from "./secure_endpoints.ts";
import { Logins } from "./logins.ts";
import { Review, REVIEW_PERIOD_MS } from "./trust_recheck.ts";
import type { Users } from "./users.ts";

/** Which endpoints a server offers. */
export interface EndpointOptions {
  /** By default all three. */
  readonly policies?: readonly PolicyName[];
  /** By default both. */
  readonly modes?: readonly ("sign" | "encrypt")[];
  /** Offers policy None to the network. By default it is for loopback, and elsewhere for discovery alone. */
  readonly allowNone?: boolean;
}

/** A server's security, once it is in force. */
export interface Secured {
  /** The certificate and key in use. */
  identity(): OwnIdentity;
  /** Stores the time and any refused certificates. Call it before the process ends. */
  flush(): Promise<void>;
}

const MINUTE_MS = 60_000, HOUR_MS = 60 * MINUTE_MS, DAY_MS = 24 * HOUR_MS;

/** Puts a server under certificates that have been loaded. */
export function secure(
  core: Core,
  settings: CredentialSettings & EndpointOptions & { readonly users: Users },
): Secured {
  const { pki, identity, users, crypto, allowNone = false } = settings, { loop, log } = core;
  if (!namesApplication(identity.chain[0], core.application.uri)) {
    const named = identity.chain[0].uris[0] ?? "no application URI";
    throw new Error(`${identity.certificatePath} is for ${named}, but the server is ${core.application.uri}`);
  }
  const { policies, modes } = offerOf(settings);
  const credentials = new Credentials(core, settings);
  const gate = new Gate(
    core,
    { crypto, policies, modes, allowNone },
    credentials,
    new Logins(core, credentials, users, policies),
  );
  const review = new Review(core, { gate, credentials, trust: pki.trust, users });
  const saveTime = (): Promise<void> => pki.clock.save().catch((error) => log.warn(messageOf(error)));
  const jobs = [
    loop.every(REVIEW_PERIOD_MS, () => review.run()),
    loop.every(DAY_MS, () => credentials.warnOfExpiry()),
    loop.job(() => void saveTime()),
  ];
  jobs[2].start(MINUTE_MS, HOUR_MS);
  core.stopped.listen(() => jobs.forEach((job) => job.stop()));
  core.changeSecurity(() => gate);
  core.use(auditLog);
  for (const waiver of settings.waive) log.warn(`The check "${waiver}" of certificates is waived`);
  credentials.warnOfExpiry();
  return {
    identity: () => credentials.identities[0],
    flush: () => Promise.all([saveTime(), credentials.flush()]).then(() => {}),
  };
}

function offerOf(
  { policies: names, modes = ["encrypt", "sign"] }: EndpointOptions,
): { policies: typeof POLICIES; modes: number[] } {
  const unknown = names?.find((name) => !findPolicy(name)) ??
    modes.find((mode) => mode !== "sign" && mode !== "encrypt");
  if (unknown !== undefined) throw new RangeError(`${JSON.stringify(unknown)} is no security policy or mode`);
  if (names?.length === 0 || modes.length === 0) {
    throw new RangeError("A server needs at least one policy and one mode");
  }
  return {
    policies: POLICIES.filter((policy) => names?.map(findPolicy).includes(policy) ?? true),
    modes: [
      ...modes.includes("encrypt") ? [MessageSecurityMode.SignAndEncrypt] : [],
      ...modes.includes("sign") ? [MessageSecurityMode.Sign] : [],
    ],
  };
}
