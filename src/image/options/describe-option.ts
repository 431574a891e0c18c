import { z } from 'zod';
import type { ValueFacts } from './values.js';

/** What an option takes, in words and as JSON Schema, for the API description, the command line and the manual. */
export function describeOption(option: z.ZodType): ValueFacts {
  let inner = option;
  while (!inner.meta()?.expected && 'unwrap' in inner) inner = (inner as z.ZodOptional<z.ZodType>).unwrap();
  const { expected = 'text', schema = { type: 'string' } } = (inner.meta() ?? {}) as Partial<ValueFacts>;
  const given = option instanceof z.ZodDefault || option instanceof z.ZodPrefault ? option.def.defaultValue : undefined;
  return {
    expected,
    schema: { ...schema, default: given === undefined || schema.type !== 'string' ? given : String(given) },
  };
}
