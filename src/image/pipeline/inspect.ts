// Describes what headers cannot: the formats whose size only their own reader knows, and the pictures inside a file.
import { PixelgateError, tooComplex } from '../../errors.js';
import type { EmbeddedPictures } from '../codec/codec.js';
import { identify } from '../formats/identify.js';
import { inputOf } from '../formats/registry.js';
import { withInspection, type Inspection } from '../header/image-info.js';
import { decodingCost } from '../plan/codec-costs.js';
import { checkInput, checkIntegrity } from '../plan/preflight.js';
import { startJob, type Host } from './job.js';
import type { Upload } from './upload.js';

/** A drawing may hold a drawing that holds a photograph. */
const MAX_NESTING = 2;

/** A larger size is a mistake, and would be too large for the integers that plans are made of. */
const MAX_DRAWING_SIDE = 2 ** 24;

/** The host for the work on a picture inside this one's. */
export function nestedIn(host: Host): Host {
  const nesting = (host.nesting ?? 0) + 1;
  if (nesting > MAX_NESTING) throw tooComplex('levels of pictures within pictures', MAX_NESTING, nesting);
  return { ...host, nesting };
}

export async function inspect({ bytes, info }: Upload, page: number, host: Host): Promise<Inspection> {
  using job = startJob(host, 'default');
  const inspector = await inputOf(info).loadInspector!();
  const inspection = await inspector({ bytes, describe: describerFor(job) }, page, job);
  const side = Math.max(inspection.width, inspection.height);
  if (side > MAX_DRAWING_SIDE) throw tooComplex('pixels on a side', MAX_DRAWING_SIDE, side);
  return inspection;
}

/** A picture inside a file is held to the same formats and limits as an upload. */
export function describerFor(host: Host): EmbeddedPictures['describe'] {
  return async (bytes) => {
    const nested = nestedIn(host);
    const { limits } = host;
    // Browsers show no other extra format inside a drawing.
    const found = identify(bytes, { enabled: limits.inputFormats.filter((format) => format === 'svg') });
    const info = found.isProvisional ? withInspection(found, await inspect({ bytes, info: found }, 0, nested)) : found;
    const violation = checkInput(info, limits)[0] ?? checkIntegrity(info, { integrity: 'default' })[0];
    if (violation) throw new PixelgateError(violation);
    return { bytes, info, cost: decodingCost(info) };
  };
}
