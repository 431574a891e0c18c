import type { FastifyRequest } from 'fastify';
import type { z } from 'zod';
import { invalidOption } from '../errors.js';
import { parseWith } from '../image/options/parse.js';
import { nearestNames } from '../image/options/suggest.js';
import type { Limits } from '../image/plan/limits.js';
import { optionsSchema } from '../image/plan/options.js';
import { checkOptions } from '../image/plan/preflight.js';

/** These routes store an image or find a stored one, and people expect them to resize it too. */
const STORE_ROUTE = /\/v1\/(images|renditions|tickets|uploads)\b/;
const SIZES_COME_FROM =
  'does not apply here. The sizes and formats of a stored image come from its preset, and any other from GET /v1/render/:id. For one image that is not stored, use POST /v1/transcode';

function meansTranscodeOption(name: string, own: string[]): boolean {
  if (nearestNames(name, own).length > 0) return false;
  return nearestNames(name, Object.keys(optionsSchema.shape)).length > 0;
}

/** Options as text, from the query and from form fields. */
export class GivenOptions<S extends z.ZodObject> {
  private readonly values = new Map<string, string>();

  constructor(
    private readonly request: FastifyRequest,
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
    const own = Object.keys(this.schema.shape);
    const unknown = this.names.find((name) => !own.includes(name));
    if (unknown && STORE_ROUTE.test(this.request.routeOptions.url ?? '') && meansTranscodeOption(unknown, own))
      throw invalidOption(unknown, SIZES_COME_FROM);
    const options = parseWith(this.schema, this.values);
    checkOptions(options, this.limits);
    return options;
  }
}
