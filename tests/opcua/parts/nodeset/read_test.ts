import assert from "node:assert/strict";
import { unpack } from "../../../../opcua/codec/structure.ts";
import type { Structure } from "../../../../opcua/codec/type.ts";
import { TypeResolver } from "../../../../opcua/codec/type_resolver.ts";
import { NodeSetError } from "../../../../opcua/parts/nodeset/error.ts";
import { describeDataType, layered } from "../../../../opcua/parts/nodeset/model.ts";
import { parseNodeSet, STANDARD_URI } from "../../../../opcua/parts/nodeset/nodeset_file.ts";
import { readModel } from "../../../../opcua/parts/nodeset/read.ts";
import { MAX_NODESET_SIZE, textOf } from "../../../../opcua/parts/nodeset/source.ts";
import { standardModel } from "../../../../opcua/parts/nodeset/standard.ts";
import { writeNodeSet } from "../../../../opcua/parts/nodeset/write.ts";
import type { ExtensionObject, Variant } from "../../../../opcua/types/builtin.ts";
import { PreciseDate } from "../../../../opcua/types/date_time.ts";
import { nodeSetXml, pumpXml } from "../../../support/nodesets.ts";

const standard = standardModel([STANDARD_URI]);

/** Reads a file whose namespace 1 becomes 2. */
function read(xml: string, warnings: string[] = []) {
  const namespaceUris = [STANDARD_URI, "urn:app"];
  const warn = (text: string) => void warnings.push(text);
  return readModel([parseNodeSet(xml, "m.xml")], { namespaceUris, known: standard, warn });
}

/** Reads some elements, and checks that the model is the same once written and read again. */
function roundTrip(body: string) {
  const model = read(nodeSetXml(body));
  const again = read(writeNodeSet({
    nodes: layered(model, standard),
    nodeIds: [...model.nodes.keys()],
    namespaceUris: [STANDARD_URI, "urn:app", "urn:test"],
    modelUris: ["urn:test"],
  }));
  assert.deepEqual(again.nodes, model.nodes);
  assert.deepEqual(new Set(again.links), new Set(model.links));
  return model;
}

const variable = (value: string) =>
  `<UAVariable NodeId="ns=1;i=1" BrowseName="1:V"><Value>${value}</Value></UAVariable>`;
const dataType = (id: number, supertype: string, definition: string, attributes = "") =>
  `<UADataType NodeId="ns=1;i=${id}" BrowseName="1:T${id}" ${attributes}><References>` +
  `<Reference ReferenceType="i=45" IsForward="false">${supertype}</Reference></References>${definition}</UADataType>`;
const fields = (list: string, attributes = "") => `<Definition Name="T" ${attributes}>${list}</Definition>`;
const object = (typeId: string, body: string) =>
  `<TypeId><Identifier>${typeId}</Identifier></TypeId><Body>${body}</Body>`;

function structureIn(types: string, id: number, body: string) {
  const model = roundTrip(types + variable(`<ExtensionObject>${object(`ns=1;i=${id}`, body)}</ExtensionObject>`));
  const type = new TypeResolver((id) => describeDataType(layered(model, standard), id)).typeOf(`ns=2;i=${id}`);
  const packed = model.node("ns=2;i=1")!.value!.value as ExtensionObject;
  return { value: unpack(type as Structure, packed)!, hex: (packed.body as Uint8Array).toHex() };
}

