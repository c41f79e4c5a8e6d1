// The methods of ServerConfiguration that deal with the server's own certificate (Part 12, 7.10.5 to 7.10.10).
import { messageOf } from "../../../hal/loop/logger.ts";
import { isWildcard } from "../../../hal/net/address.ts";
import type { Caller } from "../../nodes/data_source.ts";
import { type Chain, MAX_CHAIN_LENGTH } from "../../security/certificate.ts";
import { encodeName, parseName } from "../../security/distinguished_name.ts";
import type { CertificateSubject } from "../../security/issue.ts";
import { DEFAULT_VALID_DAYS } from "../../security/own_folder.ts";
import type { NodeId } from "../../types/builtin.ts";
import * as Id from "../../types/generated/ids.ts";
import * as Status from "../../types/generated/status.ts";
import { isNullNodeId } from "../../types/node_id.ts";
import { pairWithKey, readChain, readPrivateKey } from "./certificate_checks.ts";
import type { AdministrationContext } from "./context.ts";
import { APPLICATION_GROUP, CREATE_SELF_SIGNED_CERTIFICATE, GET_CERTIFICATES, SERVER_CONFIGURATION } from "./ids.ts";
import { refuse } from "./operations.ts";
import type { Transaction } from "./transaction.ts";

/** The inputs that name the one place for a certificate. */
const GROUP_AND_TYPE = { CertificateGroupId: "NodeId", CertificateTypeId: "NodeId" } as const;
const MIN_NONCE_BYTES = 32;
const MAX_HOSTS = 64;
const KEY_BITS = [2048, 3072, 4096];
const HOST = /^[\w.:-]{1,253}$/;

interface GroupAndType {
  readonly CertificateGroupId: NodeId;
  readonly CertificateTypeId?: NodeId;
}

/** Binds them. `checkWriter` refuses a caller while another session has a transaction. */
export function bindOwnCertificate(
  context: AdministrationContext,
  transaction: Transaction,
  checkWriter: (caller: Caller) => void,
): void {
  const { guard, operations, credentials, crypto, pki: { own, clock }, runSteps } = context;
  const parent = SERVER_CONFIGURATION;
  const change = <T>(name: string, groupAndType: GroupAndType, caller: Caller, work: () => Promise<T>): Promise<T> =>
    operations.run(name, async () => {
      checkGroupAndType(groupAndType);
      checkWriter(caller);
      await credentials.refreshed();
      return await work();
    });

  guard.bindMethod(parent, "CreateSigningRequest", {
    inputs: { ...GROUP_AND_TYPE, subjectName: "String", regenerate: "Boolean", nonce: "ByteString" },
    outputs: { request: "ByteString" },
    call: ({ subjectName, regenerate, nonce, ...groupAndType }, caller) =>
      change("CreateSigningRequest", groupAndType, caller, async () => {
        // The key comes from the system's own random source, which the nonce could not improve.
        if (regenerate && (nonce?.length ?? 0) < MIN_NONCE_BYTES) {
          refuse(Status.BadInvalidArgument, `A new key needs a nonce of ${MIN_NONCE_BYTES} bytes or more`);
        }
        const [{ chain: [leaf], key, encodedKey }] = credentials.identities;
        // An authority may have put in names that we cannot ask for, and they must not block the renewal.
        const hosts = [...leaf.hostNames.filter(isHost).slice(0, MAX_HOSTS - 1), ...dialledHost(context, caller)];
        const subject = subjectOf(context, subjectName, hosts);
        const { createKey, createRequest } = await import("../../security/issue.ts");
        const encoded = regenerate ? await createKey(key.rsaBits) : undefined;
        const request = await createRequest(subject, encoded ? { encoded } : encodedKey);
        if (encoded) await own.storePendingKey(encoded);
        return { request };
      }),
  }, { secretInputs: [4] });
  guard.bindMethod(parent, "UpdateCertificate", {
    inputs: {
      ...GROUP_AND_TYPE,
      certificate: "ByteString",
      issuers: "ByteString[]",
      format: "String",
      privateKey: "ByteString",
    },
    outputs: { applyChangesRequired: "Boolean" },
    call: ({ certificate, issuers, format, privateKey, ...groupAndType }, caller) =>
      change("UpdateCertificate", groupAndType, caller, async () => {
        own.checkReplaceable();
        if (issuers.length >= MAX_CHAIN_LENGTH) refuse(Status.BadCertificateInvalid, "There are too many issuers");
        const chain: Chain = [...readChain(crypto, certificate), ...issuers.map((der) => readChain(crypto, der)[0])];
        const keys = privateKey?.length
          ? [readPrivateKey(crypto, format, privateKey)]
          : [await own.pendingKey() ?? [], credentials.identities[0].encodedKey].flat();
        await transaction.queue(caller, { own: await runSteps(pairWithKey(crypto, chain, keys)) });
        return { applyChangesRequired: true };
      }),
  }, { eventType: Id.CertificateUpdateRequestedAuditEventType, secretInputs: [5] });
  guard.addMethod({
    parent,
    id: GET_CERTIFICATES,
    ...standardName("GetCertificates"),
    inputs: { CertificateGroupId: "NodeId" },
    outputs: { CertificateTypeIds: "NodeId[]", Certificates: "ByteString[]" },
    async call(groupAndType): Promise<{ CertificateTypeIds: NodeId[]; Certificates: Uint8Array[] }> {
      checkGroupAndType(groupAndType);
      await credentials.refreshed();
      const [{ chain: [leaf] }] = credentials.identities;
      return { CertificateTypeIds: [Id.RsaSha256ApplicationCertificateType], Certificates: [leaf.der] };
    },
  });
  guard.addMethod({
    parent,
    id: "ns=1;s=ServerConfiguration.DeleteCertificate",
    ...standardName("DeleteCertificate"),
    inputs: GROUP_AND_TYPE,
    call: (groupAndType, caller) =>
      change("DeleteCertificate", groupAndType, caller, async () => {
        own.checkReplaceable();
        if (transaction.changesOf(caller).own === null) refuse(Status.BadInvalidState, "It is deleted already");
        await transaction.queue(caller, { own: null, dropsPendingKey: true });
      }),
  });
  guard.addMethod({
    parent,
    id: CREATE_SELF_SIGNED_CERTIFICATE,
    ...standardName("CreateSelfSignedCertificate"),
    inputs: {
      ...GROUP_AND_TYPE,
      SubjectName: "String",
      DnsNames: "String[]",
      IpAddresses: "String[]",
      LifetimeInDays: "UInt16",
      KeySizeInBits: "UInt16",
    },
    outputs: { Certificate: "ByteString" },
    call: ({ SubjectName, DnsNames, IpAddresses, LifetimeInDays, KeySizeInBits: bits, ...groupAndType }, caller) =>
      change("CreateSelfSignedCertificate", groupAndType, caller, async () => {
        if (transaction.changesOf(caller).own !== null) refuse(Status.BadInvalidState, "Call DeleteCertificate first");
        if (bits && !KEY_BITS.includes(bits)) refuse(Status.BadOutOfRange, `A key has ${KEY_BITS.join(" or ")} bits`);
        const replacement = await own.createSelfSigned({
          subject: subjectOf(context, SubjectName, [...DnsNames, ...IpAddresses]),
          nowMs: clock.nowMs,
          days: LifetimeInDays || DEFAULT_VALID_DAYS,
          newKeyBits: bits || undefined,
        });
        await transaction.queue(caller, { own: replacement });
        return { Certificate: replacement.certificates[0].der };
      }),
  });
}

