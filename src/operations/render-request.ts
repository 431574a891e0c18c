// Works out, from a record alone, which options a render is made with and what it is cached under.
import { createHash } from 'node:crypto';
import { outputOf, type OutputFormat } from '../image/formats/registry.js';
import { hasSameShape, UPRIGHT } from '../image/geometry.js';
import { rankFormats } from '../image/plan/choose-format.js';
import { planGeometry } from '../image/plan/geometry.js';
import type { Limits } from '../image/plan/limits.js';
import { parseOptions, type Options } from '../image/plan/options.js';
import { showsAlpha } from '../image/plan/plan.js';
import { findWatermark } from '../image/plan/watermark.js';
import type { ImageRecord } from '../store/record.js';
import type { RenderSource } from './render-source.js';

/** Raise this when a release corrects what a render looks like, so that the old ones are made again. */
const RENDER_VERSION = 1;
/** The geometry says all that these do. */
const GEOMETRY_OPTIONS = [
  'width',
  'height',
  'dpr',
  'fit',
  'position',
  'focus',
  'enlarge',
  'crop',
  'rotate',
  'flip',
  'flop',
  'orient',
];
const DEFAULTS: Record<string, unknown> = parseOptions(new Map());

export interface RenderRequest {
  options: Options;
  /** Whether `position` was given, and is not just at its default. */
  hasPosition: boolean;
  accept?: string;
}

export interface RenderChoice {
  key: string;
  options: Options;
}

export function usesStoredFocus({ options, hasPosition }: RenderRequest): boolean {
  return options.fit === 'cover' && !!options.width && !!options.height && !options.focus && !hasPosition;
}

function keyOf(options: Options & { format: OutputFormat }, source: RenderSource, limits: Limits): string {
  // What a trim leaves is not known before the pixels are, so its options count as they were written.
  const geometry = options.trim ? undefined : planGeometry(source.rendition, UPRIGHT, options);
  const matters = ([name, value]: [string, unknown]): boolean => {
    if (value === DEFAULTS[name]) return false;
    const [group, own] = name.split('.');
    if (own !== undefined && group !== options.format && group !== 'watermark') return false;
    return !(geometry && GEOMETRY_OPTIONS.includes(name)) && JSON.stringify(value) !== JSON.stringify(DEFAULTS[name]);
  };
  const { quality, ...others } = options;
  const changed = Object.entries(others)
    .filter(matters)
    .sort(([a], [b]) => (a < b ? -1 : 1));
  // Even the default quality means something else than none, with which an encoder may follow the picture.
  const isQualityUnused = changed.length === 1 && outputOf(options.format).traits.defaultQuality === undefined;
  const facts = [
    RENDER_VERSION,
    geometry,
    changed,
    isQualityUnused ? undefined : quality,
    findWatermark(options, limits)?.sha256,
    ...(source.isLargest ? [] : [source.name]),
  ];
  return createHash('sha256').update(JSON.stringify(facts)).digest('hex');
}

/** Gives the renders that would answer the request, the best first. There is more than one only for `format=auto`. */
export function renderChoices(
  record: ImageRecord,
  source: RenderSource,
  request: RenderRequest,
  limits: Limits,
): RenderChoice[] {
  const { rendition } = source;
  // A focus is a point on the whole picture, and a rendition that was cut to another shape is already centred on it.
  const hasFocus = usesStoredFocus(request) && hasSameShape(record.source, rendition);
  const options = hasFocus ? { ...request.options, focus: record.focus } : request.options;
  const geometry = planGeometry(rendition, UPRIGHT, options);
  const hasAlpha = record.source.hasAlpha && outputOf(rendition.format).traits.alpha;
  const needs = { ...geometry.canvas, alpha: showsAlpha({ hasAlpha }, geometry, options), accept: request.accept };
  const upload = { format: record.source.format, isAnimated: rendition.frames > 1 };
  return rankFormats(upload, options, needs, limits.outputFormats).map((format) => {
    const chosen = { ...options, format };
    return {
      options: chosen,
      get key() {
        return keyOf(chosen, source, limits);
      },
    };
  });
}