Deno.test("nodes of all eight classes are read with their attributes, locales and permissions", () => {
  const model = roundTrip(`
    <UAObject NodeId="ns=1;i=1" BrowseName="1:A:B" EventNotifier="5" WriteMask="96" AccessRestrictions="2">
      <DisplayName Locale="en">Tank &amp; &lt;lid&gt;</DisplayName><DisplayName Locale="de">Behälter</DisplayName>
      <Description><![CDATA[a <b>
c]]></Description>
      <RolePermissions><RolePermission Permissions="97">i=15680</RolePermission></RolePermissions>
    </UAObject>
    <UAVariable NodeId="ns=1;s=V;x" BrowseName="0:7:V" DataType="i=11" ValueRank="2" ArrayDimensions="2,3"
      AccessLevel="3" MinimumSamplingInterval="0.5" Historizing="true" HasNoPermissions="true"/>
    <UAMethod NodeId="ns=1;g=72962B91-FA75-4AE6-8D28-B404DC7DAF63" BrowseName="1:M" Executable="false"/>
    <UAView NodeId="ns=1;b=AQI=" BrowseName="1:W" ContainsNoLoops="1"/>
    <UAObjectType NodeId="nsu=urn:test;i=5" BrowseName="1:OT" IsAbstract="true"/>
    <UAVariableType NodeId="ns=1;i=6" BrowseName="1:VT" ValueRank="-2"><Value><Byte>7</Byte></Value></UAVariableType>
    <UAReferenceType NodeId="ns=1;i=7" BrowseName="1:R" Symmetric="true"><InverseName>Back</InverseName></UAReferenceType>
    ${dataType(8, "i=11", "")}`);
  const name = (name: string) => ({ namespace: 2, name });
  assert.deepEqual([...model.nodes.values()], [
    {
      nodeId: "ns=2;i=1",
      nodeClass: 1,
      browseName: name("A:B"),
      eventNotifier: 5,
      writeMask: 96,
      accessRestrictions: 2,
      displayName: [{ locale: "en", text: "Tank & <lid>" }, { locale: "de", text: "Behälter" }],
      description: [{ text: "a <b>\nc" }],
      rolePermissions: [{ roleId: "i=15680", permissions: 97 }],
    },
    {
      nodeId: "ns=2;s=V;x",
      nodeClass: 2,
      browseName: { namespace: 0, name: "7:V" },
      dataType: "i=11",
      valueRank: 2,
      arrayDimensions: [2, 3],
      accessLevel: 3,
      minimumSamplingInterval: 0.5,
      historizing: true,
      rolePermissions: [],
    },
    { nodeId: "ns=2;g=72962b91-fa75-4ae6-8d28-b404dc7daf63", nodeClass: 4, browseName: name("M"), executable: false },
    { nodeId: "ns=2;b=AQI=", nodeClass: 128, browseName: name("W"), containsNoLoops: true },
    { nodeId: "ns=2;i=5", nodeClass: 8, browseName: name("OT"), isAbstract: true },
    { nodeId: "ns=2;i=6", nodeClass: 16, browseName: name("VT"), valueRank: -2, value: { type: "Byte", value: 7 } },
    { nodeId: "ns=2;i=7", nodeClass: 32, browseName: name("R"), symmetric: true, inverseName: [{ text: "Back" }] },
    { nodeId: "ns=2;i=8", nodeClass: 64, browseName: name("T8") },
  ]);
});

