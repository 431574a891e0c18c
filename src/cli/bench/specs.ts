// A codec is named as `format:part:part`, such as jxl:d1:e7.
import { quote } from '../../errors.js';
import { aliasesAmong, OUTPUT_FORMATS } from '../../image/formats/registry.js';
import { choose } from '../../image/options/values.js';
import { UsageError } from '../outcome.js';

/** These are libjxl's names for its efforts, starting at effort 1. */
const EFFORT_NAMES = [
  'lightning',
  'thunder',
  'falcon',
  'cheetah',
  'hare',
  'wombat',
  'squirrel',
  'kitten',
  'tortoise',
  'glacier',
];
const RATE_PART = /^[qdrt][\d.]+$/;

export const SPEC_HELP =
  "Codecs, with commas between. Parts: qN quality, dN distance, rN bits a pixel, tN target score, eN or one of libjxl's names for effort, lossless, and any option=value.";

export interface CodecSpec {
  name: string;
  /** The name without its rate: specs that share it are one curve of the plot. */
  family: string;
  options: Record<string, string>;
  bitsPerPixel?: number;
}

function parseSpec(name: string): CodecSpec {
  const [given = '', ...parts] = name.split(':');
  const format = choose(OUTPUT_FORMATS, aliasesAmong(OUTPUT_FORMATS), given.toLowerCase()) ?? given.toLowerCase();
  const spec: CodecSpec = {
    name,
    family: [format, ...parts.filter((part) => !RATE_PART.test(part))].join(':'),
    options: { format },
  };
  const names: Record<string, string> = { q: 'quality', t: 'target', d: `${format}.distance`, e: `${format}.effort` };
  for (const part of parts) {
    const [, letter, amount] = /^([qdert])(\d*\.?\d+)$/.exec(part) ?? [];
    const [, option, value] = /^([\w.]+)=(.+)$/.exec(part) ?? [];
    if (letter === 'r' && Number(amount) > 0) spec.bitsPerPixel = Number(amount);
    else if (letter && letter !== 'r') spec.options[names[letter]!] = amount!;
    else if (EFFORT_NAMES.includes(part)) spec.options[names.e!] = String(EFFORT_NAMES.indexOf(part) + 1);
    else if (option || part === 'lossless') spec.options[option ?? part] = value ?? 'true';
    else throw new UsageError(`The part ${quote(part)} of ${quote(name)} is unknown. ${SPEC_HELP}`);
  }
  return spec;
}

export function parseSpecs(lists: string[]): CodecSpec[] {
  return [
    ...new Set(
      lists
        .flatMap((list) => list.split(','))
        .map((name) => name.trim())
        .filter(Boolean),
    ),
  ].map(parseSpec);
}
