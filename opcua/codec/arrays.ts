import type { Reader } from "./reader.ts";
import { Int32, refuse } from "./scalars.ts";
import type { ArrayType, Matrix, MatrixType, Type } from "./type.ts";
import type { Writer } from "./writer.ts";

/** The type of an array of another. A null array decodes as an empty one. */
export function arrayOf<T>(element: Type<T>): ArrayType<T> {
  const name = `${element.name}[]`;
  return {
    kind: "array",
    name,
    dataTypeId: element.dataTypeId,
    element,
    encode(writer: Writer, values: T[]): void {
      if (!Array.isArray(values)) refuse(name, values);
      writer.int32(values.length);
      for (const value of values) element.encode(writer, value);
    },
    decode: (reader) => readElements(reader, element, reader.arrayLength(element)),
    create: () => [],
  };
}

/** The type of a structure's field that has two or more dimensions. */
export function matrixOf<T>(element: Type<T>): MatrixType<T> {
  const name = `${element.name}[,]`;
  const Dimensions = arrayOf(Int32);
  return {
    kind: "matrix",
    name,
    dataTypeId: element.dataTypeId,
    element,
    encode(writer: Writer, { dimensions, values }: Matrix<T>): void {
      Dimensions.encode(writer, dimensions);
      if (countOf(dimensions) !== values?.length) refuse(`${name} with dimensions ${dimensions}`, values);
      for (const value of values) element.encode(writer, value);
    },
    decode(reader: Reader): Matrix<T> {
      const dimensions = Dimensions.decode(reader);
      return { dimensions, values: readElements(reader, element, reader.checkCount(countOf(dimensions), element)) };
    },
    create: () => ({ dimensions: [], values: [] }),
  };
}

function countOf(dimensions: number[]): number {
  if (dimensions.length === 0 || dimensions.some((size) => size <= 0)) return 0;
  return dimensions.reduce((product, size) => product * size, 1);
}

function readElements<T>(reader: Reader, element: Type<T>, count: number): T[] {
  const values: T[] = [];
  while (values.length < count) values.push(element.decode(reader));
  return values;
}
