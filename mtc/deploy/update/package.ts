import { type KeyObject, sign, verify } from "node:crypto";
import { Fingerprinter, isRelease, type Release } from "./image.ts";
import { Refusal } from "./refusal.ts";
import { type TarFile, type TarPiece, TarReader, writeTar } from "./tar.ts";

const FORMAT = 1;
const PRODUCT = "mtcua";

/** The largest image that a package may hold. */
export const MAX_IMAGE_BYTES = 1 << 30;

/** The files of a package, in their order. The manifest is first so that a stranger's image is never stored. */
const CONTENTS = [
  { name: "manifest.json", maxBytes: 4096 },
  { name: "manifest.sig", maxBytes: 64 },
  { name: "image", maxBytes: MAX_IMAGE_BYTES },
] as const;

/** The bytes of a signed package of `image`, which `release` describes. */
export function writePackage(release: Release, key: KeyObject, image: TarFile["content"]): AsyncIterable<Uint8Array> {
  const { version, target, size, sha256 } = release;
  const fields = { format: FORMAT, product: PRODUCT, version, target, size, sha256 };
  const manifest = new TextEncoder().encode(JSON.stringify(fields, null, 2) + "\n");
  const signature = sign(null, manifest, key);
  return writeTar([
    { name: CONTENTS[0].name, mode: 0o644, size: manifest.length, content: [manifest] },
    { name: CONTENTS[1].name, mode: 0o644, size: signature.length, content: [signature] },
    { name: CONTENTS[2].name, mode: 0o755, size, content: image },
  ]);
}

/** Verifies a package as it arrives, in constant memory. Its methods throw a `Refusal` that says what is wrong. */
export class PackageReader {
  readonly #keys: readonly KeyObject[] | "unchecked";
  readonly #accept: (release: Release) => void;
  readonly #tar: TarReader = new TarReader();
  readonly #manifest: number[] = [];
  readonly #signature: number[] = [];
  readonly #image: Fingerprinter = new Fingerprinter();
  #filesRead: number = 0;
  #release: Release | undefined;

  /**
   * `accept` sees the signed manifest before any of the image is given out, and may refuse it by throwing. Only a sender,
   * who stores nothing, may leave the signature `unchecked`.
   */
  constructor(keys: readonly KeyObject[] | "unchecked", accept: (release: Release) => void) {
    this.#keys = keys;
    this.#accept = accept;
  }

  /** Takes the next bytes, and returns the parts of them that are image. Trust those only after `finish`. */
  push(chunk: Uint8Array): Uint8Array[] {
    const image: Uint8Array[] = [];
    for (const piece of this.#tar.push(chunk)) {
      if (piece.first) this.#checkEntry(piece);
      if (this.#release) {
        this.#image.add(piece.bytes);
        image.push(piece.bytes);
      } else {
        (this.#filesRead === 0 ? this.#manifest : this.#signature).push(...piece.bytes);
      }
      if (piece.last && ++this.#filesRead === 2) this.#release = this.#openManifest();
    }
    return image;
  }

  /** Checks that the package was whole and its image the signed one. */
  finish(): Release {
    this.#tar.finish();
    if (this.#filesRead < CONTENTS.length) throw new Refusal(`it lacks ${CONTENTS[this.#filesRead].name}`);
    if (this.#image.finish().sha256 !== this.#release!.sha256) {
      throw new Refusal("its image is damaged: the SHA-256 hash is not the one that was signed");
    }
    return this.#release!;
  }

  #checkEntry({ entry }: TarPiece): void {
    const expected = CONTENTS.at(this.#filesRead);
    if (entry.name !== expected?.name) {
      throw new Refusal(`it holds ${JSON.stringify(entry.name)} where ${expected?.name ?? "its end"} should be`);
    }
    if (entry.size > expected.maxBytes) {
      throw new Refusal(`its ${entry.name} has ${entry.size} bytes, and the limit is ${expected.maxBytes}`);
    }
    if (this.#release && entry.size !== this.#release.size) {
      throw new Refusal(`its image has ${entry.size} bytes, but one of ${this.#release.size} was signed`);
    }
  }

  #openManifest(): Release {
    const manifest = Uint8Array.from(this.#manifest);
    const signature = Uint8Array.from(this.#signature);
    const isSigned = signature.length === CONTENTS[1].maxBytes &&
      (this.#keys === "unchecked" || this.#keys.some((key) => verify(null, manifest, key, signature)));
    if (!isSigned) throw new Refusal("its signature does not match this installation's update key");
    const release = parseManifest(manifest);
    this.#accept(release);
    return release;
  }
}

function parseManifest(bytes: Uint8Array): Release {
  let fields: Record<string, unknown>;
  try {
    fields = JSON.parse(new TextDecoder().decode(bytes)) ?? {};
  } catch {
    throw new Refusal("its manifest is not JSON");
  }
  const { format, product } = fields;
  if (typeof format === "number" && format > FORMAT) {
    throw new Refusal(`it has format ${format}, and this version reads format ${FORMAT}; update in smaller steps`);
  }
  if (product !== PRODUCT) throw new Refusal(`it is for the product ${JSON.stringify(product)}, not ${PRODUCT}`);
  if (format !== FORMAT || !isRelease(fields)) throw new Refusal("its manifest is malformed");
  return { version: fields.version, target: fields.target, size: fields.size, sha256: fields.sha256 };
}
