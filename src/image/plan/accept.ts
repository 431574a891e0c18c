// `format=auto`: the best formats that a client's Accept header names.
import type { OutputFormat } from '../formats/registry.js';

/** The smallest files first. A wildcard stands only for what every client shows. */
const MODERN: OutputFormat[] = ['avif', 'jxl', 'webp'];

/** The accepted ones of `suitable`, the best first. `suitable` holds the old formats in order of preference. */
export function rankByAccept(accept: string | undefined, suitable: OutputFormat[]): OutputFormat[] {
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
  const modern = MODERN.filter((format) => accepted.includes(format)).sort((a, b) => weightOf(b) - weightOf(a));
  // Browsers name PNG beside a lower wildcard, which is no wish for photographs as PNG; so here our order counts.
  const old = accepted.filter((format) => !MODERN.includes(format));
  const preferred = modern.filter((format) => !old[0] || weightOf(format) >= weightOf(old[0]));
  return [...new Set([...preferred, ...old, ...modern])];
}
