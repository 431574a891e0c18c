// Gathers what the policy keeps, and puts each piece where the output format has a place for it.
import type { ColorTag, Job, Metadata, Source } from '../codec/codec.js';
import { outputOf } from '../formats/registry.js';
import { area, orientSize, sameSize, UPRIGHT } from '../geometry.js';
import { ResolutionUnit } from '../header/exif-facts.js';
import { TEXT_KEYWORDS, type ImageInfo, type Resolution } from '../header/image-info.js';
import { rebuildExif } from '../metadata/exif.js';
import { rebuildIptc } from '../metadata/iptc.js';
import { asXmpProperty, TEXT_RULES, type PngText } from '../metadata/png-text.js';
import {
  allows,
  MAX_METADATA_BYTES,
  MAX_SEGMENT_METADATA_BYTES,
  MAX_XMP_SOURCE_BYTES,
  unlessLost,
  type OutputDescription,
  type Policy,
} from '../metadata/policy.js';
import { cleanText, decodeText, isEncodedData } from '../metadata/text.js';
import { unpack } from '../metadata/unpack.js';
import { Namespace, textValue, type XmpProperty } from '../metadata/xmp/model.js';
import { selectProperties } from '../metadata/xmp/select.js';
import { writeXmp } from '../metadata/xmp/write.js';
import type { Plan } from '../plan/plan.js';
import type { Warn } from '../warnings.js';

/** Beyond what JFIF can state, a resolution is a mistake. */
const RESOLUTION_RANGE = { min: 1, max: 0xffff };

function scaleOf(info: ImageInfo, { source, turned, canvas, placed, orientation }: Plan): OutputDescription['scale'] {
  const isWhole = sameSize(source, info) && area(placed) === area(canvas) && sameSize(turned, placed);
  if (!isWhole || (orientation !== info.orientation && orientation !== UPRIGHT)) return undefined;
  const upright = orientSize(info, orientation);
  return { across: canvas.width / upright.width, down: canvas.height / upright.height };
}

/** A resize leaves it as it is, as image editors do by default. */
function resolutionOf({ metadata: { resolution } }: ImageInfo, { orientation }: Plan): Resolution | undefined {
  if (!resolution?.isAbsolute) return undefined;
  const { width: across, height: down } = orientSize(
    { width: resolution.across, height: resolution.down },
    orientation,
  );
  const isSane = Math.min(across, down) >= RESOLUTION_RANGE.min && Math.max(across, down) <= RESOLUTION_RANGE.max;
  return isSane ? { across, down, isAbsolute: true } : undefined;
}

function resolutionProperties({ across, down }: Resolution): XmpProperty[] {
  const fraction = (value: number): string => `${Math.round(100 * value)}/100`;
  const texts = {
    XResolution: fraction(across),
    YResolution: fraction(down),
    ResolutionUnit: `${ResolutionUnit.inch}`,
  };
  return Object.entries(texts).map(([name, text]) => ({ namespace: Namespace.tiff, name, value: textValue(text) }));
}

function keepTexts({ bytes, info }: Source, policy: Policy, warn: Warn): PngText[] {
  return TEXT_KEYWORDS.flatMap((keyword) => {
    const payload = allows(policy, TEXT_RULES[keyword].policy) ? info.metadata.texts?.[keyword] : undefined;
    const block = unlessLost(warn, () => unpack(bytes, payload, MAX_SEGMENT_METADATA_BYTES));
    if (!block) return [];
    const text = block.length <= MAX_SEGMENT_METADATA_BYTES ? cleanText(decodeText(block)) : undefined;
    if (text !== undefined && !isEncodedData(text)) return [{ keyword, text }];
    warn('metadata_dropped');
    return [];
  });
}

async function readXmp({ bytes, info }: Source, warn: Warn): Promise<XmpProperty[]> {
  const payloads = [info.metadata.xmp, info.metadata.extendedXmp].filter((payload) => payload !== undefined);
  if (payloads.length === 0) return [];
  // The XML parser is loaded only by jobs that need it.
  const { parseXmp } = await import('../metadata/xmp/parse.js');
  return payloads.flatMap(
    (payload) => unlessLost(warn, () => parseXmp(unpack(bytes, payload, MAX_XMP_SOURCE_BYTES)!)) ?? [],
  );
}

export async function keepMetadata(source: Source, plan: Plan, color: ColorTag, { warn }: Job): Promise<Metadata> {
  const policy = plan.options.metadata;
  if (policy === 'strip') return {};
  const { bytes, info } = source;
  const places = outputOf(plan.format).traits.metadata;
  const blockOf = (kind: 'exif' | 'iptc'): Uint8Array | undefined =>
    unlessLost(warn, () => unpack(bytes, info.metadata[kind], MAX_METADATA_BYTES));
  const { choices, maxXmpBytes = MAX_METADATA_BYTES } = outputOf(plan.format);
  const { hasOwnColorSpace } = choices?.(plan.options) ?? {};
  const output = { ...plan.canvas, isSrgb: !color.icc && !color.cicp && !hasOwnColorSpace, scale: scaleOf(info, plan) };
  const resolution = allows(policy, 'safe') ? resolutionOf(info, plan) : undefined;
  const texts = keepTexts(source, policy, warn);
  if (policy === 'all' && info.metadata.hasComments) warn('metadata_dropped');

  const hasOwnResolution = places.includes('resolution') && !hasOwnColorSpace;
  const statesResolutionInExif = places.includes('exif') && (!hasOwnResolution || !!info.metadata.exif);
  const properties = [
    ...(resolution && !hasOwnResolution && !statesResolutionInExif ? resolutionProperties(resolution) : []),
    ...(await readXmp(source, warn)),
    ...(places.includes('texts') ? [] : texts.map(asXmpProperty)),
  ];
  const iptc = blockOf('iptc');
  const kept: Metadata = {
    exif: rebuildExif(
      blockOf('exif'),
      policy,
      { ...output, resolution: statesResolutionInExif ? resolution : undefined },
      warn,
    ),
    xmp: writeXmp(selectProperties(properties, policy, output, warn), maxXmpBytes, warn),
    iptc: iptc && unlessLost(warn, () => rebuildIptc(iptc, policy, warn)),
    texts: places.includes('texts') ? texts : undefined,
    resolution: hasOwnResolution ? resolution : undefined,
  };
  for (const kind of ['exif', 'xmp', 'iptc'] as const) {
    if (!kept[kind] || places.includes(kind)) continue;
    kept[kind] = undefined;
    warn('metadata_dropped');
  }
  return kept;
}
