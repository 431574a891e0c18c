// Takes a gain map through the same steps as its picture.
import { PixelgateError } from '../../errors.js';
import type { FoundGainMap, GainMap, Source } from '../codec/codec.js';
import { matrixOf, SRGB_PRIMARIES } from '../color/cicp.js';
import { readProfile } from '../color/icc-read.js';
import { primariesOf } from '../color/primaries.js';
import { identify } from '../formats/identify.js';
import { inputOf } from '../formats/registry.js';
import { area, wholeOf, type Rect, type Size } from '../geometry.js';
import type { ImageInfo } from '../header/image-info.js';
import { neutralSample, variesByChannel, type GainMapParameters } from '../metadata/gain-map.js';
import type { Plan } from '../plan/plan.js';
import { collect } from '../raster/arrange.js';
import { withSample, type Color } from '../raster/convert.js';
import { bytesOf, frameOf, type Frame, type Shape } from '../raster/raster.js';
import { hdrCodingOf, unchangedColor } from './color.js';
import { startJob, type RunningJob } from './job.js';
import { cropAndResize } from './steps/crop-and-resize.js';
import { runSteps, stepsFor } from './steps/list.js';

/** A map this small, or no larger than its picture, is within what the job was admitted for. */
const SMALL_MAP_PIXELS = 2_000_000;

interface KeptGainMap {
  output: GainMap;
  /** The map of an HDR picture is here too, cropped and resized but not turned. It makes the standard picture. */
  toApply?: GainMap;
}

/** The picture's plan at the map's scale. The map keeps what detail it has, up to the size of the output. */
function planMap(plan: Plan, picture: Size, map: Shape, parameters: GainMapParameters): Plan {
  const scale = Math.min(1, ((map.width / picture.width) * plan.source.width) / plan.resized.width);
  const side = (length: number): number => Math.max(1, Math.round(length * scale));
  const scaled = ({ width, height }: Size): Size => ({ width: side(width), height: side(height) });
  const canvas = scaled(plan.canvas);
  const size = scaled(plan.placed);
  const placed: Rect = {
    ...size,
    left: Math.min(Math.floor(plan.placed.left * scale), canvas.width - size.width),
    top: Math.min(Math.floor(plan.placed.top * scale), canvas.height - size.height),
  };
  // Padding must not brighten or darken the picture.
  const background = [...[0, 1, 2].map((channel) => neutralSample(parameters, channel)), 1] as Color;
  const options = { ...plan.options, background, linear: false, sharpen: undefined };
  return {
    ...plan,
    resized: scaled(plan.resized),
    turned: size,
    canvas,
    placed,
    channels: map.channels,
    bitDepth: 8,
    options,
  };
}

/** Gives undefined for a map that is unsound, or costs more than its picture. */
async function decodeMap({ image }: FoundGainMap, picture: ImageInfo, job: RunningJob): Promise<Frame | undefined> {
  const maxPixels = Math.max(picture.cost.pixels, SMALL_MAP_PIXELS);
  if (!(image instanceof Uint8Array)) return image.pixels > maxPixels ? undefined : image.decode(job);
  const info = identify(image);
  if (info.defect || info.color.model === 'cmyk' || area(info) > maxPixels) return undefined;
  const decode = await inputOf(info).loadDecoder();
  const request = { frames: { first: 0, count: 1 }, crop: wholeOf(info), shrink: 1 };
  const [frame] = (await decode({ bytes: image, info }, request, job)).frames;
  return frame;
}

/** A map that leads down from an HDR picture must end at a standard one, and be applied at the size of the output. */
function suitsPicture({ isBaseHdr = false, parameters }: FoundGainMap, { info, profile }: Source, plan: Plan): boolean {
  const isHdr = !!hdrCodingOf(info.color.cicp, profile && readProfile(profile, info.color.model));
  return isBaseHdr === isHdr && (!isHdr || (parameters.HDRCapacityMin[0] === 0 && !plan.options.linear));
}

/**
 * Gains that are the same for every channel do the same in any primaries. As in libavif and libultrahdr, the stored
 * picture's primaries stand in for those of the other picture where the file does not name them.
 */
function withPrimaries(found: FoundGainMap, map: Shape, { info, profile }: Source): GainMapParameters {
  const { parameters, usesAlternateColor, alternateColor = {} } = found;
  const ofSource = primariesOf({ icc: profile, cicp: info.color.cicp }) ?? matrixOf(SRGB_PRIMARIES);
  const alternate = usesAlternateColor ? primariesOf(alternateColor) : undefined;
  const matters = info.color.model === 'rgb' && (alternate || map.channels >= 3 || variesByChannel(parameters));
  return matters ? { ...parameters, primaries: { ofGains: alternate ?? ofSource, ofSource } } : parameters;
}

async function transformMap(source: Source, plan: Plan, job: RunningJob): Promise<KeptGainMap | undefined> {
  const { info } = source;
  const { work } = job;
  const found = (await inputOf(info).loadGainMapFinder?.())?.(source);
  const frame = found && suitsPicture(found, source, plan) ? await decodeMap(found, info, job) : undefined;
  if (!found || !frame) return undefined;
  const { standardLevels, covers = wholeOf(info) } = found;
  const parameters = withPrimaries(found, frame, source);
  // To the steps, the map is the whole picture at another scale.
  const context = {
    info,
    plan: planMap(plan, covers, frame, parameters),
    decoded: { covers },
    color: unchangedColor(),
    job,
  };
  const resized = collect(work, withSample(work, cropAndResize.run(frame, context), 'u8'));
  const levels = bytesOf(work, resized);
  for (let at = 0; standardLevels && at < levels.length; at++) levels[at] = standardLevels[levels[at]!]!;
  const rest = stepsFor(context).filter((step) => step !== cropAndResize);
  const pixels = collect(work, runSteps(rest, frameOf(resized), context));
  if (!found.isBaseHdr) resized[Symbol.dispose]();
  return { output: { pixels, parameters }, toApply: found.isBaseHdr ? { pixels: resized, parameters } : undefined };
}

/** A map that cannot be read costs the upload only its map. */
export async function keepGainMap(source: Source, plan: Plan, job: RunningJob): Promise<KeptGainMap | undefined> {
  using own = startJob(job, 'default');
  const map = await transformMap(source, plan, own).catch((error: unknown) => {
    if (!(error instanceof PixelgateError) || error.status >= 500 || error.code === 'limit_exceeded') throw error;
    return undefined;
  });
  if (!map) job.warn('gain_map_dropped');
  return map;
}
