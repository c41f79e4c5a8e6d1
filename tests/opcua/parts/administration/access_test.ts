import assert from "node:assert/strict";
import { METHOD, VARIABLE } from "../../../../opcua/nodes/attributes.ts";
import * as ids from "../../../../opcua/parts/administration/ids.ts";
import * as Id from "../../../../opcua/types/generated/ids.ts";
import { administeredServer, snapshotOf } from "../../../support/administration.ts";
import { SIGN, testUsers } from "../../../support/secured_wire.ts";
import { statusOf } from "../../../support/wire.ts";

/** Every node below ServerConfiguration and RoleSet, with its parent. */
function treeOf(nodes, parents = [ids.SERVER_CONFIGURATION, ids.ROLE_SET]) {
  return parents.flatMap((parent) =>
    nodes.browse(parent).flatMap((child) => [{ ...child, parent }, ...treeOf(nodes, [child.id])])
  );
}

Deno.test("every method is refused to each lesser role and on each lesser channel, and changes nothing", async () => {
  const rig = await administeredServer({ secure: { allowNone: true } }), before = await snapshotOf(rig.files);
  const methods = treeOf(rig.nodes).filter(({ nodeClass }) => nodeClass === METHOD);
  assert.equal(methods.length, 36);
  const callers = [
    ...[undefined, "otto", "olga", "plc"].map((name) => [name, {}, "BadUserAccessDenied"]),
    ["anna", { mode: SIGN }, "BadSecurityModeInsufficient"],
    ["anna", { policy: "None" }, "BadSecurityModeInsufficient"],
  ];
  for (const [name, options, refusal] of callers) {
    const client = await rig.connect(name, options);
    for (const { id, parent, name: { name: method } } of methods) {
      const isOwn = id === ids.CHANGE_PASSWORD && refusal === "BadUserAccessDenied";
      const expected = isOwn ? name ? "BadOutOfRange" : "BadInvalidState" : refusal;
      assert.equal(await client.run(parent, method), expected, `${method} by ${name}`);
    }
    const secrets = treeOf(rig.nodes).filter(({ nodeClass, parent, name: { name } }) =>
      nodeClass === VARIABLE && (parent === ids.TRUST_LIST || /^(Users|Identities|CertificateTypes)$/.test(name))
    );
    for (const { id } of secrets) assert.equal(statusOf(client.read(id)), refusal, id);
  }
  assert.deepEqual(await snapshotOf(rig.files), before);
});

Deno.test("every variable has a value of its type, and the types have their members", async () => {
  const rig = await administeredServer(), typeMember = "i=12616";
  const anna = await rig.connect("anna");
  for (const { id, name } of treeOf(rig.nodes).filter(({ nodeClass }) => nodeClass === VARIABLE)) {
    const data = anna.read(id);
    if (name.name === "Size") assert.equal(statusOf(data), "BadNotSupported");
    else assert.notEqual(data.value?.value ?? null, null, name.name);
  }
  assert.ok(rig.nodes.has(typeMember));
  assert.equal(rig.nodes.read(Id.Server_Auditing).value.value, true);
});

Deno.test("with the program's own checks of users, the certificates are managed and the roles only shown", async () => {
  const { nodes, connect } = await administeredServer({ secure: { users: testUsers } });
  assert.ok(!nodes.has(ids.USER_MANAGEMENT));
  const members = nodes.browse(ids.roleNodesOf("watchdog")[0]).map(({ name }) => name.name);
  assert.deepEqual(members, ["Identities", "CustomConfiguration"]);
  assert.equal((await (await connect("anna")).download()).trustedCertificates.length, 1);
});
