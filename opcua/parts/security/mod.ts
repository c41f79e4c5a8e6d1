// What the library exports of security: the parts, and every type that their signatures name.
export { security, type ServerSecurityOptions } from "./security.ts";
export type { EndpointOptions, Secured } from "./secure.ts";
export type { Users } from "./users.ts";
export type { Certificate, Chain } from "../../security/certificate.ts";
export type {
  CryptoProvider,
  KeyMaterial,
  OaepHash,
  PrivateKey,
  PublicKey,
  ScryptCost,
  SignatureScheme,
  SymmetricKeys,
} from "../../security/crypto.ts";
export type { EncodedKey, Identity } from "../../security/identity.ts";
export { nodeCrypto } from "../../security/node_crypto.ts";
export type { OwnFiles, OwnIdentity } from "../../security/own_folder.ts";
export type { Signed } from "../../security/signed.ts";