/** The browse name of a standard node that the Foundation's nodeset leaves out. */
export function standardName(name: string): { name: { namespace: 0; name: string } } {
  return { name: { namespace: 0, name } };
}

function checkGroupAndType({ CertificateGroupId: group, CertificateTypeId: type = "i=0" }: GroupAndType): void {
  if (!isNullNodeId(group) && group !== APPLICATION_GROUP) {
    refuse(Status.BadInvalidArgument, "The only certificate group is DefaultApplicationGroup");
  }
  if (!isNullNodeId(type) && type !== Id.RsaSha256ApplicationCertificateType) {
    refuse(Status.BadInvalidArgument, "The only certificate type is RsaSha256ApplicationCertificateType");
  }
}

/** With no name given, the present one stays. The machine's own names and addresses are always in it. */
function subjectOf(
  { host, credentials, hosts }: AdministrationContext,
  subjectName: string | null,
  moreHosts: readonly (string | null)[],
): CertificateSubject {
  if (moreHosts.length > MAX_HOSTS || !moreHosts.every(isHost)) {
    refuse(Status.BadInvalidArgument, `A certificate takes up to ${MAX_HOSTS} host names and addresses`);
  }
  const common = { applicationUri: host.application.uri, commonName: "", hosts: [...hosts(), ...moreHosts] };
  if (!subjectName?.trim()) return { ...common, name: credentials.identities[0].chain[0].subjectDer };
  try {
    return { ...common, name: encodeName(parseName(subjectName.trim())) };
  } catch (error) {
    return refuse(Status.BadInvalidArgument, `The subject cannot be used: ${messageOf(error)}`);
  }
}

function isHost(name: string | null): name is string {
  return HOST.test(name ?? "") && URL.canParse(name!.includes(":") ? `http://[${name}]` : `http://${name}`);
}

/** The name under which the caller reached the server, which may be one that the server does not know of. */
function dialledHost({ host }: AdministrationContext, { sessionId }: Caller): string[] {
  const { endpointUrl = "" } = host.sessions.all.find((session) => session.sessionId === sessionId) ?? {};
  const name = URL.parse(endpointUrl.replace(/^opc\.tcp:/i, "http:"))?.hostname.replace(/^\[|\]$/g, "") ?? "";
  return isHost(name) && !isWildcard(name) ? [name] : [];
}