Deno.test("values of every built-in type are read, with their namespaces moved, and written back", () => {
  const guid = "72962b91-fa75-4ae6-8d28-b404dc7daf63";
  const noon = Date.UTC(2024, 1, 29, 12);
  const cases: [string, string, unknown][] = [
    ["Boolean", " True ", true],
    ["SByte", "-128", -128],
    ["Byte", "+255", 255],
    ["Int16", "-32768", -32768],
    ["UInt16", "", 0],
    ["Int32", "Running_3", 3],
    ["UInt32", "4294967295", 4294967295],
    ["Int64", "-9223372036854775808", -(2n ** 63n)],
    ["UInt64", "18446744073709551615", 2n ** 64n - 1n],
    ["Float", "-INF", -Infinity],
    ["Double", "NaN", NaN],
    ["Double", "-0", -0],
    ["Double", "1.5E-7", 1.5e-7],
    ["String", ' a&#13;\n\t"b" ', ' a\r\n\t"b" '],
    ["DateTime", "2024-02-29T13:00:00.0010002+01:00", new PreciseDate(noon + 1, 2)],
    ["DateTime", "2024-02-29T12:00:00", new Date(noon)],
    ["DateTime", "0001-01-01T00:00:00Z", new Date("1601-01-01T00:00:00Z")],
    ["Guid", `<String>${guid.toUpperCase()}</String>`, guid],
    ["ByteString", "AQ\n  ID", Uint8Array.of(1, 2, 3)],
    ["XmlElement", '<a b="1">c</a>', '<a b="1">c</a>'],
    ["XmlElement", "&lt;open", "<open"],
    ["NodeId", "<Identifier>ns=1;s=A</Identifier>", "ns=2;s=A"],
    ["ExpandedNodeId", "<Identifier>svr=1;nsu=urn:far;i=1</Identifier>", "svr=1;nsu=urn:far;i=1"],
    ["StatusCode", "<Code>2147483648</Code>", 0x80000000],
    ["QualifiedName", "<NamespaceIndex>1</NamespaceIndex><Name>N</Name>", { namespace: 2, name: "N" }],
    ["QualifiedName", "<Name>N</Name>", { namespace: 0, name: "N" }],
    ["LocalizedText", "<Locale>de</Locale><Text>Aus</Text>", { locale: "de", text: "Aus" }],
    ["LocalizedText", "<Locale/><Text>Off</Text>", { text: "Off" }],
    ["ExtensionObject", object("ns=1;i=9", "<ByteString>AQ==</ByteString>"), {
      typeId: "ns=2;i=9",
      body: Uint8Array.of(1),
    }],
    ["DataValue", "<Value><Value><Byte>1</Byte></Value></Value><StatusCode><Code>1</Code></StatusCode>", {
      value: { type: "Byte", value: 1 },
      status: 1,
    }],
    ["DiagnosticInfo", "<InnerDiagnosticInfo><Locale>2</Locale></InnerDiagnosticInfo>", {
      innerDiagnosticInfo: { locale: 2 },
    }],
  ];
  const valueOf = (xml: string) => roundTrip(variable(xml)).node("ns=2;i=1")!.value;
  for (const [type, content, value] of cases) {
    const xml = `<${type}>${content}</${type}>`;
    assert.deepEqual(valueOf(xml), { type, value }, xml);
    assert.deepEqual(valueOf(`<ListOf${type}>${xml}${xml}</ListOf${type}>`), { type, value: [value, value] }, xml);
  }
  const one: Variant = { type: "Byte", value: 1 };
  assert.deepEqual(valueOf("<ListOfVariant><Variant><Value><Byte>1</Byte></Value></Variant></ListOfVariant>")!.value, [
    one,
  ]);
  assert.deepEqual(valueOf('<ListOfString><String xsi:nil="true"/><String/></ListOfString>')!.value, [null, ""]);
  assert.deepEqual(
    valueOf(`<Matrix><Dimensions><Int32>2</Int32><Int32>1</Int32></Dimensions>
      <Elements><Byte>1</Byte><Byte>2</Byte></Elements></Matrix>`),
    { type: "Byte", value: [1, 2], dimensions: [2, 1] },
  );
  assert.equal(valueOf(""), undefined);
});

Deno.test("a structure inherits fields and optional bits, whichever of the two types comes first", () => {
  const base = dataType(10, "i=22", fields('<Field Name="A" DataType="i=3" IsOptional="true"/>'));
  const derived = dataType(11, "ns=1;i=10", fields('<Field Name="B C" DataType="i=5" IsOptional="true"/>'));
  assert.deepEqual(structureIn(derived + base, 11, "<T><B_C>7</B_C></T>"), {
    value: { "b C": 7 },
    hex: "020000000700",
  });
});

Deno.test("an old file that repeats inherited fields does not get them twice", () => {
  const a = '<Field Name="A" DataType="i=3"/>';
  const types = dataType(10, "i=22", fields(a)) +
    dataType(11, "ns=1;i=10", fields(`${a}<Field Name="B" DataType="i=3"/>`));
  assert.equal(structureIn(types, 11, "<T><A>1</A><B>2</B></T>").hex, "0102");
});

