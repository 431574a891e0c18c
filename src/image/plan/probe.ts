// The public description of an image.
import { z } from 'zod';
import { openEnum } from '../../open-enum.js';
import { problemSchema } from '../../problem.js';
import { INPUT_FORMATS, OUTPUT_FORMATS } from '../formats/registry.js';
import { reportable, WARNINGS, type WarningCode } from '../warnings.js';

export const warningSchema = openEnum(reportable(Object.keys(WARNINGS) as WarningCode[]));
export const outputFormatSchema = openEnum(OUTPUT_FORMATS);

/** A header may state a size or a duration that is too large to be a safe integer. */
const count = z.number().meta({ type: 'integer' });

export const probeSchema = z.object({
  format: openEnum(INPUT_FORMATS),
  mime: z.string(),
  bytes: z.int(),
  width: count.describe("As shown: after orientation and the file's own crop."),
  height: count,
  orientation: z.int(),
  frames: count,
  durationMs: z.number().nullable().describe('Null for a still.'),
  loop: z.int().nullable(),
  bitDepth: z.int(),
  channels: z.int(),
  hasAlpha: z.boolean(),
  progressive: z.boolean(),
  color: z.object({
    model: openEnum(['gray', 'rgb', 'cmyk']),
    icc: z.boolean(),
    cicp: z.object({ primaries: z.int(), transfer: z.int(), matrix: z.int(), fullRange: z.boolean() }).nullable(),
    hdr: z.enum(['pq', 'hlg']).nullable(),
  }),
  metadata: z.object({ exif: z.boolean(), xmp: z.boolean(), iptc: z.boolean(), icc: z.boolean(), gps: z.boolean() }),
  gainMap: z.boolean(),
  codec: z.record(z.string(), z.unknown()).describe('Detail that only this format has.'),
  estimate: z.object({ memoryBytes: count, memoryCeilingBytes: count }),
  accepted: z.boolean(),
  violations: z.array(problemSchema),
  warnings: z.array(z.object({ code: warningSchema, detail: z.string() })),
  output: z.object({ format: outputFormatSchema, mime: z.string(), width: count, height: count, frames: count }),
});

export type Probe = z.output<typeof probeSchema>;
