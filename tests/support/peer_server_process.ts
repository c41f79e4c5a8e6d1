// The process behind `startPeerServer`.
import { Buffer } from "node:buffer";
import { X509Certificate } from "node:crypto";
import { createInterface } from "node:readline";
import type * as UA from "node-opcua";

export interface PeerServerOptions {
  /** Refuses client certificates that it has not been told to trust. */
  strict?: boolean;
  /** Offers no endpoint without security, and no anonymous login. */
  secureOnly?: boolean;
  /** Namespaces to register ahead of `urn:peer`, which moves its index. */
  padding?: number;
  /** The URL of a client to call. */
  calls?: string;
}

const options: PeerServerOptions & { port: number; folder: string } = JSON.parse(Deno.args[0]);
const { folder } = options;
// node-opcua decides at import where its certificates and settings go.
for (const name of ["HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME", "APPDATA"]) Deno.env.set(name, folder);
const ua = await import("node-opcua");
const { DataType, MessageSecurityMode, SecurityPolicy, StatusCodes } = ua;

const manager = (name: string, strict = false) =>
  new ua.OPCUACertificateManager({
    rootFolder: `${folder}/${name}`,
    automaticallyAcceptUnknownCertificate: !strict,
    // On Deno they end the process when a file is moved just after it was made.
    disableFileWatchers: true,
  });
const certificates = manager("pki", options.strict);
const certificateFile = `${folder}/certificate.pem`;
await certificates.initialize();
await Deno.stat(certificateFile).catch(() =>
  certificates.createSelfSignedCertificate({
    applicationUri: "urn:peer:server",
    subject: "/CN=Peer server",
    dns: ["peer.example"],
    ip: ["127.0.0.1"],
    startDate: new Date(Date.now() - 86_400_000),
    validity: 30,
    outputFile: certificateFile,
  })
);

const server = new ua.OPCUAServer({
  port: options.port,
  host: "127.0.0.1",
  hostname: "peer.example",
  certificateFile,
  serverCertificateManager: certificates,
  userCertificateManager: manager("users"),
  serverInfo: { applicationUri: "urn:peer:server", applicationName: { text: "Peer" } },
  securityPolicies: [
    SecurityPolicy.Basic256Sha256,
    SecurityPolicy.Aes128_Sha256_RsaOaep,
    SecurityPolicy.Aes256_Sha256_RsaPss,
  ],
  securityModes: [
    ...options.secureOnly ? [] : [MessageSecurityMode.None],
    MessageSecurityMode.Sign,
    MessageSecurityMode.SignAndEncrypt,
  ],
  allowAnonymous: !options.secureOnly,
  userManager: { isValidUser: (name: string, password: string) => name === "alice" && password === "wonder" },
  maxConnectionsPerEndpoint: 100,
  reverseConnect: options.calls ? { connections: [{ endpointUrl: options.calls }], reconnectDelay: 100 } : undefined,
  serverCapabilities: {
    maxSessions: 100,
    minSupportedSampleRate: 0,
    operationLimits: { maxNodesPerRead: 20, maxNodesPerWrite: 20, maxNodesPerBrowse: 20, maxMonitoredItemsPerCall: 20 },
  },
});
await server.initialize();

const space = server.engine.addressSpace!;
for (let index = 0; index < (options.padding ?? 0); index++) space.registerNamespace(`urn:padding:${index}`);
const model = space.registerNamespace("urn:peer");
const plant = model.addObject({ browseName: "Plant", nodeId: "s=Plant", organizedBy: space.rootFolder.objects });
const named = (name: string) => ({ browseName: name, nodeId: `s=${name}`, componentOf: plant });
const add = (name: string, dataType: keyof typeof DataType, value: unknown, more = {}) => {
  const arrayType = Array.isArray(value) ? ua.VariantArrayType.Array : ua.VariantArrayType.Scalar;
  const variable = model.addVariable({ ...named(name), dataType, valueRank: arrayType ? 1 : -1, ...more });
  variable.setValueFromSource({ dataType: DataType[dataType], arrayType, value });
  return variable;
};

add("Counter", "Int32", 0);
add("Running", "Boolean", false);
add("Level", "Byte", 7);
add("Gain", "Float", 0.1);
add("Label", "String", "idle");
add("Due", "DateTime", new Date("2026-01-31T08:30:00Z"));
add("Blob", "ByteString", Buffer.from([1, 2]));
add("Steps", "Int16", [1, 2, 3, 4]);
add("Serial", "String", "A-1", { accessLevel: "CurrentRead", userAccessLevel: "CurrentRead" });
add("Anything", "Double", 1, { dataType: "BaseDataType" });
add("Total", "UInt64", 0).setValueFromSource({
  dataType: "UInt64",
  arrayType: ua.VariantArrayType.Scalar,
  value: [0, 5],
});
add("Broken", "Double", 0).setValueFromSource({ dataType: "Double", value: 0 }, StatusCodes.BadSensorFailure);

