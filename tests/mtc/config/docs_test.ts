import assert from "node:assert/strict";
import { COMMANDS } from "../../../mtc/cli/commands.ts";
import { configurationSchema } from "../../../mtc/config/configuration.ts";
import { keyOf } from "../../../mtc/base/toml/schema.ts";
import { parseToml } from "../../../mtc/base/toml/toml.ts";
import { projectPath } from "../../support/process.ts";

const page = (name: string) => Deno.readTextFileSync(projectPath(`docs/${name}.md`));

Deno.test("the configuration page has every key and section, and its example is valid", () => {
  const text = page("configuration");
  const config = parseToml(/```toml\n([^`]*)```/.exec(text)![1], "example", configurationSchema);
  assert.equal(config.limits.maxSessions, 10);
  assert.deepEqual(
    Object.keys(config).map(keyOf).filter((key) => !new RegExp(`^\\| \`\\[*${key}\\]*\``, "m").test(text)),
    [],
  );
});

Deno.test("the commands page has every command", () => {
  const text = page("commands");
  assert.deepEqual(COMMANDS.map(({ name }) => name.split(" ")[0]).filter((word) => !text.includes(`\`${word}\``)), []);
});
