import assert from "node:assert/strict";
import { IdentityCriteriaType as Criteria } from "../../../../opcua/codec/generated/structures.ts";
import { IdentityMappingRuleType, UserManagementDataType } from "../../../../opcua/codec/generated/structures.ts";
import { unpack } from "../../../../opcua/codec/structure.ts";
import { ROLE_SET, roleNodesOf, USER_MANAGEMENT, USERS } from "../../../../opcua/parts/administration/ids.ts";
import * as Id from "../../../../opcua/types/generated/ids.ts";
import { administeredServer, trustFile } from "../../../support/administration.ts";
import { party } from "../../../support/certificates.ts";
import { clientParty, SIGN, userParty } from "../../../support/secured_wire.ts";

const NO_DELETE = 1, DISABLED = 2, NO_CHANGE = 4, MUST_CHANGE = 8;
const twin = await party("twin", { uri: "urn:test:client" });
const { thumbprint } = clientParty.certificate;

async function setUp(options) {
  const rig = await administeredServer(options), anna = await rig.connect("anna");
  const manage = (name, ...values) => anna.run(USER_MANAGEMENT, name, ...values);
  const rule = (method) => (role, type, criteria = null, caller = anna) =>
    caller.run(roleNodesOf(role)[0], method, { criteriaType: Criteria[type] ?? type, criteria });
  const rolesOf = (client) =>
    rig.core.sessions.all.find(({ nonce }) => nonce.toHex() === client.nonce.toHex())?.user.roles;
  const flag = (name, mask) => manage("ModifyUser", name, false, "", true, mask);
  return { ...rig, anna, manage, flag, rolesOf, grant: rule("AddIdentity"), revoke: rule("RemoveIdentity") };
}

Deno.test("a user is added, given a role, disabled and removed, and each change reaches the open session", async () => {
  const { anna, manage, flag, grant, revoke, rolesOf, connect, tryLogin, nodes } = await setUp();
  assert.equal(await manage("AddUser", "Bert", "secret", 0, "Night shift"), "Good");
  const listed = anna.read(USERS).value.value.map((packed) => unpack(UserManagementDataType, packed));
  assert.deepEqual(listed.find(({ userName }) => userName === "Bert"), {
    userName: "Bert",
    userConfiguration: 0,
    description: "Night shift",
  });
  let bert = await connect("bert");
  assert.equal((await bert.ask("Browse", { nodesToBrowse: [{ nodeId: Id.Server }] })).status, "BadUserAccessDenied");
  assert.equal(await bert.run(Id.Server, "GetMonitoredItems"), "BadUserAccessDenied");
  assert.equal(await grant("operator", "UserName", "BERT"), "Good");
  assert.deepEqual(rolesOf(bert), ["operator"]);
  const identities = anna.read(nodes.child(roleNodesOf("operator")[0], "Identities")).value.value;
  assert.deepEqual(identities.map((packed) => unpack(IdentityMappingRuleType, packed).criteria).sort(), [
    "Bert",
    "olga",
  ]);
  assert.deepEqual([await revoke("operator", "UserName", "bert"), rolesOf(bert)], ["Good", []]);

  assert.deepEqual([await flag("bert", DISABLED), rolesOf(bert)], ["Good", undefined]);
  assert.equal(await tryLogin({ name: "bert" }), "BadUserAccessDenied");
  await flag("bert", 0);
  bert = await connect("bert");
  assert.deepEqual([await manage("ModifyUser", "bert", true, "secret"), rolesOf(bert)], ["Good", []], "it is the same");
  assert.deepEqual([await manage("ModifyUser", "bert", true, "other"), rolesOf(bert)], ["Good", undefined]);
  bert = await connect("bert", { password: "other" });
  assert.deepEqual([await manage("RemoveUser", "bert"), rolesOf(bert)], ["Good", undefined]);
});