const temperature = model.addAnalogDataItem({
  ...named("Temperature"),
  dataType: "Double",
  engineeringUnits: ua.standardUnits.degree_celsius,
  engineeringUnitsRange: { low: -50, high: 150 },
});
space.installHistoricalDataNode(temperature, { maxOnlineValues: 5000 });
// A value a minute from 08:00 to 08:59.
for (let minute = 0; minute < 60; minute++) {
  const time = new Date(Date.UTC(2026, 0, 31, 8, minute));
  temperature.setValueFromSource({ dataType: "Double", value: 20 + minute / 2 }, StatusCodes.Good, time);
}
ua.addAggregateSupport(space);
ua.installAggregateConfigurationOptions(temperature, {});
model.addTwoStateDiscrete({ ...named("Door"), trueState: "open", falseState: "shut", value: false });
model.addMultiStateDiscrete({ ...named("Lamp"), enumStrings: ["off", "slow", "fast"], value: 1 });

const gear = model.addEnumerationType({ browseName: "Gear", enumeration: ["Park", "Drive", "Reverse"] });
add("Gear", "Int32", 1, { dataType: gear });

const recipe = model.createDataType({
  browseName: "Recipe",
  isAbstract: false,
  subtypeOf: "Structure",
  partialDefinition: [
    { name: "Name", dataType: DataType.String, valueRank: -1 },
    { name: "Gear", dataType: gear.nodeId, valueRank: -1 },
    { name: "Limits", dataType: ua.resolveNodeId("Range"), valueRank: -1 },
    { name: "Times", dataType: DataType.Double, valueRank: 1 },
  ],
});
for (const name of ["Default Binary", "Default XML"]) {
  model.addObject({
    browseName: { name, namespaceIndex: 0 },
    typeDefinition: "DataTypeEncodingType",
    encodingOf: recipe,
  });
}
await ua.ensureDatatypeExtracted(space);
const bread = { name: "Bread", gear: 2, limits: { low: 1, high: 9 }, times: [1.5, 2] };
add("Recipe", "ExtensionObject", space.constructExtensionObject(recipe, bread), { dataType: recipe });

const many = model.addObject(named("Many"));
for (let index = 0; index < 50; index++) add(`Item${index}`, "Int32", index, { componentOf: many });

const argument = (name: string, dataType: UA.DataType) => ({ name, dataType, description: name });
const method = (name: string, inputs: ReturnType<typeof argument>[], outputs: typeof inputs, run: UA.MethodFunctorA) =>
  model.addMethod(plant, { browseName: name, nodeId: `s=${name}`, inputArguments: inputs, outputArguments: outputs })
    .bindMethod(run);
const answer = (...outputArguments: UA.VariantLike[]) =>
  Promise.resolve({ statusCode: StatusCodes.Good, outputArguments });

method(
  "Divide",
  [argument("dividend", DataType.Double), argument("divisor", DataType.Int16)],
  [argument("quotient", DataType.Double)],
  ([a, b], _context) =>
    b.value === 0
      ? Promise.resolve({ statusCode: StatusCodes.BadOutOfRange })
      : answer({ dataType: "Double", value: a.value / b.value }),
);
method(
  "WhoAmI",
  [],
  [argument("name", DataType.String)],
  (_inputs, context) => answer({ dataType: "String", value: context.getUserName() }),
);
method("Hang", [], [], (_inputs, _context) => new Promise(() => {}));

const node = (name: string) => model.findNode(`s=${name}`) as UA.UAVariable;
const scene = {
  ua,
  server,
  /** Trusts the applications that it has refused, and returns their thumbprints. */
  async trustRejected() {
    const paths = [...Deno.readDirSync(certificates.rejectedFolder)].map(({ name }) =>
      `${certificates.rejectedFolder}/${name}`
    );
    const all = paths.map((path) => new X509Certificate(Deno.readFileSync(path)));
    for (const { raw } of all) await certificates.trustCertificate(raw);
    return all.map(({ fingerprint }) => fingerprint.replaceAll(":", "").toLowerCase());
  },
  get: (name: string) => node(name).readValue().value.value,
  set: (name: string, value: unknown) =>
    node(name).setValueFromSource({ dataType: node(name).readValue().value.dataType, value }),
  raise(message: string, severity: number, type = "BaseEventType") {
    space.rootFolder.objects.server.raiseEvent(type, {
      message: { dataType: "LocalizedText", value: { text: message } },
      severity: { dataType: "UInt16", value: severity },
    });
  },
};

/** What a function gets in the server's process. */
export type Scene = typeof scene;

await server.start();
console.log(`\nready ${server.endpoints[0].port}`);
for await (const line of createInterface({ input: process.stdin })) {
  const { id, source, args } = JSON.parse(line);
  const plain = (_: string, value: unknown) => ArrayBuffer.isView(value) ? Array.from(value as Uint8Array) : value;
  const reply = await Promise.try(new Function(`return ${source}`)(), scene, ...args)
    .then((result) => ({ result }), (error) => ({ error: `${error.stack}` }));
  console.log(`\nreply ${id} ${JSON.stringify(reply, plain)}`);
}
process.exit(0);
