// Every refusal that headers alone can justify.
import { failure, PixelgateError } from '../../errors.js';
import type { Problem } from '../../problem.js';
import { outputOf, type OutputFormat } from '../formats/registry.js';
import { area, type Size } from '../geometry.js';
import type { ImageInfo } from '../header/image-info.js';
import { reportable, WARNINGS, type WarningCode } from '../warnings.js';
import { estimateMemory, type MemoryEstimate } from './estimate-memory.js';
import { estimateEncodeMs } from './estimate-time.js';
import { settingName, type Limits } from './limits.js';
import { withOptionalWork } from './optional-work.js';
import type { Options } from './options.js';
import { candidateFormats, decodedFrames, makePlan, type Plan } from './plan.js';
import { findWatermark } from './watermark.js';

type NumericLimit = { [K in keyof Limits]-?: Limits[K] extends number ? K : never }[keyof Limits];

interface Asked extends Options {
  /** A preset chose these options, so whoever sent the image cannot change them. */
  isFromPreset?: boolean;
}

export interface Preflight {
  plan: Plan;
  estimate: MemoryEstimate;
  violations: Problem[];
  warnings: WarningCode[];
}

function over(limits: Limits, key: NumericLimit, actual: number, what: string, remedy: string): Problem[] {
  const limit = limits[key];
  const setting = settingName(key);
  const detail = `${what} is ${actual}, over the limit of ${limit} (${setting}). ${remedy}.`;
  return actual > limit ? [{ code: 'limit_exceeded', detail, setting, limit, actual }] : [];
}

/** A drawing costs what its content does, whatever size it states. */
export function presetRemedy({ isVector }: ImageInfo): string {
  return `Send a ${isVector ? 'simpler' : 'smaller'} image, or use a preset with fewer or smaller renditions`;
}

function remedyFor(info: ImageInfo, { isFromPreset }: Asked, ofOptions: string): string {
  return isFromPreset ? presetRemedy(info) : ofOptions;
}

function checkSize(limits: Limits, size: Size, whose: string, remedy: string): Problem[] {
  return [
    ...over(limits, 'maxSide', Math.max(size.width, size.height), `The ${whose}'s longer side in pixels`, remedy),
    ...over(limits, 'maxPixels', area(size), `The ${whose}'s pixel count`, remedy),
  ];
}

function checkFormat(limits: Limits, key: 'inputFormats' | 'outputFormats', format: string): Problem[] {
  const enabled: readonly string[] = limits[key];
  const detail = `${key === 'inputFormats' ? 'Reading' : 'Writing'} ${format} is turned off here. Use one of: ${enabled.join(', ')}.`;
  return enabled.includes(format) ? [] : [{ code: 'format_disabled', detail, setting: settingName(key) }];
}

export function uploadTooLarge(limits: Pick<Limits, 'maxUploadBytes'>, actual: number): PixelgateError {
  const limit = limits.maxUploadBytes;
  const setting = settingName('maxUploadBytes');
  const detail = `The upload is over the limit of ${limit} bytes (${setting}). Send a smaller file.`;
  return new PixelgateError({ code: 'upload_too_large', detail, setting, limit, actual });
}

export function strictRefusal(code: WarningCode): PixelgateError {
  return failure(
    code === 'end_cut_short' ? 'truncated_image' : 'malformed_image',
    `${WARNINGS[code].detail} With integrity=strict that is refused; integrity=default forgives it.`,
  );
}

/** What is wrong with an input whatever the options, and so can be told from its first bytes. */
export function checkInput(info: ImageInfo, limits: Limits): Problem[] {
  // A drawing has no pixels of its own, so limits apply to its output and to the pictures in it.
  if (info.isVector) return checkFormat(limits, 'inputFormats', info.format);
  const longest = { width: Math.max(info.width, info.height), height: 1 };
  const sizes = [
    checkSize(limits, info.cost.coded, 'image', 'Send a smaller image'),
    checkSize(limits, longest, 'image', 'Send a smaller image'),
  ];
  return [...checkFormat(limits, 'inputFormats', info.format), ...(sizes.find((found) => found.length > 0) ?? [])];
}

/** What is wrong with the options whatever the image. */
export function checkOptions(options: Partial<Options>, limits: Limits): void {
  findWatermark(options, limits);
  if (options.integrity !== 'recover' || limits.allowRecover) return;
  const setting = settingName('allowRecover');
  const detail = `Option "integrity" cannot be recover here: the server does not set ${setting}.`;
  throw new PixelgateError({ code: 'invalid_option', detail, option: 'integrity', setting });
}

