import { inputOf, OUTPUT_FORMATS, outputOf, type OutputFormat } from '../formats/registry.js';
import { area, sameSize, type Size } from '../geometry.js';
import type { ImageInfo } from '../header/image-info.js';
import { setsQuality } from '../options/given.js';
import { rankByAccept } from './accept.js';
import type { Geometry } from './geometry.js';
import type { Options } from './options.js';

/** A photograph that is cut down to this many colours is dithered so hard that lossy coding gains little on it. */
const FEW_COLORS = 32;
/** A larger palette is taken for a drawing's if the file has no more bits than this for each pixel. */
const DRAWING_BITS_PER_PIXEL = 1;

export interface Needs extends Size {
  alpha: boolean;
  /** This is the request's Accept header. */
  accept?: string;
}

/** Whether the headers show that the output will have so few colours that it is smallest without loss. */
export function keepsFewColors(info: ImageInfo, { source, resized }: Geometry, options: Options): boolean {
  const colors = inputOf(info).maxColors?.(info);
  if (colors === undefined || setsQuality(options) || options.lossless === false) return false;
  if (!sameSize(source, resized) || options.blur || options.sharpen) return false;
  return colors <= FEW_COLORS || 8 * info.bytes <= DRAWING_BITS_PER_PIXEL * area(info) * info.frames;
}

function suitsOptions(format: OutputFormat, { lossless, target }: Options): boolean {
  const traits = outputOf(format).traits;
  return (!lossless || traits.lossless) && (target === undefined || !!traits.defaultQuality);
}

/** The formats that the output may have, the best first. There is more than one only for `format=auto`. */
export function rankFormats(
  source: { format: string; isAnimated: boolean; hasFewColors?: boolean },
  options: Options,
  needs: Needs,
  enabled: readonly OutputFormat[],
): OutputFormat[] {
  if (options.format && options.format !== 'auto') return [options.format];
  const own = OUTPUT_FORMATS.filter(
    (format) => format === source.format && ['all', 'current'].includes(outputOf(format).browsers),
  );
  const usable = (formats: OutputFormat[]): OutputFormat[] =>
    formats.filter((format) => enabled.includes(format) && suitsOptions(format, options));
  const plain: OutputFormat[] =
    needs.alpha || (source.hasFewColors && !options.format) ? ['png', 'webp'] : ['jpeg', 'png', 'webp'];
  if (!options.format) return [usable([...own, ...plain, ...enabled])[0] ?? 'png'];

  const isAnimated = source.isAnimated && options.frame === undefined && options.maxFrames !== 1;
  const carries = (format: OutputFormat): boolean => {
    const { alpha, animation, maxSide } = outputOf(format).traits;
    return (alpha || !needs.alpha) && (animation || !isAnimated) && Math.max(needs.width, needs.height) <= maxSide;
  };
  const old: OutputFormat[] =
    isAnimated && !(needs.alpha && source.format !== 'gif') && source.format !== 'png'
      ? ['gif', 'png']
      : source.format === 'png'
        ? ['png', ...plain]
        : plain;
  const suitable = usable([...new Set([...old, ...enabled])]).filter(carries);
  const accepted = rankByAccept(needs.accept, suitable);
  // Only these two keep few colours as they are, in a fraction of the bytes that any lossy format takes.
  const exact = source.hasFewColors ? accepted.filter((format) => format === 'webp' || format === 'png') : [];
  const [best, ...others] = new Set([...exact.filter((format) => !isAnimated || format === 'webp'), ...accepted]);
  // Where nothing that is accepted can carry the image, keeping it whole comes first.
  if (!best) return [suitable[0] ?? usable([...plain, ...enabled])[0] ?? 'png'];
  // A photograph is better refused than cut down to a GIF's 256 colours.
  return [best, ...others.filter((format) => format !== 'gif' || old.includes(format))];
}
