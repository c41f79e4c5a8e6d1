// The TrustList object (Part 12, 7.8.2).
import type { Caller } from "../../nodes/data_source.ts";
import { takesSpareInput } from "../../nodes/method.ts";
import { ALL_LISTS, encodeTrustLists, type TrustLists, without } from "../../security/trust_lists.ts";
import * as Id from "../../types/generated/ids.ts";
import * as Status from "../../types/generated/status.ts";
import { firstText } from "../audit/method_audits.ts";
import { FileObject } from "../files/file_object.ts";
import { type OpenFile, readableBytes, WrittenBytes } from "../files/open_file.ts";
import { certificateText } from "../security/credentials.ts";
import { dependentOf, readChain, readTrustLists } from "./certificate_checks.ts";
import type { AdministrationContext } from "./context.ts";
import { TRUST_LIST } from "./ids.ts";
import { refuse } from "./operations.ts";
import { MAX_TRUST_LIST_BYTES, type Transaction } from "./transaction.ts";

const AUDIT = { eventType: Id.TrustListUpdateRequestedAuditEventType } as const;

/** The trust list, for the methods of ServerConfiguration. */
export interface TrustListObject {
  readonly file: FileObject<WrittenBytes>;
  /** Refuses a caller while another session writes the file or has changes queued. */
  checkWriter(caller: Caller): void;
}

/** Binds its methods. */
export function bindTrustList(context: AdministrationContext, transaction: Transaction): TrustListObject {
  const { host, guard, operations, credentials, crypto, pki, runSteps } = context;
  const snapshot = async (masks: number): Promise<OpenFile> => {
    await credentials.refreshed();
    return readableBytes(encodeTrustLists(pki.trust.lists, masks));
  };
  const checkWriter = (caller: Caller): void => {
    transaction.changesOf(caller);
    if ((file.writer ?? caller.sessionId) === caller.sessionId) return;
    refuse(Status.BadTransactionPending, "Another session is writing the trust list");
  };
  const file: FileObject<WrittenBytes> = new FileObject(host, TRUST_LIST, {
    read: () => snapshot(ALL_LISTS),
    replace: () => new WrittenBytes(MAX_TRUST_LIST_BYTES),
    checkWriter,
  });
  /** AddCertificate and RemoveCertificate take effect at once, outside any transaction. */
  const editNow = (name: string, caller: Caller, edit: (lists: TrustLists) => Promise<TrustLists>): Promise<void> =>
    operations.run(name, async () => {
      if (file.state) {
        refuse(file.state === "writing" ? Status.BadInvalidState : Status.BadNotWritable, "The trust list is open");
      }
      if (transaction.queuedFor(caller)) refuse(Status.BadTransactionPending, "Some changes have not been applied yet");
      await credentials.refreshed();
      await transaction.apply(caller, { lists: await edit(pki.trust.lists) }, host.nodes.child(TRUST_LIST, name));
    });

  guard.bindMethod(TRUST_LIST, "OpenWithMasks", {
    inputs: { masks: "UInt32" },
    outputs: { handle: "UInt32" },
    async call({ masks }, caller) {
      if (masks > ALL_LISTS) refuse(Status.BadInvalidArgument, "The mask has unknown bits");
      return { handle: await file.open(caller, "reading", () => snapshot(masks)) };
    },
  });
  const closeAndUpdate = guard.bindMethod(TRUST_LIST, "CloseAndUpdate", {
    inputs: { handle: "UInt32" },
    outputs: { applyChangesRequired: "Boolean" },
    call({ handle }, caller) {
      const closed = file.commit(handle, caller, (written) => written);
      return operations.run("CloseAndUpdate", async () => {
        await transaction.queue(caller, { lists: await runSteps(readTrustLists(crypto, (await closed).bytes)) });
        return { applyChangesRequired: true };
      });
    },
  }, AUDIT);
  // node-opcua's client sends the method's output as a second input.
  takesSpareInput.add(host.store.methodBodies.get(host.store.get(closeAndUpdate))!);
  guard.bindMethod(TRUST_LIST, "AddCertificate", {
    inputs: { certificate: "ByteString", isTrusted: "Boolean" },
    call: ({ certificate, isTrusted }, caller) =>
      editNow("AddCertificate", caller, (lists) => {
        if (!isTrusted) refuse(Status.BadCertificateInvalid, "An issuer is added by writing the file, with its CRL");
        const [leaf] = readChain(crypto, certificate);
        return Promise.resolve({ ...lists, trustedCertificates: [...lists.trustedCertificates, leaf] });
      }),
  }, {
    ...AUDIT,
    subject: ([der]) => der?.value instanceof Uint8Array ? crypto.sha1(der.value).toHex() : undefined,
  });
  guard.bindMethod(TRUST_LIST, "RemoveCertificate", {
    inputs: { thumbprint: "String", isTrusted: "Boolean" },
    call: ({ thumbprint, isTrusted }, caller) =>
      editNow("RemoveCertificate", caller, async (lists) => {
        const part = isTrusted ? "trustedCertificates" : "issuerCertificates", wanted = thumbprint?.toLowerCase();
        const found = lists[part].find((certificate) => certificate.thumbprint === wanted) ??
          refuse(Status.BadInvalidArgument, "The list has no certificate with that thumbprint");
        const rest = without(lists, found, [part]),
          dependent = await runSteps(dependentOf(found, rest, pki.clock.nowMs));
        if (dependent) refuse(Status.BadCertificateChainIncomplete, `${certificateText(dependent)} needs it`);
        return rest;
      }),
  }, { ...AUDIT, subject: firstText });
  return { file, checkWriter };
}
