import { z } from 'zod';
import { STATUS_BY_CODE, type ErrorCode } from './error-codes.js';
import { openEnum } from './open-enum.js';

/** The public part of an error. It is plain data, so it can cross threads and stand in a probe. */
export const problemSchema = z.object({
  code: openEnum(Object.keys(STATUS_BY_CODE) as ErrorCode[]),
  // It never holds a library's message.
  detail: z.string().describe('The cause and the remedy.'),
  option: z.string().optional(),
  setting: z.string().optional(),
  limit: z.number().optional(),
  actual: z.number().optional(),
  nearest: z
    .object({ quality: z.int().optional(), score: z.number().optional(), bytes: z.int() })
    .optional()
    .describe('For `target_unreachable`, the closest result that was found.'),
  retryAfterSeconds: z.int().optional(),
  retryable: z.boolean().optional().describe('Whether the same request may work later.'),
});

export type Problem = z.output<typeof problemSchema>;
