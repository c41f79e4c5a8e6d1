// A trust list in the four parts that Part 12, 7.8.2.8 gives it, and as the file that a client reads and writes.
import { TrustListDataType } from "../codec/generated/structures.ts";
import { encode } from "../codec/type.ts";
import type { Certificate } from "./certificate.ts";
import { isSameName } from "./distinguished_name.ts";
import type { RevocationList } from "./revocation_list.ts";
import { isSignedBy } from "./signed.ts";
import type { TrustList } from "./validation.ts";

/** The parts, by their names in TrustListDataType. */
export interface TrustLists {
  readonly trustedCertificates: readonly Certificate[];
  readonly trustedCrls: readonly RevocationList[];
  readonly issuerCertificates: readonly Certificate[];
  readonly issuerCrls: readonly RevocationList[];
}

/** The bit of each part in TrustListMasks. */
export const LIST_MASKS = { trustedCertificates: 1, trustedCrls: 2, issuerCertificates: 4, issuerCrls: 8 } as const;
/** All four bits. */
export const ALL_LISTS = 15;

/** The parts as validation wants them. */
export function flatten(lists: TrustLists): TrustList {
  const { trustedCertificates: trusted, issuerCertificates: issuers, trustedCrls, issuerCrls } = lists;
  return { trusted, issuers, revocationLists: [...trustedCrls, ...issuerCrls] };
}

/** The file that holds the parts in `masks`. */
export function encodeTrustLists(lists: TrustLists, masks: number = ALL_LISTS): Uint8Array {
  const part = (name: keyof TrustLists): Uint8Array[] =>
    masks & LIST_MASKS[name] ? lists[name].map(({ der }) => der) : [];
  return encode(TrustListDataType, {
    specifiedLists: masks,
    trustedCertificates: part("trustedCertificates"),
    trustedCrls: part("trustedCrls"),
    issuerCertificates: part("issuerCertificates"),
    issuerCrls: part("issuerCrls"),
  });
}

/** Whether this authority made this revocation list. */
export function isListOf(authority: Certificate, list: RevocationList): boolean {
  return isSameName(authority.subject, list.issuer) && isSignedBy(list, authority.publicKey);
}

/** The lists without a certificate, and without the revocation lists that no other authority stands for. */
export function without(
  lists: TrustLists,
  certificate: Certificate,
  parts: readonly ("trustedCertificates" | "issuerCertificates")[] = ["trustedCertificates", "issuerCertificates"],
): TrustLists {
  const rest = { ...lists };
  for (const part of parts) rest[part] = rest[part].filter(({ thumbprint }) => thumbprint !== certificate.thumbprint);
  const authorities = [...rest.trustedCertificates, ...rest.issuerCertificates];
  const isKept = (list: RevocationList): boolean =>
    !isListOf(certificate, list) || authorities.some((authority) => isListOf(authority, list));
  return { ...rest, trustedCrls: rest.trustedCrls.filter(isKept), issuerCrls: rest.issuerCrls.filter(isKept) };
}