export function checkIntegrity({ defect, warnings }: ImageInfo, { integrity }: Pick<Options, 'integrity'>): Problem[] {
  if (defect && (integrity !== 'recover' || defect.code === 'unsupported_feature')) return [defect];
  const damage = integrity === 'strict' ? warnings.find((code) => WARNINGS[code].damage) : undefined;
  return damage ? [strictRefusal(damage).problem] : [];
}

function checkOutputSide({ format, canvas }: Plan, remedy: string): Problem[] {
  const limit = outputOf(format).traits.maxSide;
  const actual = Math.max(canvas.width, canvas.height);
  const detail = `The output would be ${actual} pixels on a side, but ${format} holds at most ${limit}. ${remedy}.`;
  return actual > limit ? [{ code: 'limit_exceeded', detail, limit, actual }] : [];
}

export function checkMemory(estimate: MemoryEstimate, limits: Limits, remedy: string): Problem[] {
  return over(limits, 'jobMemoryBytes', estimate.memoryBytes, "The job's estimated memory in bytes", remedy);
}

export function checkEncodeTime(ms: number, limits: Limits, remedy: string): Problem[] {
  return over(limits, 'jobTimeoutMs', ms, 'The estimated encoding time in milliseconds', remedy);
}

function checkFrames(info: ImageInfo, plan: Plan, limits: Limits): Problem[] {
  const frames = decodedFrames(info, plan);
  const remedy = remedyFor(info, plan.options, 'Ask for fewer with maxFrames or frame');
  if (info.cost.drawing)
    return over(
      limits,
      'maxTotalPixels',
      info.cost.pixels,
      'The pixel count of the pictures in the drawing',
      'Export it with smaller pictures',
    );
  return [
    ...over(limits, 'maxFrames', frames, 'The number of frames to decode', remedy),
    ...over(limits, 'maxTotalPixels', frames * info.cost.pixels, 'The pixel count of all frames to decode', remedy),
  ];
}

/** Gives what stands in the way of reading the plan's frames, whatever is then made of them. */
export function checkDecoding(info: ImageInfo, plan: Plan, limits: Limits): Problem[] {
  return [...checkInput(info, limits), ...checkIntegrity(info, plan.options), ...checkFrames(info, plan, limits)];
}

function preflightAs(format: OutputFormat, info: ImageInfo, options: Asked, limits: Limits): Preflight {
  const plan = withOptionalWork(info, makePlan(info, options, limits, format), limits);
  const estimate = estimateMemory(info, plan, limits);
  const remedy = (ofOptions: string): string => remedyFor(info, options, ofOptions);
  const smaller = plan.frames.count > 1 ? 'Lower width, height or maxFrames' : 'Lower width or height';
  const easier = `${smaller}${`${plan.format}.effort` in options ? `, or ${plan.format}.effort` : ''}`;
  const violations = [
    ...(info.bytes > limits.maxUploadBytes ? [uploadTooLarge(limits, info.bytes).problem] : []),
    ...checkInput(info, limits),
    ...checkFormat(limits, 'outputFormats', plan.format),
    ...checkIntegrity(info, options),
    ...checkFrames(info, plan, limits),
    ...checkOutputSide(plan, remedy('Set width and height, or choose another format')),
    ...checkSize(limits, plan.canvas, 'output', remedy('Lower width or height')),
    ...over(
      limits,
      'maxTotalPixels',
      plan.frames.count * Math.max(area(plan.canvas), area(plan.turned)),
      'The pixel count of all output frames',
      remedy(smaller),
    ),
    ...checkMemory(estimate, limits, remedy(smaller)),
    ...checkEncodeTime(estimateEncodeMs(plan, limits), limits, remedy(easier)),
  ];
  return { plan, estimate, violations, warnings: reportable([...info.warnings, ...plan.warnings]) };
}

/** Takes the best format that passes. If none does, the result is that of the best one whose options make sense. */
export function preflight(info: ImageInfo, options: Asked, limits: Limits, accept?: string): Preflight {
  let refused: Preflight | undefined;
  let conflict: unknown;
  for (const format of candidateFormats(info, options, limits, accept)) {
    try {
      const result = preflightAs(format, info, options, limits);
      if (result.violations.length === 0) return result;
      refused ??= result;
    } catch (error) {
      if (!(error instanceof PixelgateError)) throw error;
      conflict ??= error;
    }
  }
  if (refused) return refused;
  throw conflict;
}
