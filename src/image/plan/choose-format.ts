import { OUTPUT_FORMATS, outputOf, type OutputFormat } from '../formats/registry.js';
import type { Size } from '../geometry.js';
import { rankByAccept } from './accept.js';
import type { Options } from './options.js';

export interface Needs extends Size {
  alpha: boolean;
  /** This is the request's Accept header. */
  accept?: string;
}

function suitsOptions(format: OutputFormat, { lossless, target }: Options): boolean {
  const traits = outputOf(format).traits;
  return (!lossless || traits.lossless) && (target === undefined || !!traits.defaultQuality);
}

/** The formats that the output may have, the best first. There is more than one only for `format=auto`. */
export function rankFormats(
  source: { format: string; isAnimated: boolean },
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
  const plain: OutputFormat[] = needs.alpha ? ['png', 'webp'] : ['jpeg', 'png', 'webp'];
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
  const [best, ...others] = rankByAccept(needs.accept, suitable);
  // Where nothing that is accepted can carry the image, keeping it whole comes first.
  if (!best) return [suitable[0] ?? usable([...plain, ...enabled])[0] ?? 'png'];
  // A photograph is better refused than cut down to a GIF's 256 colours.
  return [best, ...others.filter((format) => format !== 'gif' || old.includes(format))];
}