Deno.test("unions, matrices, enumerations, option sets and fields that allow subtypes get their binary form", () => {
  const union = dataType(10, "i=12756", fields('<Field Name="A" DataType="i=3"/><Field Name="B" DataType="i=12"/>'));
  assert.equal(structureIn(union, 10, "<T><SwitchField>2</SwitchField><A>0</A><B>x</B></T>").hex, "020000000100000078");
  assert.equal(structureIn(union, 10, "<T><A>9</A></T>").hex, "0100000009");
  assert.equal(structureIn(union, 10, "<T/>").hex, "00000000");

  const matrix = dataType(10, "i=22", fields('<Field Name="M" DataType="i=3" ValueRank="2"/>'));
  const cells =
    "<Dimensions><Int32>1</Int32><Int32>2</Int32></Dimensions><Elements><Byte>5</Byte><Byte>6</Byte></Elements>";
  assert.equal(structureIn(matrix, 10, `<T><M>${cells}</M></T>`).hex, "0200000001000000020000000506");

  const states = dataType(10, "i=22", fields('<Field Name="S" DataType="i=852" ValueRank="1"/>'));
  const items = "<ServerState>Failed_1</ServerState><ServerState>Test</ServerState><ServerState>7</ServerState>";
  assert.deepEqual(structureIn(states, 10, `<T><S>${items}</S></T>`).value, { s: [1, 5, 7] });

  const bits = dataType(10, "i=12755", fields('<Field Name="Hot" Value="0"/>', 'IsOptionSet="true"'));
  assert.equal(
    structureIn(bits, 10, "<T><Value>AQ==</Value><ValidBits>Aw==</ValidBits></T>").hex,
    "01000000010100000003",
  );

  const open = dataType(10, "i=22", fields('<Field Name="R" DataType="i=8912" AllowSubTypes="true"/>'));
  const zone = object("i=8913", "<TimeZoneDataType><Offset>60</Offset></TimeZoneDataType>");
  assert.equal(structureIn(open, 10, `<T><R>${zone}</R></T>`).hex, "0100d52201030000003c0000");
});

Deno.test("a structure with no definition keeps its value as XML", () => {
  const value = variable(`<ExtensionObject>${object("ns=1;i=10", "<T><A>1</A></T>")}</ExtensionObject>`);
  const node = roundTrip(dataType(10, "i=22", "") + value).node("ns=2;i=1")!;
  assert.deepEqual(node.value!.value, { typeId: "ns=2;i=10", body: "<T><A>1</A></T>" });
});

Deno.test("a model's permissions are the default of its nodes", () => {
  const model = read(nodeSetXml(`<Models><Model ModelUri="urn:test" AccessRestrictions="2">
    <RolePermissions><RolePermission Permissions="1">i=15644</RolePermission></RolePermissions></Model></Models>
    <UAObject NodeId="ns=1;i=1" BrowseName="A"/><UAObject NodeId="ns=1;i=2" BrowseName="B" AccessRestrictions="0"/>`));
  assert.deepEqual([...model.nodes.values()].map((node) => node.accessRestrictions), [2, 0]);
  assert.deepEqual(model.node("ns=2;i=2")!.rolePermissions, [{ roleId: "i=15644", permissions: 1 }]);
});

