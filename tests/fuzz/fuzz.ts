// Feeds each parser mutated valid input. A target that throws has a fault; its seed and case number replay it.

/** A small seeded generator of whole numbers below a bound. */
export function randomBelow(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1) || 1;
  return (bound) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return Math.floor((state >>> 0) / 2 ** 32 * bound);
  };
}

/** Lengths and counts that parsers get wrong. */
const EDGES = [0, 1, -1, -2, 127, 128, 255, 256, 65535, 65536, 0x7fffffff, -0x80000000, 0x01000000];
const SYMBOLS = new TextEncoder().encode("\0\n\r\t \"'\\[]{}<>&=:;,./-+e0919");

const join = (...parts) => {
  const whole = new Uint8Array(parts.reduce((sum, part) => sum + part.length, 0));
  parts.reduce((at, part) => (whole.set(part, at), at + part.length), 0);
  return whole;
};

const MUTATIONS = [
  (bytes, at, below) => (bytes[at] ^= 1 << below(8), bytes),
  (bytes, at, below) => (bytes[at] = below(256), bytes),
  (bytes, at, below) => (bytes[at] = SYMBOLS[below(SYMBOLS.length)], bytes),
  (bytes, at, below) => (bytes[at] += below(9) - 4, bytes),
  (
    bytes,
    at,
    below,
  ) => (at + 4 <= bytes.length &&
    new DataView(bytes.buffer, bytes.byteOffset).setInt32(at, EDGES[below(EDGES.length)], true),
    bytes),
  (bytes, at) => bytes.slice(0, at),
  (bytes, at, below) => join(bytes.subarray(0, at), bytes.subarray(at + 1 + below(16))),
  (bytes, at, below) =>
    join(
      bytes.subarray(0, at),
      ...new Array(1 << below(8)).fill(bytes.subarray(at, at + 1 + below(8))),
      bytes.subarray(at),
    ),
  (bytes, at, below, other) => join(bytes.subarray(0, at), other.subarray(below(other.length))),
];

/** The names of the targets. */
export function targetNames() {
  return [...Deno.readDirSync(new URL("./targets/", import.meta.url))].map(({ name }) => name.replace(/\.ts$/, ""))
    .sort();
}

/** Runs a target on its seeds and then on up to `count` mutations of them, until `isOver`. Returns how many ran. */
export async function fuzz(name, { seed, count, isOver = (_done) => false, isTimed = false }) {
  const { target } = await import(`./targets/${name}.ts`);
  const seeds = await target.seeds(), below = randomBelow(seed);
  if (seeds.length === 0) throw new Error(`${name} has no seeds`);
  let done = -seeds.length;
  for (; done < count && !isOver(done); done++) {
    let input = new Uint8Array(done < 0 ? seeds.at(done) : seeds[below(seeds.length)]);
    for (let left = done < 0 ? 0 : 1 + below(1 + below(6)); left > 0; left--) {
      input = MUTATIONS[below(MUTATIONS.length)](input, below(input.length), below, seeds[below(seeds.length)]);
    }
    const given = input.slice();
    try {
      const result = target.run(input, { isTimed });
      if (result) await result;
    } catch (cause) {
      throw new Error(`${name} failed on case ${done} of seed ${seed}: ${given.subarray(0, 2000).toHex()}`, { cause });
    }
  }
  return done;
}
