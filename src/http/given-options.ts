import type { FastifyRequest } from 'fastify';
import type { z } from 'zod';
import { invalidOption } from '../errors.js';
import { parseWith } from '../image/options/parse.js';
import type { Limits } from '../image/plan/limits.js';
import { checkOptions } from '../image/plan/preflight.js';

/** Options as text, from the query and from form fields. */
export class GivenOptions<S extends z.ZodObject> {
  private readonly values = new Map<string, string>();

  constructor(
    request: FastifyRequest,
    private readonly schema: S,
    private readonly limits: Limits,
  ) {
    const start = request.url.indexOf('?');
    if (start >= 0) for (const [name, value] of new URLSearchParams(request.url.slice(start))) this.add(name, value);
  }

  add(name: string, value: string): void {
    if ((this.values.get(name) ?? value) !== value) throw invalidOption(name, 'is given twice, with different values');
    this.values.set(name, value);
  }

  get names(): string[] {
    return [...this.values.keys()];
  }

  get size(): number {
    return this.values.size;
  }

  parse(): z.output<S> {
    const options = parseWith(this.schema, this.values);
    checkOptions(options, this.limits);
    return options;
  }
}
