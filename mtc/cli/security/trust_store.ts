// The trust list as the `cert` commands see it: in a state folder, or on a panel.
import { finishNow } from "../../../hal/loop/work_queue.ts";
import { silentLogger } from "../../../hal/loop/logger.ts";
import type { Client } from "../../../opcua/client/client.ts";
import { downloadFile, uploadFile } from "../../../opcua/client/files.ts";
import { checkAdditions, readChain, readTrustLists } from "../../../opcua/parts/administration/certificate_checks.ts";
import { SERVER_CONFIGURATION, TRUST_LIST } from "../../../opcua/parts/administration/ids.ts";
import { concatBytes } from "../../../opcua/security/bytes.ts";
import type { Certificate } from "../../../opcua/security/certificate.ts";
import { nodeCrypto } from "../../../opcua/security/node_crypto.ts";
import { OwnFolder } from "../../../opcua/security/own_folder.ts";
import { parsePkiFile } from "../../../opcua/security/pki_file.ts";
import { encodeTrustLists, flatten, type TrustLists } from "../../../opcua/security/trust_lists.ts";
import { validate, type Waiver } from "../../../opcua/security/validation.ts";
import { equalBytes } from "../../../opcua/types/bytes.ts";
import { StatusError } from "../../../opcua/types/status.ts";
import { loadSetup } from "../../config/load.ts";
import { openPki } from "../../config/pki.ts";
import type { RemotePanel } from "../../fleet/remote_panel.ts";
import type { Invocation, STATE_FLAGS } from "../command.ts";
import { remarksTo } from "./cert_view.ts";
import { callPanel, inWords, SLOW_CALL } from "./remote_call.ts";

/** A trust list as it was read, and the means to replace it. */
export interface TrustStore {
  readonly lists: TrustLists;
  /** What the server judges certificates by, as far as that is known here. */
  readonly judging: { readonly nowMs: number; readonly waive: readonly Waiver[] };
  /** The certificates that were refused, newest first. */
  rejected(): Promise<Certificate[]>;
  /** Replaces the list, whole or not at all. `putOut` is listed as rejected, where that is possible. */
  save(lists: TrustLists, putOut?: Certificate): Promise<void>;
}

/** The most that a server's list may have, where files were put there by hand. */
const MAX_DOWNLOAD_BYTES = 16 * 1024 * 1024;

/** The trust list of the state folder. */
export async function localTrust(run: Invocation<typeof STATE_FLAGS>): Promise<TrustStore> {
  const setup = await loadSetup(run, run.flags), { trust, clock, journal } = await openPki(setup, remarksTo(run));
  return {
    lists: trust.lists,
    judging: { nowMs: clock.nowMs, waive: setup.config.security.waive },
    rejected: () => trust.rejected(),
    async save(lists, putOut): Promise<void> {
      await setup.state.create();
      await journal.commit(await trust.changesFor(lists));
      if (putOut) await trust.keepRejected(putOut);
    },
  };
}

/** The trust list of a panel. Unless `force` is set, a change that would lock this client out is refused. */
export async function remoteTrust(panel: RemotePanel, force: boolean = false): Promise<TrustStore> {
  const { client } = panel, lists = await downloadTrustLists(client), judging = { nowMs: Date.now(), waive: [] };
  return {
    lists,
    judging,
    async rejected(): Promise<Certificate[]> {
      const [all] = await callPanel<[Uint8Array[]]>(client, [SERVER_CONFIGURATION, "GetRejectedList"]);
      return all.map((der) => readChain(nodeCrypto, der)[0]);
    },
    async save(next): Promise<void> {
      panel.isUnchanged = equalBytes(encodeTrustLists(next), encodeTrustLists(lists));
      if (panel.isUnchanged) return;
      if (!force) await checkStillAdmitted(panel, lists, next);
      await queueTrustLists(client, lists, next);
      await callPanel(client, [SERVER_CONFIGURATION, "ApplyChanges"]);
    },
  };
}

/** Reads a panel's trust list. */
export function downloadTrustLists(client: Client): Promise<TrustLists> {
  return inWords(client, { BadNotReadable: "Another administrator is writing the trust list" }, async () => {
    const blocks: Uint8Array[] = [];
    let size = 0;
    for await (const block of downloadFile(client, TRUST_LIST)) {
      if ((size += block.length) > MAX_DOWNLOAD_BYTES) throw new Error("The server's trust list has no end");
      blocks.push(block);
    }
    const empty = { trustedCertificates: [], trustedCrls: [], issuerCertificates: [], issuerCrls: [] };
    return { ...empty, ...finishNow(readTrustLists(nodeCrypto, concatBytes(...blocks))) };
  });
}

/** Sends a panel its next trust list, which takes effect with ApplyChanges. */
export async function queueTrustLists(client: Client, present: TrustLists, next: TrustLists): Promise<void> {
  // A panel answers with a status alone. The same check, made here, has the words.
  let reason = "The panel refuses one of the certificates; `mtcua logs` says why";
  try {
    finishNow(checkAdditions(present, next, { crypto: nodeCrypto, nowMs: Date.now(), waive: [] }));
  } catch (error) {
    if (!(error instanceof StatusError)) throw error;
    reason = error.reason ?? reason;
  }
  const tooLarge = "The trust list would be larger than the panel takes";
  await inWords(
    client,
    { BadCertificateInvalid: reason, BadRequestNotAllowed: reason, BadRequestTooLarge: tooLarge },
    async () => {
      const handle = await uploadFile(client, TRUST_LIST, encodeTrustLists(next));
      await client.call(TRUST_LIST, "CloseAndUpdate", [handle], SLOW_CALL);
    },
  );
}

async function checkStillAdmitted(
  { clientOptions }: RemotePanel,
  before: TrustLists,
  after: TrustLists,
): Promise<void> {
  const { identity: given, pki, files } = clientOptions;
  const [leaf, ...issuers] = given?.certificate instanceof Uint8Array
    ? parsePkiFile(nodeCrypto, given.certificate).certificates
    : (await new OwnFolder({ files: files!, crypto: nodeCrypto, log: silentLogger }, pki!).load())!.chain;
  const [old, next] = [before, after].map((lists) =>
    validate([leaf, ...issuers], flatten(lists), { holder: "client", nowMs: Date.now(), waive: ["algorithms"] }).refusal
  );
  if (old || !next) return;
  throw new Error(`The panel would then refuse this very client, as ${next.reason}. Give --force if you mean that`);
}