Deno.test("each mistake in managing users and roles has the standard's status", async () => {
  const { anna, manage, flag, grant, revoke } = await setUp();
  await flag("otto", NO_DELETE);
  const cases = [
    [() => manage("AddUser", "OLGA", "x"), "BadAlreadyExists"],
    [() => manage("AddUser", "a\nb", "x"), "BadInvalidArgument"],
    [() => manage("AddUser", "bert", ""), "BadOutOfRange"],
    [() => manage("AddUser", "bert", "ü".repeat(129)), "BadOutOfRange"],
    [() => manage("AddUser", "bert", "x", 16), "BadNotSupported"],
    [() => manage("AddUser", "bert", "x", NO_CHANGE | MUST_CHANGE), "BadConfigurationError"],
    [() => manage("AddUser", "bert", "x", 0, "x".repeat(257)), "BadInvalidArgument"],
    [() => flag("bert", 0), "BadNotFound"],
    [() => flag("anna", DISABLED), "BadInvalidSelfReference"],
    [() => manage("RemoveUser", "bert"), "BadNotFound"],
    [() => manage("RemoveUser", "Anna"), "BadInvalidSelfReference"],
    [() => manage("RemoveUser", "otto"), "BadNotSupported"],
    [() => grant("observer", "UserName", "otto"), "BadAlreadyExists"],
    [() => grant("observer", "UserName", "bert"), "BadInvalidArgument"],
    [() => grant("observer", "Thumbprint", "12"), "BadInvalidArgument"],
    [() => grant("observer", "AuthenticatedUser", "x"), "BadInvalidArgument"],
    [() => grant("observer", "GroupId", "x"), "BadNotSupported"],
    ...["Anonymous", "AuthenticatedUser", "TrustedApplication"].map((
      type,
    ) => [() => grant("admin", type), "BadRequestNotAllowed"]),
    [() => grant("admin", "Application", "urn:test:client"), "BadRequestNotAllowed"],
    [() => revoke("admin", "UserName", "otto"), "BadNotFound"],
    [() => anna.run(ROLE_SET, "AddRole", "Engineer"), "BadNotSupported"],
    [() => anna.run(ROLE_SET, "RemoveRole", "i=15644"), "BadRequestNotAllowed"],
    [() => anna.run(ROLE_SET, "RemoveRole", "i=85"), "BadNodeIdUnknown"],
  ];
  for (const [call, status] of cases) assert.equal(await call(), status, `${call}`);
});

Deno.test("the last administrator cannot be removed, disabled or stripped, not by a certificate that is one either", async () => {
  const { anna, grant, revoke, connect, manage, flag } = await setUp();
  await manage("AddUser", "bert", "secret", DISABLED);
  await grant("admin", "UserName", "bert");
  await grant("admin", "Thumbprint", thumbprint.toUpperCase());
  const tool = await connect();
  assert.equal(await revoke("admin", "UserName", "anna"), "BadRequestNotAllowed");
  assert.equal(await tool.run(USER_MANAGEMENT, "RemoveUser", "anna"), "BadRequestNotAllowed");
  assert.equal(
    await tool.run(USER_MANAGEMENT, "ModifyUser", "anna", false, "", true, DISABLED),
    "BadRequestNotAllowed",
  );
  await flag("bert", 0);
  const list = trustFile({ issuerCrls: [] });
  await anna.upload(list);
  assert.equal(await revoke("admin", "UserName", "anna"), "Good");
  assert.equal(await tool.upload(list), true, "her transaction makes way");
  assert.equal(await manage("RemoveUser", "otto"), "BadUserAccessDenied");
});

Deno.test("any user changes their password, and stays logged in while their other sessions end", async () => {
  const { connect, flag, rolesOf, tryLogin, events, logged } = await setUp();
  const [otto, elsewhere] = [await connect("otto"), await connect("otto")];
  const change = (client, ...values) => client.run(USER_MANAGEMENT, "ChangePassword", ...values);
  assert.equal(await change(otto, "wrong", "n3w-one"), "BadIdentityTokenInvalid");
  assert.equal(await change(otto, "secret", "secret"), "BadAlreadyExists");
  assert.equal(await change(otto, "secret", "n3w-one"), "Good");
  assert.deepEqual([rolesOf(otto), rolesOf(elsewhere)], [["observer"], undefined]);
  assert.equal(await tryLogin({ name: "otto", password: "n3w-one" }), "Good");
  await flag("otto", NO_CHANGE);
  assert.equal(await change(otto, "n3w-one", "third"), "BadNotSupported");
  await otto.run(USER_MANAGEMENT, "AddUser", "bert", "n3w-one");
  const misfit = { objectId: Id.Server, methodId: "i=24310", inputArguments: [{ type: "String", value: "n3w-one" }] };
  await (await connect("anna")).ask("Call", { methodsToCall: [misfit] });
  assert.doesNotMatch(Deno.inspect([events, logged], { depth: 9, iterableLimit: 999 }), /n3w-one|"secret"/);
});

