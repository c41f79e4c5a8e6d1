import assert from "node:assert/strict";
import { configurationSchema } from "../../../mtc/config/configuration.ts";
import { readerPorts, usesPubSub } from "../../../mtc/config/pubsub.ts";
import { keyOf } from "../../../mtc/base/toml/schema.ts";
import { parseToml } from "../../../mtc/base/toml/toml.ts";
import { projectPath } from "../../support/process.ts";

const read = (text: string) => parseToml(text, "/etc/f", configurationSchema).pubsub;
const BROKER = 'broker = "mqtt://b"\n';
const READER = '[[pubsub.reader]]\npublisher = 7\nwriter = 1\nwrite = { 0 = "userled" }\n';

Deno.test("PubSub is off until there is a broker, an address or a reader", () => {
  assert.equal(usesPubSub(read("")), false);
  for (const text of [BROKER, 'udp = "OPC.UDP://239.0.0.1"', `${READER}udp = "opc.udp://[::1]:840"`]) {
    assert.equal(usesPubSub(read(`[pubsub]\n${text}`)), true);
  }
  const settings = read(`${READER}udp = "opc.udp://[::1]:840"`);
  assert.deepEqual([readerPorts(settings), settings.reader[0].write.get("0").name], [[840], "UserLed"]);
});

Deno.test("a mistake is named with its line, and a password is never repeated", () => {
  const cases = {
    'broker = "me:secret@b:1883"': /f:2: pubsub.broker: the URL must start with mqtt:\/\/ or mqtts:\/\//,
    'broker = "mqtt://me:secret@b:99999"': /port from 1 to 65535/,
    'broker = "mqtt://b/topic"': /must be mqtt:\/\/HOST or/,
    [`${BROKER}password = "secret"`]: /f:3: pubsub.password: unknown key.*password_file/,
    [`${BROKER}password_file = "p"`]: /f:3: pubsub.password_file: needs a user/,
    [`${BROKER}ca_file = "ca.pem"`]: /f:3: pubsub.ca_file: needs a broker whose URL starts with mqtts/,
    'broker = "mqtts://b"\nkey_file = "k"': /needs certificate_file too/,
    [`${BROKER}name = "hall/7"`]: /f:3: pubsub.name: "hall\/7" cannot be part of a topic/,
    [`${BROKER}multicast_interface = "eth0"`]: /the interface's address/,
    [`${BROKER}${READER}layout = ["Byte", "REAL"]`]: /f:7: .*"REAL" is no field such as Int32.*Float/,
    [`${BROKER}${READER}layout = ["Int32(4)"]`]: /only a String or ByteString/,
    [`${BROKER}${READER}layout = ["String[4]"]`]: /needs its strings' size, as in String\(16\)\[4\]/,
    [READER]: /f:2: pubsub.reader\[0\]: needs its own udp, or a broker/,
    '[[pubsub.data_set]]\nname = "A"\nvariables = "UserLed"': /needs a broker or udp/,
    [`${BROKER}[[pubsub.data_set]]\nname = "Panel"\nvariables = "UserLed"`]: /the name Panel is taken/,
  };
  for (const [text, reason] of Object.entries(cases)) {
    assert.throws(() => read(`[pubsub]\n${text}`), ({ message }) => reason.test(message) && !/secret/.test(message));
  }
});

Deno.test("the manual has every key, and its examples are valid", () => {
  const page = Deno.readTextFileSync(projectPath("docs/pubsub.md"));
  const examples = [...page.matchAll(/```toml\n([^`]*)```/g)].map(([, text]) => read(text));
  const tables = examples.flatMap((settings) => [settings, ...settings.dataSet, ...settings.reader]);
  assert.equal(new Set(tables.map((table) => Object.keys(table).join())).size, 3);
  const keys = tables.flatMap(Object.keys).map(keyOf);
  assert.deepEqual(keys.filter((key) => !new RegExp(`[\`.]${key}[\`\\]]`).test(page)), []);
});
