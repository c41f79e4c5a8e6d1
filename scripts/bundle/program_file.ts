// The text of the one file: two lines for the shell, a small loader, and the compressed pieces.
//
// Deno keeps all of a module's text in memory, twice. So the shell has it run only the head of the file, which reads
// each piece when it is needed. The whole file is a module too, for `deno run` and `deno compile`.
import { constants, zstdCompressSync } from "node:zlib";
import { LARGE_BLOCK_BYTES } from "../../hal/linux/heap.ts";

/**
 * A small young generation keeps the heap small, where the engine would else trade tens of megabytes for speed. The
 * baseline compiler (Sparkplug) would keep 4 MB of code that only a start runs. Hot code is optimised without it.
 */
export const ENGINE_FLAGS = "--v8-flags=--max-semi-space-size=1,--no-sparkplug,--expose-gc";

/** The C library gives large blocks back at once, and keeps no heap for each thread. */
const ENVIRONMENT = `DENO_NO_UPDATE_CHECK=1 MALLOC_ARENA_MAX=1 MALLOC_MMAP_THRESHOLD_=${LARGE_BLOCK_BYTES}`;

/** The head is padded to this size. */
const HEAD_BYTES = 24_000;

const RUN_HEAD = `const image=Deno.openSync(Deno.args[0]),head=new Uint8Array(${HEAD_BYTES});` +
  "image.readSync(head);await eval(new TextDecoder().decode(head))";

// To the shell, the second line is a command that does nothing and then the rest. To Deno it is a comment.
const SHELL_LINES = `#!/bin/sh
":" //; export ${ENVIRONMENT}; exec deno run -A --no-config ${ENGINE_FLAGS} 'data:text/javascript,${RUN_HEAD}' "$0" "$@"`;

// It has no code cache, because `node:vm` takes none since Deno 2.9.10.
const LOADER = `
  const { Script } = await import("node:vm"), { zstdDecompressSync } = await import("node:zlib");
  const isHeadOnly = typeof image !== "undefined";
  if (isHeadOnly) mtcuaBuild.path = Deno.realPathSync(Deno.args.shift());

  const loaded = new Map();
  const load = (name) => loaded.getOrInsertComputed(name, run);
  // This is all that the packages need of node:module, which is slow to load.
  const builtin = (id) => {
    const found = process.getBuiltinModule(id);
    if (!found) throw new Error("Cannot find module " + id);
    return found;
  };
  loaded.set("node:module", { createRequire: () => builtin });

  async function run(name) {
    if (!name.startsWith("./")) return await import(name);
    const text = startPieces[name] ?? await unpack(name);
    delete startPieces[name];
    return await new Script(text, { filename: name }).runInThisContext()(load);
  }

  async function unpack(name) {
    const [start, length, size] = places[name];
    // With room for the whole result, it is not put together from chunks.
    const bytes = zstdDecompressSync(Uint8Array.fromBase64(await read(start, length)), { chunkSize: size + 64 });
    return new TextDecoder().decode(bytes);
  }

  // The file has one position, so reads take turns.
  let reading;
  function read(start, length) {
    if (!isHeadOnly) return tail().slice(start, start + length);
    return reading = Promise.allSettled([reading]).then(async () => {
      const bytes = new Uint8Array(length);
      image.seekSync(tailStart + start, Deno.SeekMode.Start);
      for (let done = 0, count; done < length; done += count) {
        count = await image.read(bytes.subarray(done));
        if (!count) throw new Error(mtcuaBuild.path + " is cut short");
      }
      return new TextDecoder().decode(bytes);
    });
  }

  const startPieces = JSON.parse(await unpack("start"));
  reading = undefined;
`;

const BEFORE_TAIL = 'function tail() { return "';

/** What goes into the file. */
export interface ProgramParts {
  /** What the program says of itself. */
  readonly build: { readonly version: string; readonly commit: string; readonly date: string };
  readonly pieces: ReadonlyMap<string, string>;
  /** The pieces that a start needs. They are stored together, and so read in one go. */
  readonly startNames?: readonly string[];
  /** Code that runs before the program, and sees the loader's `loaded`. */
  readonly probe?: string;
}

/** The file's text. One with a probe is only run once, so it is hardly compressed. */
export function programFile({ build, pieces, startNames = [], probe }: ProgramParts): string {
  const start = JSON.stringify(Object.fromEntries(startNames.map((name) => [name, pieces.get(name)])));
  const others = [...pieces].filter(([name]) => !startNames.includes(name));
  const places: Record<string, [start: number, length: number, unpackedSize: number]> = {};
  const params = { [constants.ZSTD_c_compressionLevel]: probe ? 1 : 12 };
  let tail = "";
  for (const [name, content] of [["start", start] as const, ...others]) {
    const packed = zstdCompressSync(content, { params }).toString("base64");
    places[name] = [tail.length, packed.length, content.length];
    tail += packed;
  }
  const head = [
    SHELL_LINES,
    `globalThis.mtcuaBuild = ${JSON.stringify(build)};`,
    "(async () => {",
    `  const tailStart = ${HEAD_BYTES + BEFORE_TAIL.length}, places = ${JSON.stringify(places)};`,
    LOADER + (probe ?? ""),
    '  await load("./main.js");',
    "})();\n",
  ].join("\n");
  const padding = HEAD_BYTES - new TextEncoder().encode(head).length;
  if (padding < 1) throw new Error(`The loader is larger than ${HEAD_BYTES} bytes`);
  return `${head}${" ".repeat(padding - 1)}\n${BEFORE_TAIL}${tail}"; }\n`;
}
