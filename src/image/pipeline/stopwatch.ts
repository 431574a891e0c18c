/** Splits time between stages that run interleaved, as a streaming pipeline's do. */
export class Stopwatch {
  readonly milliseconds: Record<string, number> = {};
  private since = performance.now();

  constructor(private stage: string) {}

  /** Gives the stage that was running. */
  switchTo(stage: string): string {
    const previous = this.stage;
    const now = performance.now();
    this.milliseconds[previous] = (this.milliseconds[previous] ?? 0) + now - this.since;
    this.stage = stage;
    this.since = now;
    return previous;
  }

  /** The time that `items` takes to make each item counts as `stage`. */
  *charge<T>(stage: string, items: Iterable<T>): Generator<T> {
    let outer = this.switchTo(stage);
    for (const item of items) {
      this.switchTo(outer);
      yield item;
      outer = this.switchTo(stage);
    }
    this.switchTo(outer);
  }

  stop(): Record<string, number> {
    this.switchTo(this.stage);
    return this.milliseconds;
  }
}

export function sumOfStages(parts: Record<string, number>[]): Record<string, number> {
  const sums: Record<string, number> = {};
  for (const [stage, ms] of parts.flatMap(Object.entries<number>)) sums[stage] = (sums[stage] ?? 0) + ms;
  return sums;
}
