import { createPrivateKey, createPublicKey, generateKeyPairSync, type KeyObject } from "node:crypto";
import type { Files } from "../../../hal/files/files.ts";
import { readTextFile } from "../../../hal/files/whole_file.ts";
import { Refusal } from "./refusal.ts";

const MAX_KEY_FILE_BYTES = 64 * 1024;
const PEM_BLOCK = /-----BEGIN ([A-Z ]+)-----([^-]*)-----END \1-----/g;

/** A new Ed25519 key pair, each half as the text of its file. */
export function generateKeys(): { readonly signingKey: string; readonly updateKey: string } {
  const { privateKey, publicKey } = generateKeyPairSync("ed25519");
  return {
    signingKey: privateKey.export({ type: "pkcs8", format: "pem" }).toString(),
    updateKey: formatUpdateKeys([publicKey]),
  };
}

/** The text of a file that holds these public keys. */
export function formatUpdateKeys(keys: readonly KeyObject[]): string {
  return keys.map((key) => key.export({ type: "spki", format: "pem" })).join("");
}

/** Reads the private key that signs packages. */
export async function readSigningKey(files: Files, path: string): Promise<KeyObject> {
  const [block] = await readBlocks(files, path);
  if (block.label === "PUBLIC KEY") throw new Refusal(`${path} is a public key; signing needs update.key`);
  if (block.label === "ENCRYPTED PRIVATE KEY") {
    throw new Refusal(`${path} is under a password; give --key <(openssl pkey -in ${path})`);
  }
  return toKey(path, () => createPrivateKey(block.pem));
}

/** Reads the public keys that a panel trusts. Two let a plant change its key without a gap. */
export async function readUpdateKeys(files: Files, path: string): Promise<KeyObject[]> {
  return (await readBlocks(files, path)).map(({ label, pem }) => {
    if (label.includes("PRIVATE")) {
      throw new Refusal(`${path} holds a private key, which must not be on a panel; give update.pub`);
    }
    return toKey(path, () => createPublicKey(pem));
  });
}

/** Mail and editors indent and rewrap PEM, so each block is laid out afresh. */
async function readBlocks(files: Files, path: string): Promise<{ label: string; pem: string }[]> {
  const blocks = [...(await readTextFile(files, path, MAX_KEY_FILE_BYTES)).matchAll(PEM_BLOCK)];
  if (blocks.length === 0) throw new Refusal(`${path} holds no PEM key; mtcua update keygen makes a pair`);
  return blocks.map(([, label, body]) => {
    const lines = body.replace(/\s/g, "").replace(/.{1,64}/g, "$&\n");
    return { label, pem: `-----BEGIN ${label}-----\n${lines}-----END ${label}-----\n` };
  });
}

function toKey(path: string, parse: () => KeyObject): KeyObject {
  let key: KeyObject;
  try {
    key = parse();
  } catch {
    throw new Refusal(`${path} is damaged, or not an Ed25519 key`);
  }
  if (key.asymmetricKeyType === "ed25519") return key;
  throw new Refusal(`${path} holds a key of the type ${key.asymmetricKeyType}, and updates are signed with Ed25519`);
}
