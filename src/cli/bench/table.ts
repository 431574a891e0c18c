import { printable } from '../outcome.js';
import type { Row } from './measure.js';

const COLUMNS: [title: string, field: Exclude<keyof Row, 'codec' | 'family'>, digits: number][] = [
  ['Pixels', 'pixels', 0],
  ['Bytes', 'bytes', 0],
  ['Bits/px', 'bitsPerPixel', 3],
  ['Enc MP/s', 'encodeMegapixelsPerSecond', 1],
  ['Dec MP/s', 'decodeMegapixelsPerSecond', 1],
  ['Score', 'score', 2],
  ['Worst', 'worstScore', 2],
  ['Bits x error', 'merit', 4],
  ['Max norm', 'distance', 3],
  ['3-norm', 'norm3', 4],
  ['Bits x 3-norm', 'bitsPerPixelTimesNorm3', 4],
  ['Errors', 'errors', 0],
];

/** Formats a Markdown table that lines up in a terminal too. */
export function tableOf(rows: Row[]): string {
  const body = rows.map((row) => [
    printable(row.codec),
    ...COLUMNS.map(([, field, digits]) => (Number.isFinite(row[field]) ? row[field].toFixed(digits) : '-')),
  ]);
  const head = ['Codec', ...COLUMNS.map(([title]) => title)];
  const widths = head.map((title, column) => Math.max(title.length, ...body.map((cells) => cells[column]!.length)));
  const line = (cells: string[]): string =>
    `| ${cells.map((cell, column) => (column === 0 ? cell.padEnd(widths[0]!) : cell.padStart(widths[column]!))).join(' | ')} |`;
  return [head, widths.map((width) => '-'.repeat(width)), ...body].map(line).join('\n');
}
