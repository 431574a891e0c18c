import { z } from 'zod';
import type { ValueDescription } from './values.js';

/** What an option takes, in words and as JSON Schema, for the API description, the command line and the manual. */
export function describeOption(option: z.ZodType): ValueDescription {
  let inner = option;
  while (!inner.meta()?.expected && 'unwrap' in inner) inner = (inner as z.ZodOptional<z.ZodType>).unwrap();
  const { expected = 'text', schema = { type: 'string' } } = (inner.meta() ?? {}) as Partial<ValueDescription>;
  const given = option instanceof z.ZodDefault || option instanceof z.ZodPrefault ? option.def.defaultValue : undefined;
  return {
    expected,
    schema: { ...schema, default: given === undefined || schema.type !== 'string' ? given : String(given) },
  };
}
