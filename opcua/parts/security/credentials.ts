import { messageOf } from "../../../hal/loop/logger.ts";
import type { PartHost } from "../../server/host.ts";
import { masked } from "../../server/security.ts";
import * as Status from "../../types/generated/status.ts";
import { StatusError } from "../../types/status.ts";
import { type Certificate, type Chain, dateText, parseChain } from "../../security/certificate.ts";
import type { CryptoProvider } from "../../security/crypto.ts";
import { FormatError } from "../../security/der.ts";
import type { OwnIdentity } from "../../security/own_folder.ts";
import type { Pki } from "../../security/pki.ts";
import {
  explain,
  type Finding,
  namesApplication,
  statusForPeer,
  validate,
  validateUser,
  type Waiver,
} from "../../security/validation.ts";

/** What `Credentials` works with. */
export interface CredentialSettings {
  readonly pki: Pki;
  /** As `pki.own` has loaded it. */
  readonly identity: OwnIdentity;
  readonly crypto: CryptoProvider;
  readonly waive: readonly Waiver[];
  /** What an administrator types to trust a certificate, for the log. By default it says which file to move. */
  readonly trustCommand?: (thumbprint: string) => string;
  /** Where an administrator sets a waiver, for the log. */
  readonly waiverPlace?: string;
  /** Reads whatever else must be fresh when a client connects. */
  readonly alsoRefresh?: () => Promise<unknown> | undefined;
}

const DAY_MS = 86_400_000;
const EXPIRY_WARNING_DAYS = 60;
/** A flood of strangers may wear the disk no more than this. */
const MOST_REJECTED_PER_MINUTE = 30;
/** What a look at the folders costs the loop at most; the rest of its time is waiting. */
const REFRESH_CHARGE_MS = 2;

/** A server's own certificate and its judgement of others', kept in step with the disk. */
export class Credentials {
  /** The present identity, then the one that it replaced, which clients may still have in hand. */
  identities: readonly OwnIdentity[];
  /** When the folders were last read, on the monotonic clock. */
  refreshedMs: number = -Infinity;
  readonly #host: PartHost;
  readonly #settings: CredentialSettings;
  #waiting: (() => void)[] = [];
  #isRefreshing: boolean = false;
  /** Readings of the folders and changes of them take turns, so that nobody is judged by half a change. */
  #lastTurn: Promise<unknown> = Promise.resolve();
  #problem: string | undefined;
  #storing: Promise<void> = Promise.resolve();
  #stored: { sinceMs: number; count: number } = { sinceMs: -Infinity, count: 0 };

