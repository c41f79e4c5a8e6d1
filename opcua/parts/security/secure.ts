import { messageOf } from "../../../hal/loop/logger.ts";
import type { Loop } from "../../../hal/loop/loop.ts";
import type { Steps } from "../../../hal/loop/work_queue.ts";
import { MessageSecurityMode } from "../../codec/generated/structures.ts";
import type { OwnIdentity } from "../../security/own_folder.ts";
import type { StepRunner } from "../../security/pki_file.ts";
import { findPolicy, POLICIES, type PolicyName } from "../../security/policies.ts";
import { namesApplication } from "../../security/validation.ts";
import type { PartHost } from "../../server/host.ts";
import { auditLog } from "../audit/audit.ts";
import { Accounts } from "./accounts.ts";
import { Credentials, type CredentialSettings } from "./credentials.ts";
import { Logins } from "./logins.ts";
import { SecureEndpoints } from "./secure_endpoints.ts";
import { RECHECK_PERIOD_MS, TrustRecheck } from "./trust_recheck.ts";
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

/** What `secure` is given. */
export interface SecureSettings extends CredentialSettings, EndpointOptions {
  /** The program's own checks, or the `Accounts` of a file. */
  readonly users: Users;
  /** The host names and addresses for a new certificate. */
  hosts(): readonly string[];
}

/** What the administration of a server works with. It is not for programs, so `Secured` does not show it. */
export interface SecurityControls extends Pick<SecureSettings, "pki" | "crypto" | "waive" | "hosts"> {
  readonly credentials: Credentials;
  readonly logins: Logins;
  readonly recheck: TrustRecheck;
  readonly accounts: Accounts | undefined;
  readonly runSteps: StepRunner;
}

const MINUTE_MS = 60_000, HOUR_MS = 60 * MINUTE_MS, DAY_MS = 24 * HOUR_MS;
/** What reading or judging one certificate is charged. */
const STEP_UNITS = 300;

const controls: WeakMap<Secured, SecurityControls> = /* @__PURE__ */ new WeakMap();

/** Puts a server under certificates that have been loaded. */
export function secure(host: PartHost, settings: SecureSettings): Secured {
  const { pki, identity, users, crypto, waive, hosts, allowNone = false } = settings, { loop, log } = host;
  if (!namesApplication(identity.chain[0], host.application.uri)) {
    const named = identity.chain[0].uris[0] ?? "no application URI";
    throw new Error(`${identity.certificatePath} is for ${named}, but the server is ${host.application.uri}`);
  }
  const { policies, modes } = offerOf(settings);
  const accounts = users instanceof Accounts ? users : undefined;
  // Whether anonymous logins are offered then depends on the rules in the file.
  const alsoRefresh = (): Promise<unknown> | undefined =>
    host.anonymousRoles.length === 0 ? accounts?.read() : undefined;
  const credentials = new Credentials(host, { ...settings, alsoRefresh });
  const logins = new Logins(host, {
    credentials,
    users,
    accounts,
    policies,
    areClientsTrusted: !waive.includes("trust"),
  });
  const endpoints = new SecureEndpoints(host, { crypto, policies, modes, allowNone }, credentials, logins);
  const recheck = new TrustRecheck(host, { endpoints, credentials, pki, users, accounts });
  const saveTime = (): Promise<void> => pki.clock.save().catch((error) => log.warn(messageOf(error)));
  const jobs = [
    loop.every(RECHECK_PERIOD_MS, () => recheck.run()),
    loop.every(DAY_MS, () => credentials.warnOfExpiry()),
    loop.job(() => void saveTime()),
  ];
  jobs[2].start(MINUTE_MS, HOUR_MS);
  host.stopped.listen(() => jobs.forEach((job) => job.stop()));
  host.changeSecurity(() => endpoints);
  host.use(auditLog);
  for (const waiver of waive) log.warn(`The check "${waiver}" of certificates is waived`);
  credentials.warnOfExpiry();
  const secured: Secured = {
    identity: () => credentials.identities[0],
    flush: () => Promise.all([saveTime(), credentials.flush()]).then(() => {}),
  };
  const runSteps = pki.runSteps = stepRunnerOf(loop);
  controls.set(secured, { pki, crypto, waive, hosts, credentials, logins, recheck, accounts, runSteps });
  return secured;
}

/** The controls behind what `secure` has returned. */
export function controlsOf(secured: Secured): SecurityControls {
  const found = controls.get(secured);
  if (!found) throw new TypeError("This needs the result of `await server.use(security(...))`");
  return found;
}

function stepRunnerOf(loop: Loop): StepRunner {
  const queue = loop.workQueue();
  function* charged<T>(steps: Steps<T>): Steps<T> {
    for (let step = steps.next();; step = steps.next()) {
      if (step.done) return step.value;
      if (loop.budget.spend(STEP_UNITS)) yield;
    }
  }
  return (steps) => queue.finish(charged(steps));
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
