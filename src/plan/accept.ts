// `format=auto`: the best format that a client's Accept header names.
import type { OutputFormat } from '../formats.js';

/** The smallest files first. A wildcard stands only for what every client shows. */
const MODERN: OutputFormat[] = ['avif', 'jxl', 'webp'];

/** `suitable` holds the formats that can carry the image, the old ones in order of preference. */
export function chooseByAccept(accept: string | undefined, suitable: OutputFormat[]): OutputFormat | undefined {
  const weights = new Map<string, number>();
  for (const range of (accept || '*/*').toLowerCase().split(',')) {
    const [type = '', ...parameters] = range.split(';').map((part) => part.trim());
    weights.set(type, Number(parameters.find((parameter) => parameter.startsWith('q='))?.slice(2) ?? 1) || 0);
  }
  const weightOf = (format: OutputFormat): number => {
    const isUniversal = !MODERN.includes(format) && format !== 'qoi';
    return (
      weights.get(`image/${format}`) ?? (isUniversal ? (weights.get('image/*') ?? weights.get('*/*')) : undefined) ?? 0
    );
  };
  const accepted = suitable.filter((format) => weightOf(format) > 0);
  const modern = MODERN.filter((format) => accepted.includes(format)).sort((a, b) => weightOf(b) - weightOf(a))[0];
  // Browsers name PNG beside a lower wildcard, which is no wish for photographs as PNG; so here our order counts.
  const old = accepted.find((format) => !MODERN.includes(format));
  return modern && (!old || weightOf(modern) >= weightOf(old)) ? modern : old;
}
