// Chooses the rendition that an image's renders are made from, by what each one shows of the upload.
import { outputOf } from '../image/formats/registry.js';
import { area, hasSameShape, UPRIGHT, type Size } from '../image/geometry.js';
import type { Probe } from '../image/plan/probe.js';
import type { Preset } from '../image/plan/renditions.js';
import type { ImageRecord, Role, StoredRendition } from '../store/record.js';

const DRAWING_FORMATS = ['svg', 'pdf'];

export interface RenderSource {
  name: string;
  rendition: StoredRendition;
  /** Whether it is the one that earlier releases chose, whose cached renders are therefore still good. */
  isLargest: boolean;
  isAlwaysPrivate: boolean;
}

interface Candidate extends Omit<RenderSource, 'isLargest'> {
  role: Role;
}

/** Without the options that made the rendition, its size alone decides. */
export function roleOf(rendition: Size, upload: Probe, options: Partial<Preset[string]> = {}): Role {
  if (options.isMaster) return 'master';
  if (options.blur || options['watermark.name'] !== undefined) return 'filtered';
  const { crop, trim, rotate, flip, flop, frame, orient } = options;
  const isTurned = rotate || flip || flop || (orient === 'ignore' && upload.orientation !== UPRIGHT);
  const isLarger = area(rendition) > area(upload);
  const keepsShape = isLarger ? hasSameShape(rendition, upload) : hasSameShape(upload, rendition);
  const isPaddedOrEnlarged = isLarger && !DRAWING_FORMATS.includes(upload.format);
  return crop || trim || frame || isTurned || !keepsShape || isPaddedOrEnlarged ? 'reframed' : 'whole';
}

/** Today's preset says what an earlier release did not record, and can close a rendition that was stored as only private. */
function candidatesOf({ renditions, source }: ImageRecord, preset: Preset = {}): Candidate[] {
  return Object.entries(renditions).map(([name, rendition]) => {
    const options = Object.hasOwn(preset, name) ? preset[name] : undefined;
    return {
      name,
      rendition,
      role: rendition.role ?? roleOf(rendition, source, options ?? { isMaster: name === 'master' }),
      isAlwaysPrivate: rendition.private === 'always' || options?.isPrivate === 'always',
    };
  });
}

/** Of renditions with as many pixels, the one that keeps most of the upload wins: its frames, its alpha, its detail. */
function largestOf(candidates: Candidate[], { hasAlpha }: Probe): Candidate | undefined {
  const meritsOf = ({ rendition }: Candidate): number[] => [
    area(rendition),
    rendition.frames,
    Number(hasAlpha && outputOf(rendition.format).traits.alpha),
    Number(!!rendition.private),
    rendition.bytes,
  ];
  const bestFirst = (a: Candidate, b: Candidate): number => {
    const others = meritsOf(a);
    return (
      meritsOf(b)
        .map((merit, index) => merit - others[index]!)
        .find(Boolean) ?? 0
    );
  };
  return candidates.toSorted(bestFirst)[0];
}

function bestOf(candidates: Candidate[], upload: Probe): Candidate | undefined {
  const largest = largestOf(candidates, upload);
  const faithful = candidates.filter(({ role }) => role === 'master' || role === 'whole');
  const hasMaster = faithful.some(({ role, rendition }) => role === 'master' || area(rendition) >= area(upload));
  // A preset that blurs or marks its largest rendition, and keeps no master, does not mean a thumbnail to replace that.
  if (largest?.role === 'filtered' && !hasMaster) return largest;
  return largestOf(faithful, upload) ?? largest;
}

/** Gives undefined if a stranger asks, and every rendition is closed to strangers' renders. */
export function renderSourceOf(
  record: ImageRecord,
  preset: Preset | undefined,
  isForStranger: boolean,
): RenderSource | undefined {
  const all = candidatesOf(record, preset);
  const best = bestOf(isForStranger ? all.filter(({ isAlwaysPrivate }) => !isAlwaysPrivate) : all, record.source);
  return best && { ...best, isLargest: best === largestOf(all, record.source) };
}
