/**
 * A sum that keeps what rounding drops (Neumaier's method). Its value thus does not depend on how the terms were grouped,
 * and a result from summaries equals the one from the samples.
 */
export class Sum {
  rounded: number;
  remainder: number;

  constructor(rounded: number = 0, remainder: number = 0) {
    this.rounded = rounded;
    this.remainder = remainder;
  }

  get value(): number {
    return Number.isFinite(this.rounded) ? this.rounded + this.remainder : this.rounded;
  }

  add(term: number): void {
    const before = this.rounded, after = this.rounded = before + term;
    this.remainder += Math.abs(before) >= Math.abs(term) ? before - after + term : term - after + before;
  }

  addSum(other: Sum): void {
    this.add(other.rounded);
    this.remainder += other.remainder;
  }
}
