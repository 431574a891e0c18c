import { tooComplex } from '../../errors.js';

/** An ordinary file takes fewer steps than this in all, and so never meets the clock. */
const STEPS_PER_CLOCK_CHECK = 1024;
const OUT_OF_TIME = new Error('The parser ran out of time');

// Parsers are synchronous, so these belong to one of them at a time.
let deadline = Infinity;
let untilClockCheck = STEPS_PER_CLOCK_CHECK;

/** Runs `parse`, but gives up and returns undefined if it is still spending budgets after `ms`. */
export function unlessSlowerThan<T>(ms: number, parse: () => T): T | undefined {
  deadline = performance.now() + ms;
  untilClockCheck = STEPS_PER_CLOCK_CHECK;
  try {
    return parse();
  } catch (error) {
    if (error === OUT_OF_TIME) return undefined;
    throw error;
  } finally {
    deadline = Infinity;
  }
}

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
    if (--untilClockCheck > 0) return;
    untilClockCheck = STEPS_PER_CLOCK_CHECK;
    if (performance.now() > deadline) throw OUT_OF_TIME;
  }
}
