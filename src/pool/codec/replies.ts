// What the codec process may say. Its words reach headers, metrics, logs and stored records, so each is held to a form.
// An upload can drive an honest worker's numbers anywhere, so a number out of range fails only its job. A reply of the
// wrong form can come only from a process that has been taken over, and so throws, which ends the process.
import { z } from 'zod';
import { inputOf, type OutputFormat } from '../../image/formats/registry.js';
import { WARNINGS, type WarningCode } from '../../image/warnings.js';
import type { Problem } from '../../problem.js';
import type { TaskKind, Tasks } from '../protocol/messages.js';
import {
  CONFINEMENTS,
  RESTART_REASONS,
  WORKER_STAGES,
  type Greeting,
  type Outcome,
  type Task,
} from '../protocol/requests.js';

const MAX_TEXT_LENGTH = 1000;
const MAX_LIST_LENGTH = 4096;
const SIGNATURE_BYTES = 20;

const text = z.string().transform((value) => value.slice(0, MAX_TEXT_LENGTH));
const name = z.string().regex(/^[\w.+-]{1,64}$/);
const count = z.int().nonnegative();
const amount = z.number().min(0).max(Number.MAX_SAFE_INTEGER);
const file = z.instanceof(Uint8Array);
const numbers = z.array(z.number()).max(MAX_LIST_LENGTH);
const warnings = z.array(z.enum(Object.keys(WARNINGS) as WarningCode[])).transform((codes) => [...new Set(codes)]);
const stageMs = z.partialRecord(z.enum(WORKER_STAGES), z.number().nonnegative());

const greetingSchema: z.ZodType<Greeting> = z.object({
  version: name,
  confinement: z.array(z.enum(CONFINEMENTS)).max(CONFINEMENTS.length),
  hasNetwork: z.boolean(),
  nativeEncoders: z.boolean(),
  sharpFault: text.optional(),
});

/** A worker may refuse an image, but not ask a client for a key or send it away to wait. An odd detail is left out. */
const problemSchema: z.ZodType<Problem> = z.object({
  code: z.enum([
    'invalid_option',
    'missing_file',
    'upload_too_large',
    'unsupported_format',
    'format_disabled',
    'truncated_image',
    'malformed_image',
    'unsupported_feature',
    'limit_exceeded',
    'target_unreachable',
    'deadline_exceeded',
    'internal',
  ]),
  detail: text,
  option: name.optional().catch(undefined),
  setting: name.optional().catch(undefined),
  limit: z.number().optional(),
  actual: z.number().optional(),
  nearest: z
    .object({ quality: z.number().optional(), score: z.number().optional(), bytes: count })
    .optional()
    .catch(undefined),
});

const transcodedSchema = z.object({
  bytes: file,
  frames: count.min(1),
  quality: z.number().min(0).max(100).optional(),
  score: z.number().optional(),
  encodes: count.optional(),
  warnings,
  stageMs,
});

