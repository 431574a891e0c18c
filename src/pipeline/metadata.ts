import type { Job, Metadata, Source } from '../codecs/codec.js';
import { OUTPUT_TRAITS } from '../formats.js';
import { forgiving } from '../identify/metadata.js';
import { rebuildExif } from '../metadata/exif.js';
import { rebuildIptc } from '../metadata/iptc.js';
import { MAX_METADATA_BYTES } from '../metadata/policy.js';
import { unpack } from '../metadata/unpack.js';
import type { Plan } from '../plan/plan.js';

/** What the policy keeps and the output can hold. */
export async function keepMetadata(
  { bytes, info }: Source,

  plan: Plan,
  isSrgb: boolean,
  { warn }: Job,
): Promise<Metadata> {
  const policy = plan.options.metadata;
  if (policy === 'strip') return {};
  // The XML parser is loaded only by jobs that need it.
  const { rebuildXmp } = await import('../metadata/xmp.js');
  const rebuilders = {
    exif: (block: Uint8Array) => rebuildExif(block, policy, { ...plan.canvas, isSrgb }, warn),
    xmp: (block: Uint8Array) => rebuildXmp(block, policy),
    iptc: (block: Uint8Array) => rebuildIptc(block, policy),
  };
  const kept: Metadata = {};
  for (const kind of ['exif', 'xmp', 'iptc'] as const) {
    const rebuilt = forgiving(warn, () => {
      const block = unpack(bytes, info.metadata[kind], MAX_METADATA_BYTES);
      return block && rebuilders[kind](block);
    });
    if (OUTPUT_TRAITS[plan.format].metadata.includes(kind)) kept[kind] = rebuilt;
    else if (rebuilt) warn('metadata_dropped');
  }
  return kept;
}