Deno.test("each mistake is named with its file and line", () => {
  const node = (attributes: string, content = "") => `<UAVariable ${attributes}>${content}</UAVariable>`;
  const named = 'NodeId="ns=1;i=1" BrowseName="V"';
  const link = (attributes: string, id: string) =>
    node(named, `<References><Reference ${attributes}>${id}</Reference></References>`);
  const range = (body: string) => variable(`<ExtensionObject>${object("i=885", body)}</ExtensionObject>`);
  const cases: [string, RegExp][] = [
    ["<UAObject></UAObjekt>", /not well-formed XML: unexpected close tag/],
    ["<UAObjekt/>", /"UAObjekt" is not an element/],
    [variable("<String>&unknown;</String>"), /undefined entity/],
    [variable("<a>".repeat(200)), /nested more than 100 deep/],
    [node('BrowseName="V"'), /<UAVariable> needs the attribute NodeId/],
    [node('NodeId="ns=1;i=x" BrowseName="V"'), /"ns=1;i=x" is not a NodeId: i= needs a number/],
    [node('NodeId="i=0" BrowseName="V"'), /null NodeId/],
    [node('NodeId="svr=1;i=1" BrowseName="V"'), /on another server/],
    [node('NodeId="ns=2;i=1" BrowseName="V"'), /namespace index 2 is not in <NamespaceUris>, which has 1/],
    [node('NodeId="i=85" BrowseName="V"'), /"i=85" of .* is the id of another node already: "Objects"/],
    [node(named) + node(named), /"i=1" of "urn:test" is defined already, at m.xml:2/],
    [node(`${named} DataType="Doubel"`), /"Doubel" is neither a NodeId, nor in <Aliases>, nor a standard type/],
    [node(`${named} DataType="i=85"`), /is not a DataType/],
    [node(`${named} DataType="ns=1;i=9"`), /there is no node "i=9" of "urn:test"/],
    [node(`${named} Historizing="yes"`), /expected true or false, but found "yes"/],
    [node(`${named} ArrayDimensions="2;3"`), /expected a whole number/],
    [link('ReferenceType="i=58"', "i=85"), /is not a ReferenceType/],
    [link('ReferenceType="i=40"', "ns=1;i=9"), /there is no node "i=9"/],
    [link('ReferenceType="i=47" IsForward="false"', "ns=1;i=9"), /there is no node "i=9"/],
    [variable("5"), /expected an element that names the type/],
    [variable("<Real>5</Real>"), /expected a built-in type, but found "Real"/],
    [variable("<Byte>256</Byte>"), /a whole number from 0 to 255, but found "256"/],
    [variable("<Int32>1_000</Int32>"), /expected a whole number/],
    [variable("<Double>1,5</Double>"), /a number such as 1.5, but found "1,5"/],
    [variable("<DateTime>2023-02-30T00:00:00Z</DateTime>"), /expected a time/],
    [variable("<ByteString>*</ByteString>"), /expected base 64/],
    [variable("<Guid><String>1</String></Guid>"), /expected a Guid/],
    [variable("<Boolean>\u009b31m</Boolean>"), /found "\\u009b31m"/],
    [variable("<Matrix><Elements><Byte>1</Byte></Elements></Matrix>"), /1 values cannot have the dimensions \[\]/],
    [range("<Range><Lo>1</Lo></Range>"), /the structure "Range" has no field "Lo"/],
    [variable(`<ExtensionObject>${object("i=85", "<R/>")}</ExtensionObject>`), /neither a data type nor an encoding/],
    [dataType(10, "ns=1;i=10", ""), /needs HasSubtype references that lead to BaseDataType/],
    [dataType(10, "i=22", fields('<Field Name="A" DataType="ns=1;i=9"/>')), /there is no node "i=9"/],
    [dataType(10, "i=22", fields('<Field Name="A" DataType="ns=1;i=10"/>')), /"T10" contains itself/],
    [
      dataType(10, "i=22", fields('<Field Name="A" IsOptional="true"/><Field Name="B" AllowSubTypes="true"/>')),
      /both optional and AllowSubTypes/,
    ],
    [dataType(10, "i=22", fields('<Field Name="A" IsOptional="true"/>'.repeat(33))), /more than 32 optional fields/],
  ];
  for (const [body, cause] of cases) {
    assert.throws(() => read(nodeSetXml(body)), {
      name: "NodeSetError",
      message: new RegExp(`^m.xml:2: .*${cause.source}`),
    }, body);
  }
  assert.throws(() => read("\n\n<html/>"), /m.xml:3: this is not a NodeSet2 file: its root is "html"/);
  assert.throws(() => read(""), /m.xml:1: this is not well-formed XML/);
});

Deno.test("a reference that leads nowhere is left out with a warning", () => {
  const warnings: string[] = [];
  const references = '<References><Reference ReferenceType="i=35">ns=1;i=9</Reference></References>';
  const model = read(nodeSetXml(`<UAObject NodeId="ns=1;i=1" BrowseName="A">${references}</UAObject>`), warnings);
  assert.deepEqual(model.links, []);
  assert.deepEqual(warnings, ['m.xml:2: left out a reference to "i=9" of "urn:test": there is no such node']);
});

Deno.test("a file as people save it reads like a clean one", () => {
  const xml = pumpXml();
  const utf8 = (text: string) => new TextEncoder().encode(text);
  const latin1 = (text: string) => Uint8Array.from(text, (character) => character.charCodeAt(0));
  const forms = [
    utf8(`\ufeff${xml.replaceAll("\n", "\r\n")}`),
    utf8(`\n  ${xml}`),
    new Uint8Array(Uint16Array.from(`\ufeff${xml}`, (character) => character.charCodeAt(0)).buffer),
    latin1(xml.replace("utf-8", "ISO-8859-1")),
    utf8(xml.replace("utf-8", "windows-1252")),
  ];
  for (const content of forms) assert.deepEqual(read(textOf({ name: "m.xml", content })).nodes, read(xml).nodes);
  const refusal = (content: Uint8Array) => () => textOf({ name: "m.xml", content });
  assert.throws(refusal(latin1(xml)), { name: "NodeSetError", message: /^m.xml:49: .*save the file as UTF-8/ });
  assert.throws(refusal(latin1(xml.replace("utf-8", "klingon"))), /cannot be read as "klingon"/);
  assert.throws(refusal(Uint8Array.of(80, 75, 3, 4, 0, 0)), NodeSetError);
  assert.throws(refusal(new Uint8Array(MAX_NODESET_SIZE + 1)), /larger than the limit/);
});

