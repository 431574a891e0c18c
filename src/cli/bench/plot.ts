// Score against bits a pixel, as SVG.
import { printable } from '../outcome.js';
import type { Row } from './measure.js';

const WIDTH = 720;
const HEIGHT = 440;
const AREA = { left: 56, right: 560, top: 20, bottom: 390 };
/** Okabe and Ito's, which colour-blind readers can tell apart. */
const COLORS = ['#0072b2', '#d55e00', '#009e73', '#cc79a7', '#e69f00', '#56b4e9', '#000000'];

function escaped(text: string): string {
  return printable(text).replace(/[<>&"]/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** Round ticks that span the values, and where a value falls between `from` and `to`. */
function axis(values: number[], from: number, to: number): { ticks: number[]; place(value: number): string } {
  const [least, most] = values.length > 0 ? [Math.min(...values), Math.max(...values)] : [0, 1];
  const rough = (most - least || 1) / 6;
  const step = [1, 2, 5, 10]
    .map((factor) => factor * 10 ** Math.floor(Math.log10(rough)))
    .find((size) => size >= rough)!;
  const first = Math.floor(least / step);
  const last = Math.floor(most / step) + 1;
  return {
    ticks: Array.from({ length: last - first + 1 }, (_, index) => Number(((first + index) * step).toPrecision(6))),
    place: (value) => (from + ((value / step - first) / (last - first)) * (to - from)).toFixed(1),
  };
}

export function plotOf(all: Row[], metric: string): string {
  const rows = all.filter(({ images }) => images > 0).sort((a, b) => a.bitsPerPixel - b.bitsPerPixel);
  const { left, right, top, bottom } = AREA;
  const x = axis([0, ...rows.map((row) => row.bitsPerPixel)], left, right);
  const y = axis(
    rows.map((row) => row.score),
    bottom,
    top,
  );
  const curves = [...new Set(all.map(({ family }) => family))].map((family, index) => {
    const points = rows
      .filter((row) => row.family === family)
      .map((row) => ({ name: row.codec, cx: x.place(row.bitsPerPixel), cy: y.place(row.score) }));
    const color = COLORS[index % COLORS.length];
    return [
      `<polyline points="${points.map(({ cx, cy }) => `${cx},${cy}`).join(' ')}" fill="none" stroke="${color}" stroke-width="2"/>`,
      ...points.map(
        ({ name, cx, cy }) =>
          `<circle cx="${cx}" cy="${cy}" r="3.5" fill="${color}"><title>${escaped(name)}</title></circle>`,
      ),
      `<text x="${right + 16}" y="${top + 14 + 20 * index}" fill="${color}" font-weight="bold">${escaped(family)}</text>`,
    ];
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${HEIGHT}" font-family="sans-serif" font-size="13">`,
    `<rect width="${WIDTH}" height="${HEIGHT}" fill="#fff"/>`,
    ...x.ticks.map(
      (tick) =>
        `<path d="M${x.place(tick)} ${top}V${bottom}" stroke="#ddd"/><text x="${x.place(tick)}" y="${bottom + 18}" text-anchor="middle">${tick}</text>`,
    ),
    ...y.ticks.map(
      (tick) =>
        `<path d="M${left} ${y.place(tick)}H${right}" stroke="#ddd"/><text x="${left - 8}" y="${y.place(tick)}" dy="4" text-anchor="end">${tick}</text>`,
    ),
    `<text x="${(left + right) / 2}" y="${HEIGHT - 10}" text-anchor="middle">bits a pixel</text>`,
    `<text transform="translate(16 ${(top + bottom) / 2}) rotate(-90)" text-anchor="middle">${escaped(metric)}</text>`,
    ...curves.flat(),
    '</svg>\n',
  ].join('\n');
}