const OUTPUT_SCHEMAS: { [K in TaskKind]: z.ZodType<Tasks[K]['output']> } = {
  assist: z.object({}),
  loadLibvips: z.object({}),
  start: z.object({}),
  warm: z.object({}),
  inspect: z.object({
    width: count.min(1),
    height: count.min(1),
    frames: count.min(1),
    codec: z.partialRecord(
      z.enum(['compressed', 'elements', 'pictures', 'widthPoints', 'heightPoints', 'density']),
      z.union([z.number(), z.boolean()]),
    ),
    warnings: warnings.optional(),
    drawing: z
      .object({
        sourceBytes: amount,
        heapBytes: amount,
        outsideBytes: amount,
        layers: count,
        picturePixels: amount,
        usesLibvips: z.boolean(),
      })
      .optional(),
  }),
  transcode: transcodedSchema,
  renditions: z.object({
    outputs: z.array(transcodedSchema),
    previews: z.array(file),
    placeholder: z.object({
      thumbhash: z.base64().max(64),
      blurhash: z.string().regex(/^[\w#$%*+,.:;=?@[\]^{|}~-]{6,64}$/),
      color: z.string().regex(/^#[\da-f]{6}$/),
    }),
    pdq: z.object({ hash: z.string().regex(/^[\da-f]{64}$/), quality: count.max(100) }),
    warnings,
    stageMs,
  }),
  trim: z.object({
    bounds: z.object({ left: count, top: count, width: count.min(1), height: count.min(1) }).optional(),
  }),
  compare: z.object({
    score: z.number(),
    rawDistance: z.number(),
    norm3: z.number().optional(),
    features: numbers,
    meanOffset: numbers,
    warnings,
    stageMs,
  }),
};

const outcomeSchema = z.object({
  output: z.unknown().optional(),
  problem: problemSchema.optional(),
  cause: text.optional(),
  heapBytes: count,
  retire: z.enum(RESTART_REASONS).optional(),
});

function isOfFormat(bytes: Uint8Array, format: OutputFormat): boolean {
  return inputOf({ format }).signature.test(String.fromCharCode(...bytes.subarray(0, SIGNATURE_BYTES)));
}

type PlanCheck = { [K in TaskKind]?: (output: Tasks[K]['output'], input: Tasks[K]['input']) => boolean };

const HAS_PLANNED_FILES: PlanCheck = {
  transcode: ({ bytes }, { plan }) => isOfFormat(bytes, plan.format),
  renditions: ({ outputs, previews }, { plan }) =>
    outputs.length === plan.renditions.length &&
    outputs.every(({ bytes }, index) => isOfFormat(bytes, plan.renditions[index]!.plan.format)) &&
    previews.length === plan.previews.length &&
    previews.every((preview) => isOfFormat(preview, 'jpeg')),
};

const IS_WITHIN_PLAN: PlanCheck = {
  transcode: ({ frames }, { plan }) => frames <= plan.frames.count,
  renditions: ({ outputs }, { plan }) =>
    outputs.every(({ frames }, index) => frames <= plan.renditions[index]!.plan.frames.count),
  trim: ({ bounds }, { plan: { canvas } }) =>
    !bounds || (bounds.left + bounds.width <= canvas.width && bounds.top + bounds.height <= canvas.height),
};

/** JSON has no infinity and no NaN, so those arrive as numbers that are missing. */
function isOutOfRange(issue: z.core.$ZodIssue): boolean {
  if (issue.code === 'invalid_type') return issue.expected === 'number' || issue.expected === 'int';
  return issue.code === 'too_big' || issue.code === 'too_small';
}

/** An inspection only describes its upload, which is then to blame. Any other job had a plan that it should have kept. */
function outOfRange(kind: TaskKind, what: string): Pick<Outcome, 'problem' | 'cause'> {
  const cause = `The result of "${kind}" is out of range: ${what}`.slice(0, MAX_TEXT_LENGTH);
  if (kind === 'inspect') {
    const detail = 'The file has a size or a cost that is out of all range. Export it again in a simpler form.';
    return { problem: { code: 'limit_exceeded', detail }, cause };
  }
  const detail = 'The work on this image gave a result that is out of range. Quote the request id if you report it.';
  return { problem: { code: 'internal', detail, retryable: false }, cause };
}

export function checkGreeting(reply: unknown): Greeting {
  return greetingSchema.parse(reply);
}

export function checkOutcome<K extends TaskKind>({ kind, input }: Task<K>, reply: unknown): Outcome<K> {
  const { output: given, ...outcome } = outcomeSchema.parse(reply);
  if (given === undefined) return outcome;
  const { data: output, error } = OUTPUT_SCHEMAS[kind].safeParse(given);
  if (error) {
    if (!error.issues.every(isOutOfRange)) throw error;
    return { ...outcome, ...outOfRange(kind, error.issues.map(({ path }) => path.join('.')).join(', ')) };
  }
  if (HAS_PLANNED_FILES[kind]?.(output, input) === false)
    throw new Error(`The result of "${kind}" lacks the files of its plan`);
  if (IS_WITHIN_PLAN[kind]?.(output, input) === false) return { ...outcome, ...outOfRange(kind, 'it passes its plan') };
  return { ...outcome, output };
}
