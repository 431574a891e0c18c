// Ranks formats by a client's Accept header, for `format=auto`.
import { Accept } from '@remix-run/headers';
import { mimeOf, outputOf, type OutputFormat } from '../formats/registry.js';

/** Gives the accepted ones of `suitable`, the best first. Those without an `autoRank` keep the order that they came in. */
export function rankByAccept(header: string | undefined, suitable: OutputFormat[]): OutputFormat[] {
  const accept = Accept.from(header || '*/*');
  const wildcardWeight = accept.get('image/*') ?? accept.get('*/*') ?? 0;
  const weightOf = (format: OutputFormat): number =>
    accept.get(mimeOf(format)) ?? (outputOf(format).browsers === 'all' ? wildcardWeight : 0);
  const rankOf = (format: OutputFormat): number => outputOf(format).autoRank ?? 0;
  const accepted = suitable.filter((format) => weightOf(format) > 0);
  const modern = accepted.filter(rankOf).sort((a, b) => weightOf(b) - weightOf(a) || rankOf(a) - rankOf(b));
  // Browsers name PNG beside a lower wildcard, which is no wish for photographs as PNG; so here our order counts.
  const old = accepted.filter((format) => !rankOf(format));
  const preferred = modern.filter((format) => !old[0] || weightOf(format) >= weightOf(old[0]));
  return [...new Set([...preferred, ...old, ...modern])];
}
