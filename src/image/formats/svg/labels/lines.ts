// Breaks the paragraphs of a label into lines, and stacks them.
import type { Measure, Paragraph, Style, Word } from './paragraphs.js';

export interface Line {
  words: Word[];
  style: Style;
  width: number;
  baseline: number;
  mark?: string;
}

/** Widths here leave out kerning, so a line that fits exactly in a browser may seem a little too long. */
const SLACK = 0.5;
const BREAKS_AFTER = /[ \u2e80-\u9fff\uff00-\uffef-]$/;

function widthOf(words: Word[]): number {
  return words.reduce((sum, { width }) => sum + width, 0);
}

function withoutLastSpace(words: Word[]): Word[] {
  return words.at(-1)?.text === ' ' ? words.slice(0, -1) : words;
}

/** Words that nothing parts, as when the style changes within one, stay on one line. */
function breakUp({ words, style }: Paragraph, room: number): Word[][] {
  const lines: Word[][] = [[]];
  let used = style.indent;
  let unbroken: Word[] = [];
  words.forEach((word, at) => {
    unbroken.push(word);
    const next = words[at + 1];
    if (next && !(word.style.wraps && BREAKS_AFTER.test(word.text) && next.text !== ' ')) return;
    if (lines.at(-1)!.length > 0 && used + widthOf(withoutLastSpace(unbroken)) > room + SLACK) {
      lines.push([]);
      used = style.indent;
    }
    for (const one of unbroken) lines.at(-1)!.push(one);
    used += widthOf(unbroken);
    unbroken = [];
  });
  return lines.map(withoutLastSpace);
}

/** How far a line must reach above and below its baseline for a style. Browsers round a font's heights to pixels. */
function reachOf(style: Style, measure: Measure): { above: number; below: number } {
  const { size, lineHeight } = style;
  const font = measure(style);
  const ascent = Math.round(size * font.ascent);
  const descent = Math.round(size * font.descent);
  const natural = ascent + descent + Math.round(size * font.lineGap);
  const height = lineHeight === 'normal' ? natural : parseFloat(lineHeight) * (lineHeight.endsWith('px') ? 1 : size);
  const above = ascent + Math.floor((height - ascent - descent) / 2);
  return { above, below: height - above };
}

/** The lines are as wide as their text needs, up to `room`. Only what cannot be broken makes them wider. */
export function linesOf(
  paragraphs: Paragraph[],
  room: number,
  measure: Measure,
): { lines: Line[]; width: number; height: number } {
  const lines: Line[] = [];
  let width = 0;
  let height = 0;
  for (const paragraph of paragraphs) {
    const { style } = paragraph;
    height += paragraph.spaceBefore;
    breakUp(paragraph, room).forEach((words, at) => {
      const reaches = [...new Set([style, ...words.map((word) => word.style)])].map((one) => reachOf(one, measure));
      const baseline = height + reaches.reduce((most, { above }) => Math.max(most, above), 0);
      height = baseline + reaches.reduce((most, { below }) => Math.max(most, below), 0);
      width = Math.max(width, style.indent + widthOf(words), at > 0 ? room : 0);
      lines.push({ words, style, width: widthOf(words), baseline, mark: at === 0 ? paragraph.mark : undefined });
    });
  }
  return { lines, width, height };
}
