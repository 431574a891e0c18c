import { invalidOption } from '../../errors.js';
import { hdrKindOf, isSrgb } from '../color/cicp.js';
import type { OutputPlan } from '../formats/descriptor.js';
import { inputOf, outputOf, type OutputFormat } from '../formats/registry.js';
import { area, sameSize } from '../geometry.js';
import type { ImageInfo } from '../header/image-info.js';
import { setsQuality } from '../options/given.js';
import type { WarningCode } from '../warnings.js';
import { keepsFewColors, rankFormats } from './choose-format.js';
import { checkConflicts } from './conflicts.js';
import { planGeometry, type Geometry } from './geometry.js';
import type { Limits } from './limits.js';
import type { Options } from './options.js';
import { planWatermark, type WatermarkPlan } from './watermark.js';

/** A codec may shrink while it decodes, as long as it leaves the resizer at least this factor. */
const MIN_RESAMPLED_SCALE = 1.25;
const SHRINK_FACTORS = [8, 4, 2];

/** Everything that is decided before a worker is used. Plain data. */
export interface Plan extends Geometry, OutputPlan<Options> {
  format: OutputFormat;
  /** How much a decoder may shrink the picture: 1, 2, 4 or 8. */
  shrink: number;
  /** Whether the quality is searched for. */
  searches: boolean;
  /** Whether a search that no quality satisfies ends with a lossless result. */
  fallsBackToLossless?: boolean;
  /** With this, colours that lie within so many levels of each other are merged. */
  colorTolerance?: number;
  /** Whether the picture shrinks by leaving pixels out, and not by blending them. */
  picksPixels?: boolean;
  watermark?: WatermarkPlan;
  options: Options;
  warnings: WarningCode[];
}

function chooseFrames(
  info: ImageInfo,
  options: Options,
  format: OutputFormat,
  warnings: WarningCode[],
): Plan['frames'] {
  if (options.frame !== undefined) {
    if (options.frame >= info.frames)
      throw invalidOption('frame', `must be from 0 to ${info.frames - 1} for this image, but is ${options.frame}`);
    return { first: options.frame, count: 1 };
  }
  const isAnimated = !!info.animation && outputOf(format).traits.animation;
  const count = isAnimated ? Math.min(info.frames, options.maxFrames ?? Infinity) : 1;
  if (count < info.frames) warnings.push(isAnimated ? 'frames_dropped' : 'first_frame_only');
  return { first: 0, count };
}

function changedPicturesOf(
  { animation }: ImageInfo,
  { source }: Geometry,
  { blur, sharpen }: Options,
): number | undefined {
  // A filter spreads a change, and a wide one over the whole picture.
  return animation?.changedPixels === undefined || blur || sharpen ? undefined : animation.changedPixels / area(source);
}

function chooseShrink({ source, resized }: Geometry, options: Options): number {
  // A codec's shrinking averages stored values, not light.
  const scale = options.linear ? 1 : Math.min(source.width / resized.width, source.height / resized.height);
  return SHRINK_FACTORS.find((factor) => scale >= factor * MIN_RESAMPLED_SCALE) ?? 1;
}

function chooseBitDepth(info: ImageInfo, options: Options, format: OutputFormat, warnings: WarningCode[]): number {
  if (options.depth !== 'keep' || info.bitDepth <= 8) return 8;
  const { bitDepths, traits } = outputOf(format);
  if (info.bitDepth > traits.maxBitDepth) warnings.push('depth_reduced');
  return bitDepths?.find((depth) => depth >= info.bitDepth) ?? traits.maxBitDepth;
}

function chooseColor(
  info: ImageInfo,
  options: Options,
  { format, channels, bitDepth }: Pick<Plan, 'format' | 'channels' | 'bitDepth'>,
  warnings: WarningCode[],
): Plan['keepColor'] {
  const { model, icc, space, cicp } = info.color;
  const traits = outputOf(format).traits;
  const changesModel = model === 'cmyk' || (model === 'gray' && channels >= 3);
  // A watermark is in sRGB, and would change colour in any other space.
  const canKeep = traits.wideGamut && !changesModel && options['watermark.name'] === undefined;
  const keep = options.color !== 'keep' || !canKeep ? 'none' : traits.hdr && bitDepth > 8 ? 'all' : 'gamut';
  const isTagged = model === 'cmyk' || !!icc || !!space || (!!cicp && !isSrgb(cicp));
  if (options.color === 'keep' && !canKeep && isTagged) warnings.push('color_converted');
  if (hdrKindOf(cicp) && keep !== 'all') warnings.push('tone_mapped');
  return keep;
}

