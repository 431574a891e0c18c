import { tooComplex } from '../errors.js';

/** Bounds a loop whose length a file controls. */
export class Budget {
  private spent = 0;

  /** `what` is a plural noun for the message, such as "PNG chunks". */
  constructor(
    private readonly what: string,
    private readonly limit: number,
  ) {}

  spend(steps = 1): void {
    this.spent += steps;
    if (this.spent > this.limit) throw tooComplex(this.what, this.limit, this.spent);
  }
}
