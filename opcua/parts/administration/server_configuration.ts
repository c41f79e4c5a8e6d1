// The ServerConfiguration object (Part 12, 7.10.3).
import { ApplicationType } from "../../codec/generated/structures.ts";
import type { Caller, MethodCall, User } from "../../nodes/data_source.ts";
import type { Variant } from "../../types/builtin.ts";
import * as Id from "../../types/generated/ids.ts";
import * as Status from "../../types/generated/status.ts";
import { KEY_FORMATS } from "./certificate_checks.ts";
import type { AdministrationContext } from "./context.ts";
import { APPLICATION_GROUP, SERVER_CONFIGURATION, SUPPORTS_TRANSACTIONS } from "./ids.ts";
import { refuse } from "./operations.ts";
import { bindOwnCertificate, standardName } from "./own_certificate.ts";
import { MAX_TRUST_LIST_BYTES, Transaction } from "./transaction.ts";
import { bindTrustList } from "./trust_list.ts";

/** What a response needs beside its list of certificates. */
const RESPONSE_OVERHEAD_BYTES = 1024;

/** Gives the object its values and its methods. */
export function bindServerConfiguration(context: AdministrationContext, keepsChannel: (user: User) => boolean): void {
  const { host: { nodes }, guard, operations } = context;
  const transaction = new Transaction(context, keepsChannel);
  showProperties(context);
  guard.restrict(APPLICATION_GROUP);
  const { file, checkWriter } = bindTrustList(context, transaction);
  bindOwnCertificate(context, transaction, checkWriter);

  const checkOwner = (caller: Caller): void => {
    const owner = transaction.queuedFor(caller)?.sessionId ?? file.writer;
    if (owner === undefined) refuse(Status.BadNothingToDo, "No changes are queued");
    if (owner !== caller.sessionId) refuse(Status.BadSessionIdInvalid, "The changes are another session's");
  };
  guard.bindMethod(SERVER_CONFIGURATION, "ApplyChanges", {
    call: (_, caller) =>
      operations.run("ApplyChanges", async () => {
        checkOwner(caller);
        if (file.writer) refuse(Status.BadInvalidState, "The trust list is still open for writing");
        const changes = transaction.changesOf(caller);
        transaction.cancel(caller.sessionId);
        await transaction.apply(caller, changes, nodes.child(SERVER_CONFIGURATION, "ApplyChanges"));
      }),
  });
  guard.bindMethod(SERVER_CONFIGURATION, "CancelChanges", {
    call: (_, caller) =>
      operations.run("CancelChanges", async () => {
        checkOwner(caller);
        transaction.cancel(caller.sessionId);
        if (file.writer) await file.closeAll(caller.sessionId);
      }),
  });
  guard.bindMethod(SERVER_CONFIGURATION, "GetRejectedList", {
    outputs: { certificates: "ByteString[]" },
    call: (_, caller) =>
      operations.run("GetRejectedList", async () => ({ certificates: await rejectedFor(context, caller) })),
  });
}

function showProperties({ host: { nodes, application } }: AdministrationContext): void {
  const values: Record<string, Variant> = {
    ApplicationUri: { type: "String", value: application.uri },
    ProductUri: { type: "String", value: application.productUri },
    ApplicationType: { type: "Int32", value: ApplicationType.Server },
    ServerCapabilities: { type: "String", value: ["NA"] },
    SupportedPrivateKeyFormats: { type: "String", value: [...KEY_FORMATS] },
    MaxTrustListSize: { type: "UInt32", value: MAX_TRUST_LIST_BYTES },
    MulticastDnsEnabled: { type: "Boolean", value: false },
  };
  for (const [name, value] of Object.entries(values)) nodes.write(nodes.child(SERVER_CONFIGURATION, name), value);
  nodes.variable(nodes.child(APPLICATION_GROUP, "CertificateTypes"), "NodeId[]")
    .set([Id.RsaSha256ApplicationCertificateType]);
  nodes.addProperty({
    ...standardName("SupportsTransactions"),
    id: SUPPORTS_TRANSACTIONS,
    parent: SERVER_CONFIGURATION,
    type: "Boolean",
    value: true,
  });
}

/** The newest that fit into one response. */
async function rejectedFor({ host, pki }: AdministrationContext, { sessionId }: MethodCall): Promise<Uint8Array[]> {
  const session = host.sessions.all.find((session) => session.sessionId === sessionId);
  let room = Math.min(host.limits.maxMessageSize / 2, session?.maxResponseSize || Infinity) - RESPONSE_OVERHEAD_BYTES;
  return (await pki.trust.rejected()).map(({ der }) => der).filter(({ length }) => (room -= length + 4) >= 0);
}
