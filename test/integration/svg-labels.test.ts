import { expect, test } from 'vitest';
import { useBrowser } from '../support/browser.js';
import { svg } from '../support/documents.js';
import { drawnBy, wrongPixels } from '../support/drawings.js';
import { useServer } from '../support/service.js';
import { needs } from '../support/tools.js';

const server = useServer({ EXTRA_FORMATS: 'svg' });
const openPage = useBrowser();
const SIZE = 'width="200" height="140"';
const XHTML = 'xmlns="http://www.w3.org/1999/xhtml"';
const FONT =
  'display: inline-block; font-size: 12px; font-family: Arial; line-height: 1.2; text-rendering: geometricPrecision';
const fallbackOf = (text) => `<text x="9" y="20" font-size="12">${text}</text>`;
const inSwitch = (html, fallback = fallbackOf('Cut...')) =>
  svg(
    `<switch><foreignObject width="100%" height="100%" style="overflow: visible">${html}</foreignObject>${fallback}</switch>`,
    SIZE,
  );

/** This is how draw.io lays a label out: a flex box of one pixel's height, at the point that the text is aligned to. */
const flexBox = (html, { across = 'center', down = 'center', text = 'center', top = 70, style = '' } = {}) =>
  `<div ${XHTML} style="display: flex; align-items: unsafe ${down}; justify-content: unsafe ${across}; width: 140px; height: 1px; padding-top: ${top}px; margin-left: 30px">
    <div style="font-size: 0; text-align: ${text}"><div style="${FONT}; ${style}">${html}</div></div></div>`;

test("draw.io's labels have the lines that Chromium gives them", async (context) => {
  needs(context, '/usr/share/fonts/truetype/liberation');
  const page = await openPage(context);
  const labels = [
    flexBox('Bread is baked in the second oven until noon'),
    flexBox('<div>One</div><div><br/></div><b>Bo</b>ld<br/><font color="#c00" style="font-size: 22px">Red</font>', {
      style: 'color: light-dark(#006, #fff); background-color: light-dark(#fd0, var(--dark, #000))',
    }),
    flexBox('A line that must never be broken', { style: 'white-space: nowrap' }),
    flexBox('Right<br/>and above', { across: 'flex-end', down: 'flex-end', text: 'right' }),
    flexBox('<h2>Title</h2><p style="margin: 0 0 6px">Text</p><ol><li>First</li><li>Second</li></ol>', {
      across: 'flex-start',
      down: 'flex-start',
      text: 'left',
      top: 2,
    }),
    `<div ${XHTML} style="${FONT}; vertical-align: top; width: 90px; text-align: center">An older file has no flex box</div>`,
  ];
  for (const file of labels.map((html) => inSwitch(html))) {
    const ours = await server.pixels(file);
    expect.soft(await wrongPixels(ours, await drawnBy(page, file, ours)), `${file}`).toBe(0);
    expect(ours.warnings).toEqual([]);
  }
});

test.each([
  ['a table', flexBox('<table><tr><td>Oven</td></tr></table>'), 'Ov...', ['content_dropped']],
  ['another layout', `<div ${XHTML} style="padding: 40px">Oven</div>`, 'Oven', []],
  ['too much text', flexBox('a '.repeat(60_000)), 'a a...', ['content_dropped']],
])('a label with %s gets its fallback, and a warning if that is cut short', async (_, html, text, warnings) => {
  const ours = await server.pixels(inSwitch(html, fallbackOf(text)));
  expect(ours.warnings).toEqual(warnings);
  expect(ours.data.equals((await server.pixels(svg(fallbackOf(text), SIZE))).data)).toBe(true);
});
