import { z } from 'zod';

/**
 * Is typed and documented as one of `values`, but lets any text through. A stored record may have been written by a later
 * release, which knows more formats and codes.
 */
export function openEnum<Value extends string>(values: readonly Value[]): z.ZodType<Value, Value> {
  return z.string().meta({ enum: values }) as unknown as z.ZodType<Value, Value>;
}