  constructor(host: PartHost, settings: CredentialSettings) {
    this.#host = host;
    this.#settings = settings;
    this.identities = [this.#forUse(settings.identity)];
  }

  /** Calls `done` from the loop once all that is on the disk by now has been read. Callers share the work. */
  refresh(done: () => void): void {
    this.#waiting.push(done);
    if (!this.#isRefreshing) this.#refresh();
  }

  /** The same, for code that awaits. */
  refreshed(): Promise<void> {
    return new Promise((resolve) => this.refresh(() => (resolve(), this.#host.loop.wantTurn())));
  }

  /** Runs work that changes the folders, and then reads them. */
  async change(work: () => Promise<void>): Promise<void> {
    await this.#inTurn(work);
    await this.refreshed();
  }

  /** Opens no more channels with the certificate that was replaced. */
  retireOldCertificate(): void {
    this.identities = this.identities.slice(0, 1);
  }

  /** Reads a peer's certificates, or throws `status`. */
  parse(der: Uint8Array | null, status: number): Chain {
    try {
      return parseChain(this.#settings.crypto, der ?? new Uint8Array());
    } catch (error) {
      if (!(error instanceof FormatError)) throw error;
      throw masked(
        status,
        new StatusError(Status.BadCertificateInvalid, `Its certificate is refused: ${error.message}`),
      );
    }
  }

  /** Why a client's or a user's certificate is refused, if it is. What was waived is logged. */
  judge(chain: Chain, holder: "client" | "user"): Finding | undefined {
    const { pki: { trust, clock }, waive } = this.#settings;
    const expectation = { holder, nowMs: clock.nowMs, waive };
    const { refusal, waived } = (holder === "user" ? validateUser : validate)(chain, trust, expectation);
    for (const { reason, waiver } of refusal ? [] : waived) {
      const line = `The waiver "${waiver}" admits the certificate ${certificateText(chain[0])}, although ${reason}`;
      this.#host.channels.log.write("warn", line, line);
    }
    return refusal && { ...refusal, reason: explain(refusal, this.#settings.waiverPlace ?? "in the option `waive`") };
  }

  /** Throws unless a client's certificate is accepted. An unknown one is kept for an administrator to trust. */
  admitClient(chain: Chain): void {
    const refusal = this.judge(chain, "client");
    if (!refusal) return;
    const isUnknown = [Status.BadCertificateUntrusted, Status.BadCertificateChainIncomplete].includes(refusal.status);
    if (isUnknown) this.#keepRejected(chain[0]);
    throw refusalOf(chain[0], refusal, isUnknown ? this.#adviceFor(chain[0], refusal) : "");
  }

  /** Resolves once the refused certificates are on the disk. */
  flush(): Promise<void> {
    return this.#storing;
  }

  warnOfExpiry(): void {
    const { chain } = this.identities[0], { nowMs } = this.#settings.pki.clock;
    const first = chain.reduce((a, b) => a.notAfterMs <= b.notAfterMs ? a : b);
    const days = Math.ceil((first.notAfterMs - nowMs) / DAY_MS);
    const which = first === chain[0] ? "The server's certificate" : `The server's issuer "${first.subject}"`;
    const date = dateText(first.notAfterMs);
    if (days <= 0) this.#host.log.error(`${which} expired on ${date}, and clients will refuse it; renew it`);
    else if (days <= EXPIRY_WARNING_DAYS) this.#host.log.warn(`${which} expires in ${days} days, on ${date}; renew it`);
  }

  #refresh(): void {
    const { loop, channels } = this.#host, { pki: { own, trust, journal }, alsoRefresh } = this.#settings;
    const waiting = this.#waiting.splice(0), startMs = loop.nowMs;
    this.#isRefreshing = true;
    const reading = this.#inTurn(async () => [
      ...await Promise.allSettled([journal.finish()]),
      ...await Promise.allSettled([own.load().then((next) => this.#adopt(next)), trust.refresh(), alsoRefresh?.()]),
    ]);
    loop.settle(reading, (outcomes) => {
      const failure = outcomes.find((outcome) => outcome.status === "rejected");
      const problem = failure && `${messageOf(failure.reason)}. The server goes on with what it has read before`;
      if (problem && problem !== this.#problem) loop.log.warn(problem);
      this.#problem = problem;
      this.#isRefreshing = false;
      this.refreshedMs = startMs;
      channels.preLoginBudget.charge(Math.min(loop.nowMs - startMs, REFRESH_CHARGE_MS));
      if (this.#waiting.length > 0) this.#refresh();
      for (const done of waiting) done();
    }, () => {});
  }

  /** The folder may have been read with another provider than the one that serves clients. */
  #forUse(identity: OwnIdentity): OwnIdentity {
    const { crypto, pki } = this.#settings, { encoded, password } = identity.encodedKey;
    return crypto === pki.crypto ? identity : { ...identity, key: crypto.privateKey(encoded, password) };
  }

  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    const done = this.#lastTurn.then(work);
    this.#lastTurn = done.catch((): void => {});
    return done;
  }

  #adopt(next: OwnIdentity | undefined): void {
    const [present] = this.identities, { uri } = this.#host.application;
    if (!next) throw new Error(`${present.certificatePath} is gone`);
    if (next.der.toHex() === present.der.toHex()) return;
    if (!namesApplication(next.chain[0], uri)) {
      throw new Error(`The new certificate is not for ${uri}, so it needs a restart`);
    }
    this.identities = [this.#forUse(next), present];
    this.#host.log.info(`The server's certificate is now ${certificateText(next.chain[0])}`);
    this.warnOfExpiry();
  }

  #keepRejected(certificate: Certificate): void {
    const { loop, channels } = this.#host;
    if (loop.nowMs - this.#stored.sinceMs >= 60_000) this.#stored = { sinceMs: loop.nowMs, count: 0 };
    const stored = this.#stored;
    if (stored.count >= MOST_REJECTED_PER_MINUTE) return;
    stored.count++;
    this.#storing = this.#storing.then(() => this.#settings.pki.trust.keepRejected(certificate)).then(
      (isNew) => void (stored.count -= isNew ? 0 : 1),
      (error) => void channels.log.write("warn", "rejected folder", messageOf(error)),
    );
    loop.wantTurn();
  }

  #adviceFor({ thumbprint }: Certificate, { status }: Finding): string {
    const { trustCommand, pki: { trust } } = this.#settings;
    const how = trustCommand
      ? `run: ${trustCommand(thumbprint)}`
      : `move ${thumbprint}.der from rejected/certs to trusted/certs in ${trust.path}`;
    const isIncomplete = status === Status.BadCertificateChainIncomplete;
    return `. To admit it, ${isIncomplete ? "add its issuer with its revocation list, and " : ""}${how}`;
  }
}

/** A certificate, for the log. */
export function certificateText({ subject, thumbprint }: Certificate): string {
  return `${JSON.stringify(subject.slice(0, 200))} ${thumbprint}`;
}

/** A certificate that is refused: the true status and reason for the log, and the certificate for audit events. */
export class CertificateRefusal extends StatusError {
  readonly certificate: Certificate;

  constructor(certificate: Certificate, { status, reason }: Finding, advice: string = "") {
    super(status, `The certificate ${certificateText(certificate)} is refused: ${reason.slice(0, 600)}`);
    this.message += advice;
    this.certificate = certificate;
  }
}

/** The refusal of a client's certificate, as far as the client may know it. */
export function refusalOf(certificate: Certificate, finding: Finding, advice: string = ""): StatusError {
  return masked(statusForPeer(finding.status), new CertificateRefusal(certificate, finding, advice));
}
