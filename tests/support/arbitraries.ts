// Random values of any type, in the one spelling that every encoding gives back.
import * as fc from "fast-check";
import { builtinNamed } from "../../opcua/codec/composites.ts";
import { Decimal } from "../../opcua/codec/decimal.ts";
import { standardTypes } from "../../opcua/codec/standard.ts";
import { pack } from "../../opcua/codec/structure.ts";
import type { ArrayType, Enumeration, MatrixType, Structure, Type } from "../../opcua/codec/type.ts";
import { BUILTIN_NAMES, type BuiltinName } from "../../opcua/types/builtin.ts";
import { dateFromTicks } from "../../opcua/types/date_time.ts";
import { EUInformation, KeyValuePair, Range, RelativePath } from "../../opcua/codec/generated/structures.ts";
import { formatNodeId, type NodeIdParts } from "../../opcua/types/node_id.ts";

/** Every built-in and standard type, once. */
export const ALL_TYPES = [...standardTypes()].filter(([name, type]) => name === type.name).map(([, type]) => type);

type Any = fc.Arbitrary<unknown>;

const whole = (min: number, max: number) => fc.oneof(fc.integer({ min, max }), fc.constantFrom(min, max, 0, 1));
const sparse = (fields: Record<string, Any>) => fc.record(fields, { requiredKeys: [], noNullPrototype: true });
const record = <T>(fields: { [Key in keyof T]: fc.Arbitrary<T[Key]> }) => fc.record(fields, { noNullPrototype: true });
const list = (element: Any) => fc.array(element, { maxLength: 3 });

/**
 * Makes arbitraries for types. `tame` leaves out what other stacks change as they read it: empty and null texts, unknown
 * statuses and structures, times finer than a millisecond or at the ends of their range, and numbers that JSON lacks.
 */
