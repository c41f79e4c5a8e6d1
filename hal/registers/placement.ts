/** Which end of a number comes first. */
export type ByteOrder = "little" | "big";

/** A run of bits in a number. Bit 0 is the least significant. */
export interface Bits {
  readonly first: number;
  readonly count: number;
}

/**
 * Where a value lives in a device, and how it is coded. Reading takes `width` bytes in `byteOrder`, keeps `bits`,
 * applies `invert`, then `signed`, and gives raw × `scale` + `offset`. A Boolean is true when that is not 0.
 */
export interface Placement {
  readonly address: number;
  /** Where writes go, when that is not `address`. */
  readonly writeAddress?: number;
  /** The bus's address space; 0 unless given. */
  readonly space?: number;
  /** Bytes in the register, 1 to 8; of an array, in each element; of a text, in all of it. */
  readonly width: number;
  /** Little unless given. */
  readonly byteOrder?: ByteOrder;
  /** For a value of several words: their size, and which comes first. `byteOrder` then holds within each word. */
  readonly words?: { readonly bytes: number; readonly order: ByteOrder };
  /** An IEEE 754 number of 4 or 8 bytes, and not a whole one. */
  readonly float?: boolean;
  /** The codes by which the device says that it has no reading, before the sign is applied. Up to 4 bytes. */
  readonly noReading?: readonly number[];
  /** Of a register of up to 4 bytes. All of them unless given. A write keeps the register's other bits. */
  readonly bits?: Bits;
  /** Flips each bit of a number. A Boolean is negated as a whole, however many bits hold it. */
  readonly invert?: boolean;
  /** Two's complement. */
  readonly signed?: boolean;
  readonly scale?: number;
  readonly offset?: number;
  /** Of an array, how many elements the device has, when that is not all. They follow one another with no gaps. */
  readonly count?: number;
}
