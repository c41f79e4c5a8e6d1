import assert from "node:assert/strict";
import { defineCommand, JSON_FLAG, oneOf, wholeNumber } from "../../../mtc/cli/command.ts";
import { COMMANDS } from "../../../mtc/cli/commands.ts";
import { Output } from "../../../mtc/base/terminal.ts";
import { UsageError } from "../../../mtc/base/usage_error.ts";
import { runCommand } from "../../support/host.ts";

const echo = defineCommand({
  args: "NAME [VALUE]",
  flags: {
    json: JSON_FLAG,
    keyFile: { value: "FILE", help: "The key", required: true, short: "k" },
    count: { value: "N", help: "How many", default: "3", parse: wholeNumber(-5, 5) },
    role: { value: "ROLE", help: "A role", multiple: true, parse: oneOf(["observer", "admin"]) },
  },
  examples: ["user echo -k f x"],
  run({ flags, args, out }) {
    if (args[0] === "misuse") throw new UsageError("wrong \x1b[31m");
    if (args[0] === "fail") throw new Error("failed");
    out.json({ ...flags, args });
    return args[0] === "seven" ? 7 : undefined;
  },
});
const commands = [{ name: "user echo", summary: "Echo", load: () => Promise.resolve(echo) }];
const cli = (line: string) => runCommand(line.split(" ").filter(Boolean), { commands });

Deno.test("flags are converted, and negative numbers and all after -- are values", async () => {
  const parsed = async (line: string) => JSON.parse((await cli(`user echo ${line}`)).stdout);
  assert.deepEqual(await parsed("-kf x -1.5"), { json: false, keyFile: "f", count: 3, role: [], args: ["x", "-1.5"] });
  assert.deepEqual(
    await parsed("--role ADMIN --count 1 --count -2 --key-file=a=b --role=observer --json -- --help -"),
    { json: true, keyFile: "a=b", count: -2, role: ["admin", "observer"], args: ["--help", "-"] },
  );
});

Deno.test("wrong usage is named, with a suggestion, and gives status 2", async () => {
  const mistakes = {
    "usr": "unknown command usr; did you mean user?",
    "zzz": "unknown command zzz; see mtcua --help",
    "user ehco": "unknown command user ehco; did you mean echo?",
    "user echo x": "--key-file FILE is missing",
    "user echo -k f": "NAME is missing",
    "user echo -k f a b c": 'unexpected argument "c"',
    "user echo x -k": "-k needs a value: FILE",
    "user echo x --key-file --json": "--key-file needs a value: FILE",
    "user echo x --key-file= y": "--key-file needs a value: FILE",
    "user echo x -k f --jsno": "unknown flag --jsno; did you mean --json?",
    "user echo x -k f -json": "unknown flag -json; did you mean --json?",
    "user echo x -k f --json=1": "--json takes no value",
    "user echo x -k f --count 1.5": '--count: must be a whole number from -5 to 5, not "1.5"',
    "user echo x -k f --role admn": '--role: "admn" is unknown; did you mean admin?',
    "user echo misuse -k f": "wrong \\u001b[31m",
  };
  for (const [line, message] of Object.entries(mistakes)) {
    const { status, stdout, stderr } = await cli(line);
    assert.deepEqual([status, stdout, stderr.split("\n")[0]], [2, "", `mtcua: ${message}`]);
  }
});

Deno.test("a failure is one line and status 1, and a command may choose its status", async () => {
  assert.partialDeepStrictEqual(await cli("user echo fail -k f"), { status: 1, stderr: "mtcua: failed\n" });
  assert.equal((await cli("user echo seven -k f")).status, 7);
});

Deno.test("help that was asked for is a result; otherwise it is wrong usage", async () => {
  for (const line of ["--help", "help", "user -h"]) assert.match((await cli(line)).stdout, /user echo {2}Echo/);
  for (const line of ["", "user"]) assert.partialDeepStrictEqual(await cli(line), { status: 2, stdout: "" });
  const { stdout } = await cli("help user echo");
  assert.match(stdout, /Usage: mtcua user echo --key-file FILE \[FLAGS\] NAME \[VALUE\]/);
  assert.match(stdout, /--count N +How many \(default: 3\)\n +--role ROLE\.\.\. /);
  assert.match((await cli("--version")).stdout, /^mtcua \d+\.\d+\.\d+\n$/);
});

Deno.test("every command of the program loads and has help", async () => {
  for (const { name } of COMMANDS) {
    const { status, stdout, stderr } = await runCommand([...name.split(" "), "--help"]);
    assert.deepEqual([status, stderr, stdout.includes(`Usage: mtcua ${name}`)], [0, "", true]);
  }
});

Deno.test("output is aligned, and stops when its reader has gone", () => {
  const written: string[] = [];
  const out = new Output({ isTerminal: false, write: (bytes) => written.push(new TextDecoder().decode(bytes)) < 2 });
  out.table([["a\n", "1"], ["long", "2"]]);
  out.json({ big: 2n ** 63n });
  out.line("unread");
  assert.deepEqual(written, ["a\\n   1\nlong  2\n", '{"big":"9223372036854775808"}\n']);
  assert.deepEqual([out.closed.aborted, out.columns], [true, Infinity]);
});
