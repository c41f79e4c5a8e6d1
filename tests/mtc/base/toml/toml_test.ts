import assert from "node:assert/strict";
import { MemoryFiles } from "../../../../hal/files/memory_files.ts";
import * as s from "../../../../mtc/base/toml/schema.ts";
import { parseToml, readToml } from "../../../../mtc/base/toml/toml.ts";

const ordered = (range: { low: number; high: number }) => {
  if (range.high < range.low) throw new s.SchemaError("is below low", ["high"]);
  return range;
};
const schema = s.table({
  name: s.optional(s.text(), "none"),
  fast: s.optional(s.boolean()),
  files: s.list(s.path(), 3),
  bus: s.table({ timeoutMs: s.optional(s.integer(1, 100), 5), parity: s.optional(s.choice(["even", "odd"])) }),
  range: s.optional(s.convert(s.table({ low: s.number(0), high: s.number() }), ordered)),
  keys: s.list(s.tagged("kind", { plain: { code: s.integer(0, 9) }, level: { level: s.integer(0, 3) } })),
  scales: s.map(s.number(0, 10), s.choice(["Volts", "Amps"])),
});
const parse = (text: string) => parseToml(text, "/etc/f.toml", schema);

Deno.test("an empty file gives the defaults", () => {
  assert.partialDeepStrictEqual(parse(""), { name: "none", files: [], bus: { timeoutMs: 5 }, range: undefined });
});

Deno.test("keys and words may be in any case, and paths start from the file", () => {
  const read = parse(
    `files = "a/b"\n[BUS]\nTimeout-MS = 7\nparity = "ODD"\n[[keys]]\nKind = "Level"\nlevel = 2\n[scales]\nvolts = 1.5`,
  );
  assert.deepEqual([read.files, read.bus, read.keys], [["/etc/a/b"], { timeoutMs: 7, parity: "odd" }, [{
    kind: "level",
    level: 2,
  }]]);
  assert.deepEqual([...read.scales], [["Volts", 1.5]]);
});

const MISTAKES = {
  "# bus\n\n[bus]\ntimout_ms = 1": "4: bus.timout_ms: unknown key; did you mean timeout_ms?",
  '[bus]\nname = "x"':
    "2: bus.name: unknown key; choose from timeout_ms, parity (a key belongs to the last [section] above it)",
  "[buss]": "1: buss: unknown key; did you mean bus?",
  "\nbus.timeout_ms = 0": "2: bus.timeout_ms: must be a whole number from 1 to 100, not 0",
  'bus = { timeout_ms = "5" }':
    '1: bus.timeout_ms: must be a whole number from 1 to 100, not "5"; leave out the quotes',
  "[bus]\ntimeout_ms = 1\ntimeoutMs = 2": "3: bus.timeoutMs: is already given as timeout_ms",
  '[bus]\nparity = "evn"': '2: bus.parity: "evn" is unknown; did you mean even?',
  "[bus]\nparity = 1": '2: bus.parity: must be one of "even", "odd", not 1',
  "bus = [1]": "1: bus: must be a table, not a list",
  "name = 2020-01-01": "1: name: must be text in quotes, not a date",
  "fast = 1": "1: fast: must be true or false, not 1",
  'files = [\n"a",\n# b\n4,\n]': "4: files[1]: must be a path in quotes, not 4",
  'files = ["a", "b", "c", "d"]': "1: files: has more than 3 entries",
  'name = """\nfast = 1\n"""\nfast = 2': "4: fast: must be true or false, not 2",
  "\n[range]\nlow = 1": "2: range.high: is missing; give a number",
  "[range]\nlow = nan": "2: range.low: must be a number of at least 0, not NaN",
  "[range]\nlow = 2\nhigh = 1": "3: range.high: is below low",
  '[[keys]]\nkind = "plain"\ncode = 1\n[[keys]]\nkind = "plain"\ncode = 10':
    "6: keys[1].code: must be a whole number from 0 to 9, not 10",
  "[scales]\nvolts = 1\nVOLTS = 2": "3: scales.VOLTS: is given twice",
  "bus = { timeout_ms = 1 }\nbus = { timeout_ms = 2 }": "2: bus: is given twice, or holds a key twice",
  "bus = { timeout_ms = 1\n\n# next\nfast = true": "1: bus: a closing } or ], or a comma, is missing at the end",
  "__proto__ = 1": "1: __proto__: unknown key; choose from name, fast, files, bus, range, keys, scales",
};

Deno.test("a mistake is reported with file, line, key and advice", () => {
  for (const [text, message] of Object.entries(MISTAKES)) {
    assert.throws(() => parse(text), { name: "UsageError", message: `/etc/f.toml:${message}` });
  }
});

Deno.test("the usual slips of syntax get their cure", () => {
  const slips = {
    "name = sim": "put text in quotes",
    "name = “sim”": "use straight quotes",
    "name =\u00a0'sim'": "the line holds a non-breaking",
    "name: 'sim'": "write key = value",
    "; note": "a comment starts with #",
    "fast = True": "write true or false",
    'name = "C:\\panel"': "put text with backslashes in single quotes",
    "low = 1,5": "write a number without a comma",
    "name = 10.0.0.1": "put text in quotes",
    "```toml": "leave out this line",
    "bus = { timeout_ms = 0x10, parity = odd }": "put text in quotes",
    "bus = { parity = “odd” }": "use straight quotes",
    "bus = { timeout_ms: 1 }": "write key = value",
    "bus = { timeout_ms = 1 parity = 'odd' }": "put a comma before each further key",
    "bus = { timeout_ms = 20 ms }": "write the number without its unit",
    "bus = { name = '“a”', fast = True } # it’s new": "write true or false",
    "range = { high = 1, low = 0,1 }": "write a number without a comma",
    "range = { high = 1, low = .1 }": "write a number as in 0.1",
    "range = { high = 1, low = 1/10 }": "write a number as in 0.1",
    "range = { high = 1, low = −5 }": "use a plain minus",
    "range = { high = 0X10 }": "write hexadecimal as in 0x1F",
    "range = { high = 1Fh }": "write hexadecimal as in 0x1F",
    "range = { high = 010 }": "leave out the leading zeros",
  };
  for (const [line, cure] of Object.entries(slips)) {
    assert.throws(() => parse(`\n${line}`), { message: new RegExp(`^/etc/f.toml:2: [^\n]*; ${cure}`) });
  }
});

Deno.test("a file that is absent, huge or too deep is wrong usage", async () => {
  const files = new MemoryFiles({ "/huge": "#".repeat(300_000), "/deep": `a = ${"[".repeat(100_000)}` });
  for (const path of ["/absent", "/huge", "/deep"]) {
    await assert.rejects(readToml(files, path, schema), { name: "UsageError", message: new RegExp(path) });
  }
});
