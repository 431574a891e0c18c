// Stores a picture of few colours in fewer bits, without changing any of them.
import type { Workspace } from '../../../kernels/workspace.js';
import { ColorTable, INDEX_DEPTHS, type ColorEntry as Entry } from '../../../raster/color-table.js';
import type { Shape } from '../../../raster/raster.js';
import { ColorType } from '../parser/chunks.js';
import type { Scanlines } from './scanlines.js';

/** A palette pays for its own bytes only if each colour has about this many pixels. */
const LEAST_PIXELS_PER_COLOR = 4;

export interface Reduced {
  lines: Scanlines;
  bitDepth: number;
  colorType: number;
  chunks: [type: string, data: Uint8Array][];
}

type Layout = Omit<Reduced, 'lines'> & { indexOf(entry: Entry): number };

function lightnessOf(color: number): number {
  return 2 * (color & 0xff) + 5 * ((color >> 8) & 0xff) + ((color >> 16) & 0xff);
}

/** Grey keeps its colour type, since a grey profile would not suit a palette. */
function asFewerGrays(entries: Entry[]): Layout | undefined {
  const stepOf = (depth: number): number => 0xff / (2 ** depth - 1);
  const bitDepth = INDEX_DEPTHS.find((depth) => entries.every(({ color }) => color % stepOf(depth) === 0))!;
  if (bitDepth === 8) return undefined;
  return { bitDepth, colorType: ColorType.gray, chunks: [], indexOf: ({ color }) => color / stepOf(bitDepth) };
}

/** Colours go from dark to light, which suits the filters. Those with alpha come first, so that tRNS is short. */
function asPalette(entries: Entry[], hasAlpha: boolean): Layout {
  const isOpaque = ({ color }: Entry): number => Number(color >>> 24 === 0xff);
  entries.sort((a, b) => isOpaque(a) - isOpaque(b) || lightnessOf(a.color) - lightnessOf(b.color) || a.color - b.color);
  const colors = Uint8Array.from(entries.flatMap(({ color }) => [color, color >> 8, color >> 16]));
  const alphas = Uint8Array.from(
    entries.filter((entry, at) => at === 0 || !isOpaque(entry)),
    ({ color }) => color >>> 24,
  );
  const chunks: Reduced['chunks'] = [['PLTE', colors]];
  if (hasAlpha) chunks.push(['tRNS', alphas]);
  const bitDepth = ColorTable.depthFor(entries.length);
  return { bitDepth, colorType: ColorType.palette, chunks, indexOf: (entry) => entries.indexOf(entry) };
}

/** Rewrites unfiltered `lines` in place, if their colours allow it. */
export function reduceColors(
  work: Workspace,
  lines: Scanlines,
  { width, channels, sample }: Shape,
): Reduced | undefined {
  if (sample !== 'u8' || channels === 2) return undefined;
  using table = new ColorTable(work, { width, channels });
  const rowOf = (y: number, stride = lines.stride): number => lines.address + y * stride + 1;
  for (let y = 0; y < lines.rows; y++) if (!table.add(rowOf(y))) return undefined;
  const entries = table.entries();
  if (channels > 1 && width * lines.rows < LEAST_PIXELS_PER_COLOR * entries.length) return undefined;
  const layout = channels === 1 ? asFewerGrays(entries) : asPalette(entries, channels === 4);
  if (!layout) return undefined;

  for (const entry of entries) table.setIndex(entry, layout.indexOf(entry));
  const stride = 1 + Math.ceil((width * layout.bitDepth) / 8);
  for (let y = 0; y < lines.rows; y++) {
    work.bytes[rowOf(y, stride) - 1] = 0;
    table.writeIndices(rowOf(y), layout.bitDepth, rowOf(y, stride));
  }
  return {
    ...layout,
    lines: { address: lines.address, rows: lines.rows, length: stride * lines.rows, period: 1, stride },
  };
}
