// A secured server with its administration, on the fake clock, and clients that call its methods by name.
import assert from "node:assert/strict";
import { TrustListDataType } from "../../opcua/codec/generated/structures.ts";
import { decode, encode } from "../../opcua/codec/type.ts";
import { declaredInputs } from "../../opcua/nodes/method.ts";
import { toVariant, typeOf } from "../../opcua/nodes/typed.ts";
import { administration } from "../../opcua/parts/administration/administration.ts";
import { SERVER_CONFIGURATION, TRUST_LIST } from "../../opcua/parts/administration/ids.ts";
import { auditEvents } from "../../opcua/parts/audit/audit_events.ts";
import { eventHub } from "../../opcua/parts/events/event_hub.ts";
import { nodeCrypto } from "../../opcua/security/node_crypto.ts";
import { hashPassword } from "../../opcua/security/passwords.ts";
import { BUILTIN_NAMES } from "../../opcua/types/builtin.ts";
import { statusName } from "../../opcua/types/status.ts";
import { pack } from "../../opcua/codec/structure.ts";
import { IdentityMappingRuleType } from "../../opcua/codec/generated/structures.ts";
import { securedServer } from "./secured_wire.ts";

/** It hashes at the least cost, whatever it is asked for. */
const quickCrypto = {
  ...nodeCrypto,
  scrypt: (password, salt) => nodeCrypto.scrypt(password, salt, { cost: 2, blockSize: 1, parallelism: 1 }),
};
const passwordHash = await hashPassword(quickCrypto, "secret");
const ROLES = { anna: "admin", olga: "operator", otto: "observer", plc: "watchdog" };
const USERS = Object.entries(ROLES).map(([name, role]) => ({ name, roles: [role], passwordHash }));

/** Anna, Olga, Otto and a PLC, whose password is "secret". Every event that is raised is in `events`. */
export async function administeredServer({ files = {}, secure = {}, ...options } = {}) {
  const rig = await securedServer({
    ...options,
    files: { "/users.json": JSON.stringify({ version: 1, users: USERS }), ...files },
    secure: { users: "/users.json", crypto: quickCrypto, ...secure },
  });
  const { server, nodes, core: { store } } = rig, events = [];
  server.use(auditEvents());
  server.use(administration(rig.secured, { roles: ["watchdog"], uninterruptedRoles: ["watchdog"] }));
  server.use(eventHub).raised.listen((event) => events.push(event));
  const variantOf = ({ dataType, valueRank }, value) => {
    if (dataType === IdentityMappingRuleType.dataTypeId) {
      return { type: "ExtensionObject", value: pack(IdentityMappingRuleType, value ?? {}) };
    }
    const type = typeOf(`${BUILTIN_NAMES[Number(dataType.slice(2))] ?? "UInt32"}${valueRank === 1 ? "[]" : ""}`);
    return toVariant(type, value ?? type.create());
  };
  const connect = async (name, more = {}) => {
    const client = await rig.connect({ user: name && { name, password: more.password }, ...more });
    /** The first output, or else the name of the status. Inputs that are left out have their type's default. */
    const run = async (objectId, name, ...values) => {
      const methodId = nodes.child(objectId, name);
      const inputArguments = declaredInputs(store, store.get(methodId)).map((each, at) => variantOf(each, values[at]));
      const { status, results } = await client.ask("Call", { methodsToCall: [{ objectId, methodId, inputArguments }] });
      return results ? results[0].outputArguments[0]?.value ?? statusName(results[0].statusCode) : status;
    };
    const upload = async (bytes) => {
      const handle = await run(TRUST_LIST, "Open", 6);
      if (typeof handle === "string") return handle;
      for (let at = 0; at < bytes.length; at += 50_000) {
        await run(TRUST_LIST, "Write", handle, bytes.subarray(at, at + 50_000));
      }
      return await run(TRUST_LIST, "CloseAndUpdate", handle);
    };
    const download = async (masks = 15) => {
      const handle = await run(TRUST_LIST, "OpenWithMasks", masks);
      const lists = decode(TrustListDataType, await run(TRUST_LIST, "Read", handle, 1 << 20));
      assert.equal(await run(TRUST_LIST, "Close", handle), "Good");
      return lists;
    };
    const configure = (name, ...values) => run(SERVER_CONFIGURATION, name, ...values);
    return Object.assign(client, { run, upload, download, configure });
  };
  /** The status of a whole attempt to connect and log in. */
  const tryLogin = async (user, more = {}) => {
    const client = await rig.open(more);
    if (client.error) return client.error;
    await client.create();
    return await client.activate(user);
  };
  return { ...rig, events, connect, tryLogin };
}

/** The file of a trust list with the given parts, each a list of DER. */
export function trustFile(parts) {
  const bits = { trustedCertificates: 1, trustedCrls: 2, issuerCertificates: 4, issuerCrls: 8 };
  const specifiedLists = Object.keys(parts).reduce((mask, name) => mask | bits[name], 0);
  return encode(TrustListDataType, { specifiedLists, ...parts });
}

/** Every file of a `MemoryFiles` below a folder, with its stamp. */
export async function snapshotOf(files, path = "/") {
  const info = await files.stat(path);
  if (!info.isFolder) return /\.lock$|time\.json$/.test(path) ? [] : [`${path} ${info.modifiedMs}`];
  const names = await files.list(path);
  return (await Promise.all(names.map((name) => snapshotOf(files, `${path}/${name}`.replace("//", "/"))))).flat();
}