Deno.test("a password that must be changed gives its roles only at the login after that", async () => {
  const { flag, open, rolesOf } = await setUp({ anonymousRoles: [] });
  await flag("olga", MUST_CHANGE);
  const olga = await open();
  await olga.create();
  const response = await olga.ask("ActivateSession", olga.activation({ name: "olga" }));
  olga.nonce = response.serverNonce;
  assert.deepEqual([response.status, rolesOf(olga)], ["GoodPasswordChangeRequired", []]);
  const inputArguments = ["secret", "mine"].map((value) => ({ type: "String", value }));
  const methodsToCall = [{ objectId: USER_MANAGEMENT, methodId: "i=24310", inputArguments }];
  assert.equal((await olga.ask("Call", { methodsToCall })).results[0].statusCode, 0);
  assert.deepEqual(rolesOf(olga), []);
  assert.deepEqual([await olga.activate({ name: "olga", password: "mine" }), rolesOf(olga)], ["Good", ["operator"]]);
});

Deno.test("a certificate holds a role with no password: by its thumbprint alone, or by a URI that others may claim", async () => {
  const rig = await setUp({ anonymousRoles: [], files: { "/pki/trusted/certs/twin.der": twin.der } });
  const { grant, revoke, connect, rolesOf, tryLogin } = rig;
  assert.equal(await tryLogin(), "BadIdentityTokenInvalid");
  assert.equal(await grant("watchdog", "Thumbprint", thumbprint.toUpperCase()), "Good");
  const plc = await connect(undefined, { mode: SIGN });
  const { endpoints } = await plc.ask("GetEndpoints");
  assert.ok(endpoints.every(({ userIdentityTokens }) => userIdentityTokens[0].policyId === "anonymous"));
  assert.deepEqual([rolesOf(plc), rolesOf(await connect("otto"))], [["watchdog"], ["observer"]]);
  assert.equal(await tryLogin(undefined, { own: twin }), "BadIdentityTokenInvalid");

  await grant("operator", "Application", "urn:test:client");
  assert.deepEqual([rolesOf(plc), rolesOf(await connect(undefined, { own: twin }))], [["watchdog", "operator"], [
    "operator",
  ]]);
  await revoke("operator", "Application", "urn:test:client");
  await revoke("watchdog", "Thumbprint", thumbprint);
  assert.equal(rolesOf(plc), undefined);
  const changes = rig.events.filter((event) =>
    event.get("EventType").value === Id.RoleMappingRuleChangedAuditEventType
  );
  assert.equal(changes.length, 4);
});

Deno.test("where trust is waived, only a thumbprint gives a role to an application", async () => {
  const { grant, connect, rolesOf } = await setUp({ secure: { waive: ["trust"] } });
  await grant("operator", "Application", "urn:test:client");
  await grant("watchdog", "TrustedApplication");
  const stranger = await connect(undefined, { own: twin });
  assert.deepEqual(rolesOf(stranger), ["observer"]);
  await grant("watchdog", "Thumbprint", twin.certificate.thumbprint);
  assert.deepEqual(rolesOf(stranger), ["observer", "watchdog"]);
});

Deno.test("a user's certificate logs in by a rule on its thumbprint, or under a name", async () => {
  const { grant, manage, connect, rolesOf, tryLogin, flag } = await setUp();
  assert.equal(await tryLogin(userParty), "BadIdentityTokenRejected");
  await grant("operator", "Thumbprint", userParty.certificate.thumbprint);
  await grant("observer", "AuthenticatedUser");
  const carla = await connect(undefined, { user: userParty });
  assert.deepEqual(rolesOf(carla), ["operator", "observer"]);
  assert.equal(await carla.run(USER_MANAGEMENT, "ChangePassword", "a", "b"), "BadInvalidState");
  assert.equal(await manage("SetUserCertificate", "carla", userParty.der), "Good");
  assert.equal(await manage("SetUserCertificate", "dora", userParty.der), "BadAlreadyExists");
  assert.deepEqual(await manage("GetUserCertificates"), ["carla"]);
  assert.deepEqual([await flag("carla", DISABLED), rolesOf(carla)], ["Good", undefined]);
});
