// Takes a gain map through the same steps as its picture.
import { PixelgateError } from '../../errors.js';
import type { GainMap } from '../codec/codec.js';
import { identify } from '../formats/identify.js';
import { inputOf } from '../formats/registry.js';
import { area, wholeOf, type Rect, type Size } from '../geometry.js';
import type { ImageInfo } from '../header/image-info.js';
import { neutralSample, type GainMapParameters } from '../metadata/gain-map.js';
import type { Plan } from '../plan/plan.js';
import { collect } from '../raster/arrange.js';
import type { Color } from '../raster/convert.js';
import { unchangedColor } from './color.js';
import { startJob, type RunningJob } from './job.js';
import { runSteps, stepsFor } from './steps/list.js';
import type { Upload } from './upload.js';

/** A map this small, or no larger than its picture, is within what the job was admitted for. */
const SMALL_MAP_PIXELS = 2_000_000;

/** The picture's plan at the map's scale. The map keeps what detail it has, up to the size of the output. */
function planMap(plan: Plan, picture: Size, map: ImageInfo, parameters: GainMapParameters): Plan {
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

async function transformMap({ bytes, info }: Upload, plan: Plan, job: RunningJob): Promise<GainMap | undefined> {
  const findGainMap = await inputOf(info).loadGainMapFinder?.();
  const found = findGainMap?.(bytes);
  if (!found) return undefined;
  const map = identify(found.bytes);
  if (map.defect || map.color.model === 'cmyk' || area(map) > Math.max(area(info), SMALL_MAP_PIXELS)) return undefined;

  const decode = await inputOf(map).loadDecoder();
  const request = { frames: plan.frames, crop: wholeOf(map), shrink: 1 };
  const [frame] = (await decode({ bytes: found.bytes, info: map }, request, job)).frames;
  // To the steps, the map is the whole picture at another scale.
  const context = { info, plan: planMap(plan, info, map, found.parameters), decoded: {}, color: unchangedColor(), job };
  return { pixels: collect(job.work, runSteps(stepsFor(context), frame!, context)), parameters: found.parameters };
}

/** A map that cannot be read costs the upload only its map. */
export async function keepGainMap(upload: Upload, plan: Plan, job: RunningJob): Promise<GainMap | undefined> {
  using own = startJob(job, 'default');
  const map = await transformMap(upload, plan, own).catch((error: unknown) => {
    if (!(error instanceof PixelgateError) || error.status >= 500 || error.code === 'limit_exceeded') throw error;
    return undefined;
  });
  if (!map) job.warn('gain_map_dropped');
  return map;
}
