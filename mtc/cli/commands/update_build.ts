import { dirname, join, resolve } from "node:path";
import { makeDurableFolder, writeAtomically } from "../../../hal/files/whole_file.ts";
import { ANY_TARGET, fingerprintOf, targetOf } from "../../deploy/update/image.ts";
import { generateKeys, readSigningKey } from "../../deploy/update/keys.ts";
import { MAX_IMAGE_BYTES, writePackage } from "../../deploy/update/package.ts";
import { readChunks, readHead } from "../../deploy/update/streams.ts";
import { findImageVersion } from "../../deploy/update/image_version.ts";
import { askVersion } from "../../deploy/install/runtime.ts";
import { UsageError } from "../../base/usage_error.ts";
import { type Command, defineCommand, oneOf } from "../command.ts";
import { parseVersion } from "./update_flags.ts";

const TARGETS: readonly string[] = [ANY_TARGET, "x86_64-linux", "aarch64-linux"];

export const keygen: Command = defineCommand({
  flags: { out: { value: "DIR", required: true, help: "Where update.key and update.pub go" } },
  examples: ["update keygen --out keys"],
  async run({ flags, files, out }): Promise<void> {
    const [signing, update] = [join(flags.out, "update.key"), join(flags.out, "update.pub")];
    for (const path of [signing, update]) {
      if (await files.stat(path)) throw new Error(`${path} is there already, and panels may rely on it; it is kept`);
    }
    const keys = generateKeys();
    await makeDurableFolder(files, flags.out);
    await writeAtomically(files, signing, keys.signingKey, 0o600);
    await writeAtomically(files, update, keys.updateKey);
    out.line(`Wrote ${signing}, which signs packages: keep it secret, and off the panels`);
    out.line(`Wrote ${update}, for mtcua install --update-key`);
  },
});

export const pack: Command = defineCommand({
  args: "IMAGE",
  flags: {
    version: {
      value: "V",
      parse: parseVersion,
      help: "The version, such as 1.4.0 or 2.0.0-rc.1 (default: the image's own)",
    },
    key: { value: "FILE", required: true, help: "The signing key, update.key" },
    out: { value: "FILE", required: true, help: "The package to write" },
    target: {
      value: "NAME",
      parse: oneOf<string>(TARGETS),
      help: "any, x86_64-linux or aarch64-linux (default: as the image says)",
    },
  },
  details: "IMAGE is the bundle or the compiled program.",
  examples: ["update pack dist/mtcua.js --key keys/update.key --out mtcua-1.4.0.tar"],
  async run({ args: [image], flags, files, out, err }): Promise<void> {
    if ([image, flags.key].some((path) => resolve(path) === resolve(flags.out))) {
      throw new UsageError(`--out would overwrite ${flags.out}`);
    }
    const key = await readSigningKey(files, flags.key);
    const { size, sha256 } = await fingerprintOf(readChunks(files, image));
    if (size === 0) throw new Error(`${image} is empty`);
    if (size > MAX_IMAGE_BYTES) throw new Error(`${image} is larger than the limit of ${MAX_IMAGE_BYTES} bytes`);
    const found = targetOf(await readHead(files, image));
    if (!found) err.line(`Warning: ${image} is neither a Linux program nor a #! script, so a panel will roll it back`);
    const own = await findImageVersion(files, image);
    const version = flags.version ?? own ?? await askVersion(resolve(image));
    if (version === undefined) throw new UsageError(`${image} does not say its version; give --version V`);
    if (own !== undefined && own !== version) {
      err.line(`Warning: ${image} says that it is version ${own}, but the package will say ${version}`);
    }
    const release = { version, target: flags.target ?? found ?? ANY_TARGET, size, sha256 };
    await makeDurableFolder(files, dirname(flags.out));
    await writeAtomically(files, flags.out, writePackage(release, key, readChunks(files, image)), 0o644);
    out.line(`Wrote ${flags.out}: version ${release.version}, target ${release.target}, image SHA-256 ${sha256}`);
  },
});