export function arbitraries({ tame = false } = {}) {
  const wild = <T>(...more: fc.Arbitrary<T>[]) => tame ? [] : more;
  const minLength = tame ? 1 : 0;
  const made = new Map<string, Any>();
  const text = fc.oneof(
    fc.string({ unit: "binary", minLength, maxLength: 6 }),
    fc.string({ minLength, maxLength: 12 }),
    ...wild(fc.constantFrom("", "3:x", "nsu=a;b", "NaN", '"\\\n')),
  );
  const bytes = fc.uint8Array({ minLength, maxLength: 8 });
  const guid = fc.uint8Array({ minLength: 16, maxLength: 16 })
    .map((each) => each.toHex().replace(/(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-"));
  const time = tame
    ? fc.date({ min: new Date("1970-01-02"), max: new Date("2200-01-01"), noInvalidDate: true })
    : fc.bigInt(10_000n, 2_650_467_743_989_999_999n).map(dateFromTicks);
  const real = (all: fc.Arbitrary<number>) =>
    tame
      ? all.filter((each) => Number.isFinite(each) && each !== 0)
      : fc.oneof(all, fc.constantFrom(0, -0, NaN, Infinity, -Infinity));
  const parts = fc.tuple(
    whole(0, 65535),
    fc.oneof(
      fc.oneof(whole(0, 255), whole(0, 65535), whole(0, 2 ** 32 - 1)).filter((number) => number >= minLength).map((
        number,
      ) => ["i", `${number}`]),
      text.map((name) => ["s", name]),
      guid.map((each) => ["g", each]),
      bytes.map((each) => ["b", each.toBase64()]),
    ),
  ).map(([namespace, [kind, identifier]]) => ({ namespace, kind, identifier }) as NodeIdParts);
  const status = fc.oneof(
    fc.constantFrom(0x80340000, 0x40900000, 0x002f0000),
    ...wild(fc.integer({ min: 1, max: 2 ** 32 - 1 })),
  );
  const int32 = whole(-(2 ** 31), 2 ** 31 - 1);
  const shaped = (element: Any) =>
    fc.array(fc.integer({ min: 1, max: 2 }), { minLength: 2, maxLength: 3 }).chain((dimensions) => {
      const count = dimensions.reduce((a, b) => a * b);
      return fc.array(element, { minLength: count, maxLength: count }).map((values) => ({ dimensions, values }));
    });

  function variant(depth: number): Any {
    const names = BUILTIN_NAMES.slice(1, depth > 0 ? undefined : 22) as BuiltinName[];
    return fc.constantFrom(...names).chain((type): Any => {
      const element = valuesOf(builtinNamed(type), depth - 1);
      return fc.oneof(
        ...type === "Variant" ? [] : [element.map((value) => ({ type, value }))],
        list(element).map((value) => ({ type, value })),
        shaped(element).map(({ values, dimensions }) => ({ type, value: values, dimensions })),
      );
    });
  }

  function extensionObject(depth: number): Any {
    const known = [Range, EUInformation, RelativePath, ...depth > 0 ? [KeyValuePair] : []] as unknown as Structure[];
    return fc.oneof(
      ...wild<unknown>(
        fc.constant(null),
        record({ typeId: fc.constant("ns=7;s=Own"), body: fc.oneof(bytes, text, fc.constant(null)) }),
      ),
      fc.constantFrom(...known).chain((type) => valuesOf(type, depth - 1).map((value) => pack(type, value as never))),
    );
  }

  const builtins: Record<BuiltinName, (depth: number) => Any> = {
    Boolean: () => fc.boolean(),
    SByte: () => whole(-128, 127),
    Byte: () => whole(0, 255),
    Int16: () => whole(-32768, 32767),
    UInt16: () => whole(0, 65535),
    Int32: () => int32,
    UInt32: () => whole(0, 2 ** 32 - 1),
    Int64: () => fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
    UInt64: () => fc.bigInt(0n, 2n ** 64n - 1n),
    Float: () => real(fc.float()),
    Double: () => real(fc.double()),
    String: () => fc.oneof(text, ...wild(fc.constant(null))),
    DateTime: () => fc.oneof(time, ...wild(fc.constantFrom(0n, 2n ** 63n - 1n).map(dateFromTicks))),
    Guid: () => fc.oneof(guid, ...wild(fc.constant("00000000-0000-0000-0000-000000000000"))),
    ByteString: () => fc.oneof(bytes, ...wild(fc.constant(null))),
    XmlElement: () => fc.oneof(text, ...wild(fc.constant(null))),
    NodeId: () => parts.map(formatNodeId),
    ExpandedNodeId: () =>
      tame
        ? parts.map(formatNodeId)
        : fc.tuple(parts, fc.constantFrom(undefined, "urn:a", "http://x/a;b%"), whole(0, 2 ** 32 - 1))
          .map(([each, namespaceUri, serverIndex]) => formatNodeId({ ...each, namespaceUri, serverIndex })),
    StatusCode: () => fc.oneof(fc.constant(0), status),
    QualifiedName: () =>
      fc.oneof(record({ namespace: whole(0, 65535), name: text }), ...wild(fc.constant({ namespace: 0, name: null }))),
    LocalizedText: () => tame ? record({ locale: text, text }) : sparse({ locale: text, text }),
    ExtensionObject: extensionObject,
    DataValue: (depth) => {
      const picoseconds = fc.integer({ min: 1, max: 9999 });
      const finer = !tame && { sourcePicoseconds: picoseconds, serverPicoseconds: picoseconds };
      return sparse({ value: variant(depth), status, sourceTimestamp: time, serverTimestamp: time, ...finer });
    },
    Variant: (depth) =>
      fc.oneof({ weight: 1, arbitrary: fc.constant({ type: "Null", value: null }) }, {
        weight: 9,
        arbitrary: variant(depth),
      }),
    DiagnosticInfo: (depth) => {
      const index = whole(0, 1000);
      const inner = depth > 0 && { innerDiagnosticInfo: valuesOf(builtinNamed("DiagnosticInfo"), depth - 1) };
      const indices = { symbolicId: index, namespaceUri: index, locale: index, localizedText: index };
      return sparse({ ...indices, additionalInfo: text, innerStatusCode: status, ...inner });
    },
  };

  function make(type: Type, depth: number): Any {
    if (type === Decimal) return record({ scale: whole(-32768, 32767), value: fc.bigInt().map(String) });
    if (type.kind === "builtin") return builtins[type.name as BuiltinName](depth);
    if (type.kind === "enumeration") return fc.constantFrom(...Object.values((type as Enumeration).members));
    if (type.kind === "matrix") return shaped(valuesOf((type as MatrixType).element, depth));
    if (type.kind === "array") {
      return depth < 0 ? fc.constant([]) : list(valuesOf((type as ArrayType).element, depth - 1));
    }
    const { fields, isUnion } = type as Structure;
    const members = Object.fromEntries(fields.map(({ key, type }) => [key, valuesOf(type, depth)]));
    if (isUnion) return fc.oneof(fc.constant({}), ...fields.map(({ key }) => record({ [key]: members[key] })));
    return fc.record(members, {
      requiredKeys: fields.filter((f) => !f.optional).map((f) => f.key),
      noNullPrototype: true,
    });
  }

  function valuesOf(type: Type, depth = 2): Any {
    const optionBits = Object.values(type).filter((each) => typeof each === "number");
    if (type.kind === "builtin" && optionBits.length > 0) return fc.constantFrom(...optionBits);
    const key = `${type.name} ${Math.max(depth, -1)}`;
    if (!made.has(key)) made.set(key, make(type, depth));
    return made.get(key)!;
  }
  return valuesOf;
}
