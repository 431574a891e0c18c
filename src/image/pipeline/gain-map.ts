// Takes an Ultra HDR JPEG's gain map through the same crop, resize and turn as its picture.
import { ByteReader } from '../bytes/byte-reader.js';
import { sliceSpan } from '../bytes/span.js';
import type { GainMap } from '../codec/codec.js';
import { DECODERS } from '../codec/registry.js';
import { PixelgateError } from '../../errors.js';
import { area, wholeOf, type Rect } from '../geometry.js';
import { identify } from '../formats/identify.js';
import { parseJpegHeader, secondaryImages } from '../formats/jpeg/parser/describe.js';
import { Marker } from '../formats/jpeg/parser/segments.js';
import {
  GAIN_MAP_NAMESPACE,
  gainMapFromIso,
  gainMapFromXmp,
  neutralSample,
  type GainMapParameters,
} from '../metadata/gain-map.js';
import { MAX_METADATA_BYTES } from '../metadata/policy.js';
import { unpack } from '../metadata/unpack.js';
import { propertyReader } from '../metadata/xmp/model.js';
import type { Plan } from '../plan/plan.js';
import { collect, orient, pad } from '../raster/arrange.js';
import { withSample, type Color } from '../raster/convert.js';
import { resize } from '../raster/resize.js';
import { startJob, type RunningJob } from './job.js';
import type { Upload } from './render.js';
import { windowIn } from './steps.js';

const SMALL_MAP_PIXELS = 2_000_000;

async function findMap(bytes: Uint8Array): Promise<{ bytes: Uint8Array; parameters: GainMapParameters } | undefined> {
  const { parseXmp } = await import('../metadata/xmp/parse.js');
  const file = ByteReader.of(bytes);
  for (const span of secondaryImages(
    file,
    parseJpegHeader(file.fork(), () => {}),
  )) {
    // An editor that changed the picture's metadata may have left the index pointing past the map, which ends the file.
    const isPlaced = bytes[span.offset] === 0xff && bytes[span.offset + 1] === Marker.SOI;
    const image = isPlaced ? sliceSpan(bytes, span) : bytes.subarray(-span.statedLength);
    const header = parseJpegHeader(ByteReader.of(image), () => {});
    const xmp = unpack(image, header.xmp, MAX_METADATA_BYTES);
    const property = xmp && propertyReader(parseXmp(xmp), GAIN_MAP_NAMESPACE);
    const parameters = property?.('GainMapMax')
      ? gainMapFromXmp(property)
      : header.isoGainMap && gainMapFromIso(header.isoGainMap);
    if (parameters) return { bytes: image, parameters };
  }
  return undefined;
}

async function transformMap(
  { bytes, info: picture }: Upload,
  plan: Plan,
  job: RunningJob,
): Promise<GainMap | undefined> {
  const found = await findMap(bytes);
  const info = found && identify(found.bytes);
  // A map no larger than its picture, or small anyway, is within what the job was admitted for.
  if (
    !found ||
    !info ||
    info.defect ||
    info.color.model === 'cmyk' ||
    area(info) > Math.max(area(picture), SMALL_MAP_PIXELS)
  )
    return undefined;

  // The map keeps what detail it has, up to the size of the output.
  const scale = Math.min(1, ((info.width / picture.width) * plan.source.width) / plan.resized.width);
  const scaled = ({ left, top, width, height }: Rect): Rect => {
    const side = (length: number): number => Math.max(1, Math.round(length * scale));
    return { left: Math.floor(left * scale), top: Math.floor(top * scale), width: side(width), height: side(height) };
  };
  const [{ width, height }, canvas, placed] = [
    scaled(wholeOf(plan.resized)),
    scaled(wholeOf(plan.canvas)),
    scaled(plan.placed),
  ];
  const at = {
    left: Math.min(placed.left, canvas.width - placed.width),
    top: Math.min(placed.top, canvas.height - placed.height),
  };
  const neutral = [...[0, 1, 2].map((channel) => neutralSample(found.parameters, channel)), 1] as Color;

  const { work } = job;
  const decoded = await DECODERS.jpeg(
    { bytes: found.bytes, info },
    { frames: plan.frames, crop: wholeOf(info), shrink: 1 },
    job,
  );
  const [frame] = decoded.frames;
  const resized = withSample(
    work,
    resize(work, frame!, windowIn(frame!, plan.source, picture, {}), { width, height }),
    'u8',
  );
  return {
    pixels: collect(
      work,
      pad(work, orient(work, resized, plan.orientation), { width: canvas.width, height: canvas.height }, at, neutral),
    ),
    parameters: found.parameters,
  };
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
