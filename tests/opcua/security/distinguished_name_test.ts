import assert from "node:assert/strict";
import { Element } from "../../../opcua/security/der.ts";
import { encodeName, nameText, parseName } from "../../../opcua/security/distinguished_name.ts";

Deno.test("a subject is read in the specification's form, and as tools write it", () => {
  const read = (text) => nameText(Element.decode(encodeName(parseName(text))));
  assert.equal(read('CN=Panel 3/O="A/B=C"/S=Tirol'), "CN=Panel 3, O=A/B=C, ST=Tirol");
  assert.equal(read("/O=Müller, Sohn/CN=urn:a:b/"), "O=Müller\\, Sohn, CN=urn:a:b");
  assert.equal(read("cn = Panel, DC=plant,C=AT"), "CN=Panel, DC=plant, C=AT");
  for (const text of ["Panel", "CN=", "CN=a=b", "X=1", "C=Austria", "DC=ü", "CN=a\nb", `CN=${"a".repeat(2000)}`]) {
    assert.throws(() => parseName(text), { name: "FormatError" }, text);
  }
});
