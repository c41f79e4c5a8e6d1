import assert from "node:assert/strict";
import { textWithoutSecrets, tomlWithoutSecrets } from "../../../mtc/cli/admin/secrets.ts";

Deno.test("a configuration for support has no login, whatever characters that holds", () => {
  for (const login of ["ada:pw", "ada@plant.example:pw", "plant/ada:two words", 'ada:p@"w', "token"]) {
    const text = `# was ${login}\n[pubsub]\nbroker = 'mqtt://${login}@broker:1883'\n`;
    assert.equal(tomlWithoutSecrets(text), '[pubsub]\nbroker = "mqtt://HIDDEN@broker:1883"\n', login);
  }
  assert.equal(
    tomlWithoutSecrets('[pubsub]\nPassword = 1234\npassword_file = "pw.txt"\n[host]\nnut = ["ups@nas"]'),
    '[pubsub]\nPassword = "HIDDEN"\npassword_file = "pw.txt"\n\n[host]\nnut = [ "ups@nas" ]\n',
  );
  assert.doesNotMatch(tomlWithoutSecrets('broker = "mqtt://ada:pw@broker'), /pw/);
});

Deno.test("hiding a login in a line of JSON leaves the other fields", () => {
  assert.equal(
    textWithoutSecrets('{"a":"opc.tcp://panel:4840","b":"mtcua@panel","c":"mqtt://a@b:pw@broker"}'),
    '{"a":"opc.tcp://panel:4840","b":"mtcua@panel","c":"mqtt://HIDDEN@broker"}',
  );
});
