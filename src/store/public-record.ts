// A record as clients, webhooks and reviewers see it.
import { z } from 'zod';
import { outputOf } from '../image/formats/registry.js';
import { area, hasSameShape } from '../image/geometry.js';
import { recordSchema, renditionSchema, type ImageRecord, type StoredRendition } from './record.js';

const { shape } = recordSchema;

export const publicRecordSchema = recordSchema.omit({ claim: true, upload: true, deletedAt: true }).extend({
  owner: shape.owner.unwrap().nullable(),
  data: shape.data.unwrap().nullable(),
  expiresAt: shape.expiresAt.unwrap().nullable(),
  visibility: shape.visibility.unwrap().nullable(),
  focus: shape.focus.unwrap().nullable(),
  pdq: shape.pdq.unwrap().nullable().describe('Null for an image that an earlier release stored.'),
  placeholder: shape.placeholder.extend({ blurhash: z.string().nullable() }),
  renditions: z.record(z.string(), z.object({ url: z.string(), ...renditionSchema.shape })),
  url: z.string().describe("The largest rendition that is not private, for an `<img>`'s `src`."),
  srcset: z.string().describe('The renditions that can stand in for it, with no width twice.'),
});

export type PublicRecord = z.output<typeof publicRecordSchema>;
type Named = StoredRendition & { url: string };

export function recordUrl(baseUrl: string, id: string): string {
  return `${baseUrl}/v1/images/${id}`;
}

/** A browser picks any entry of a srcset, so all must be in a format that it shows, and look alike. */
function sourcesOf(all: Named[]): { url: string; srcset: string } {
  const open = all.some((rendition) => !rendition.private) ? all.filter((rendition) => !rendition.private) : all;
  const shown = open.filter(({ format }) => ['all', 'current'].includes(outputOf(format).browsers));
  const candidates = shown.length > 0 ? shown : open;
  const main = candidates.reduce((best, other) => (area(other) > area(best) ? other : best));
  const byWidth = new Map([[main.width, main]]);
  for (const other of candidates)
    if (!byWidth.has(other.width) && hasSameShape(main, other) && other.frames > 1 === main.frames > 1)
      byWidth.set(other.width, other);
  const entries = [...byWidth.values()].sort((a, b) => a.width - b.width);
  return { url: main.url, srcset: entries.map(({ url, width }) => `${url} ${width}w`).join(', ') };
}

export function publicRecord(record: ImageRecord, baseUrl: string): PublicRecord {
  const { version, id, createdAt, preset, source, placeholder } = record;
  const renditions = Object.fromEntries(
    Object.entries(record.renditions).map(([name, rendition]) => [
      name,
      { url: `${recordUrl(baseUrl, id)}/${name}`, ...rendition },
    ]),
  );
  return {
    version,
    id,
    createdAt,
    expiresAt: record.expiresAt ?? null,
    preset,
    owner: record.owner ?? null,
    data: record.data ?? null,
    visibility: record.visibility ?? null,
    focus: record.focus ?? null,
    source,
    placeholder: { ...placeholder, blurhash: placeholder.blurhash ?? null },
    pdq: record.pdq ?? null,
    renditions,
    ...sourcesOf(Object.values(renditions)),
  };
}