export function showsAlpha(
  info: Pick<ImageInfo, 'hasAlpha'>,
  { placed, canvas }: Geometry,
  { background: [, , , opacity] }: Options,
): boolean {
  return info.hasAlpha || (!sameSize(placed, canvas) && opacity < 1);
}

/** The formats that the options allow for this image, the best first. */
export function candidateFormats(info: ImageInfo, options: Options, limits: Limits, accept?: string): OutputFormat[] {
  const geometry = planGeometry(info, info.orientation, options);
  const needs = { ...geometry.canvas, alpha: showsAlpha(info, geometry, options), accept };
  const hasFewColors = keepsFewColors(info, geometry, options);
  return rankFormats(
    { format: info.format, isAnimated: !!info.animation, hasFewColors },
    options,
    needs,
    limits.outputFormats,
  );
}

export function makePlan(
  info: ImageInfo,
  options: Options,
  limits: Limits,
  format: OutputFormat = candidateFormats(info, options, limits)[0]!,
): Plan {
  const warnings: WarningCode[] = [];
  const geometry = planGeometry(info, info.orientation, options);
  const [red, green, blue] = options.background;
  const isPadded = !sameSize(geometry.placed, geometry.canvas);
  const needsAlpha = showsAlpha(info, geometry, options);
  const traits = outputOf(format).traits;

  const showsBackground = isPadded || (info.hasAlpha && !traits.alpha);
  const choices = outputOf(format).choices?.(options) ?? {};
  const watermark = planWatermark(geometry.canvas, options, limits);
  // A map would show through a blur, a watermark or a background, and is made before a subject is found.
  const suitsGainMap = !options.blur && !info.hasAlpha && !watermark && sameSize(geometry.turned, geometry.placed);
  const keepsGainMap =
    options.gainMap === 'keep' &&
    info.gainMap &&
    suitsGainMap &&
    !!inputOf(info).loadGainMapFinder &&
    !!choices.holdsGainMap;
  if (options.gainMap === 'keep' && info.gainMap && !keepsGainMap) warnings.push('gain_map_dropped');
  const isGray =
    info.color.model === 'gray' &&
    !choices.needsColor &&
    !keepsGainMap &&
    !watermark &&
    traits.gray &&
    !(showsBackground && (red !== green || green !== blue));
  const channels = (isGray ? 1 : 3) + (needsAlpha && traits.alpha ? 1 : 0);
  const bitDepth = choices.bitDepth ?? chooseBitDepth(info, options, format, warnings);
  const quality = options.lossless || !traits.defaultQuality ? undefined : (options.quality ?? traits.defaultQuality);
  const plan: Plan = {
    ...geometry,
    format,
    frames: chooseFrames(info, options, format, warnings),
    changedPictures: changedPicturesOf(info, geometry, options),
    shrink: chooseShrink(geometry, options),
    channels,
    bitDepth,
    keepColor: chooseColor(info, options, { format, channels, bitDepth }, warnings),
    quality,
    searches: quality !== undefined && (options.target !== undefined || options.maxBytes !== undefined),
    keepsGainMap,
    watermark,
    options,
    warnings,
  };
  checkConflicts(format, plan);
  const followed = setsQuality(options) ? undefined : outputOf(format).followSource?.(plan, info);
  return { ...plan, quality: followed?.quality ?? quality, options: { ...options, ...followed?.options } };
}

export function losslessPlan(plan: Plan): Plan {
  const options = { ...plan.options, lossless: true, target: undefined };
  return { ...plan, options, quality: undefined, searches: false, fallsBackToLossless: false };
}

/** Counts the frames that must be decoded. An animation is composited from its start, but a page stands alone. */
export function decodedFrames(info: ImageInfo, { frames }: Plan): number {
  return info.animation ? frames.first + frames.count : 1;
}