const valueOf = (xml: string, warnings: string[] = []) => read(nodeSetXml(xml), warnings).node("ns=2;i=1")!.value;

Deno.test("standard types need no aliases, and a file's own alias comes first", () => {
  const node = `<UAVariable NodeId="ns=1;i=1" BrowseName="V" DataType="Duration">
    <References><Reference ReferenceType="Organizes" IsForward="false">i=85</Reference></References></UAVariable>`;
  const model = read(nodeSetXml(node));
  assert.deepEqual([model.node("ns=2;i=1")!.dataType, model.links[0].type], ["i=290", "i=35"]);
  const aliased = read(nodeSetXml(`<Aliases><Alias Alias="Duration">i=11</Alias></Aliases>${node}`));
  assert.equal(aliased.node("ns=2;i=1")!.dataType, "i=11");
});

Deno.test("a time is read in the forms that exporters write", () => {
  for (
    const text of [
      "2026-03-04 05:06:00+00:00",
      "2026-03-04 05:06:00",
      "2026-03-04T07:06:00+0200",
      "2026-03-04t05:06z",
      "2026-03-04 04:06:00.000000 -01",
    ]
  ) {
    assert.deepEqual(valueOf(variable(`<DateTime>${text}</DateTime>`))!.value, new Date("2026-03-04T05:06:00Z"), text);
  }
});

Deno.test("a union's value that fits several fields is left out, with a warning", () => {
  const union = dataType(10, "i=12756", fields('<Field Name="A" DataType="i=6"/><Field Name="B" DataType="i=12"/>'));
  const warnings: string[] = [];
  const value = `<ExtensionObject>${object("ns=1;i=10", "<T><Value>5</Value></T>")}</ExtensionObject>`;
  assert.equal(valueOf(union + variable(value), warnings), undefined);
  assert.deepEqual(warnings, ['m.xml:2: left out a value: it does not say which field of the union "T10" it holds']);
});

Deno.test("a reference to another server, or from a missing second parent, is left out with a warning", () => {
  const warnings: string[] = [];
  const references = ["svu=urn:other;i=5", "svr=1;i=5", "ns=1;i=9", "i=85"]
    .map((id) => `<Reference ReferenceType="i=35" IsForward="false">${id}</Reference>`).join("");
  const model = read(
    nodeSetXml(`<UAObject NodeId="ns=1;i=1" BrowseName="A"><References>${references}</References></UAObject>`),
    warnings,
  );
  assert.deepEqual(model.links, [{ source: "i=85", type: "i=35", target: "ns=2;i=1" }]);
  assert.deepEqual(warnings.map((text) => text.split(": ").at(-1)), [
    "it is on another server",
    "it is on another server",
    "there is no such node",
  ]);
});

Deno.test("a small file that would make much work is refused by a limit", () => {
  const times = (count: number, make: (index: number) => string) =>
    Array.from({ length: count }, (_, i) => make(i)).join("");
  const wide = dataType(10, "i=22", fields(times(5000, (i) => `<Field Name="F${i}" DataType="i=1"/>`)));
  const list = dataType(11, "i=22", fields('<Field Name="L" DataType="ns=1;i=10" ValueRank="1"/>'));
  const cases: [string, RegExp][] = [
    [times(300, (i) => dataType(i + 11, i ? `ns=1;i=${i + 10}` : "i=6", "")), /256 supertypes/],
    [wide + times(220, (i) => dataType(i + 11, "ns=1;i=10", "")), /1,048,576 fields in all structures/],
    [
      wide + list +
      variable(`<ExtensionObject>${object("ns=1;i=11", `<T><L>${"<T/>".repeat(500)}</L></T>`)}</ExtensionObject>`),
      /4,194,304 fields in all values/,
    ],
    [times(1001, (i) => `<UAObject NodeId="nsu=urn:${i};i=1" BrowseName="A"/>`), /1,000 namespaces/],
  ];
  for (const [body, limit] of cases) assert.throws(() => read(nodeSetXml(body)), limit);
});
