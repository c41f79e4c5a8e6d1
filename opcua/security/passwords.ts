import { equalSecrets } from "./bytes.ts";
import type { CryptoProvider, ScryptCost } from "./crypto.ts";

/**
 * About a tenth of a second, and 32 MiB while it lasts. At half that size the C library would keep the memory in the
 * hashing thread's heap for ever, instead of giving it back.
 */
const COST: ScryptCost = { cost: 2 ** 15, blockSize: 8, parallelism: 1 };
const SALT_BYTES = 16;
const MAX_MEMORY_BYTES = 256 * 1024 * 1024;
const FORMAT = /^\$scrypt\$ln=([1-9]\d?),r=([1-9]\d?),p=([1-9])\$([A-Za-z0-9+/]{22})\$([A-Za-z0-9+/]{43})$/;

/** Stands in for the hash of a user who does not exist, so that a refusal takes as long either way. */
const DECOY = `$scrypt$ln=15,r=8,p=1$${"A".repeat(22)}$${"A".repeat(43)}`;

/** A salted scrypt hash in the PHC string format, made off the calling thread. */
export async function hashPassword(crypto: CryptoProvider, password: string, cost: ScryptCost = COST): Promise<string> {
  const salt = crypto.randomBytes(SALT_BYTES);
  const hash = await crypto.scrypt(bytesOf(password), salt, cost);
  const parameters = `ln=${Math.log2(cost.cost)},r=${cost.blockSize},p=${cost.parallelism}`;
  return ["", "scrypt", parameters, ...[salt, hash].map((bytes) => bytes.toBase64({ omitPadding: true }))].join("$");
}

/** Whether `stored` is the hash of `password`. With no hash it takes the usual time to say no. */
export async function isPassword(
  crypto: CryptoProvider,
  password: string,
  stored: string | undefined,
): Promise<boolean> {
  const { cost, salt, hash } = parseHash(stored ?? DECOY);
  const derived = await crypto.scrypt(bytesOf(password), Uint8Array.fromBase64(salt), cost);
  return equalSecrets(derived, Uint8Array.fromBase64(hash)) && stored !== undefined;
}

/** Takes a hash apart, or throws. The salt and the hash stay in Base64, as a file of users has many to check. */
export function parseHash(stored: string): { cost: ScryptCost; salt: string; hash: string } {
  const [, logCost, blockSize, parallelism, salt, hash] = FORMAT.exec(stored) ?? [];
  const cost = { cost: 2 ** Number(logCost), blockSize: Number(blockSize), parallelism: Number(parallelism) };
  if (!(128 * cost.cost * cost.blockSize <= MAX_MEMORY_BYTES)) throw new Error("a password hash is malformed");
  return { cost, salt, hash };
}

/** Keyboards differ in whether "ü" is one character or two. */
function bytesOf(password: string): Uint8Array {
  return new TextEncoder().encode(password.normalize());
}
