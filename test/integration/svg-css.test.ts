import { describe, expect, test } from 'vitest';
import { useBrowser } from '../support/browser.js';
import { svg } from '../support/documents.js';
import { drawnBy, wrongPixels } from '../support/drawings.js';
import { pixel } from '../support/pictures.js';
import { expectNear, expectProblem, useServer } from '../support/service.js';

const server = useServer({ EXTRA_FORMATS: 'svg' });
const openPage = useBrowser();
const GREEN = [0, 128, 0, 255];
const box = (attributes = '') => `<rect width="100" height="60" ${attributes}/>`;
const sheet = (css, body = box('id="i" class="a b"')) =>
  `<style>${css.replaceAll('&', '&amp;').replaceAll('<', '&lt;')}</style>${body}`;
const repeat = (count, write) => Array.from({ length: count }, (_, index) => write(index)).join('');

/** Draws each of the `cases` in both, and gives `check` the two pictures. */
async function forEachDrawn(context, cases, check, query = '') {
  const page = await openPage(context);
  for (const body of cases) {
    const ours = await server.pixels(svg(body), query);
    await check(body, ours, await drawnBy(page, svg(body), ours));
  }
}

const expectGreen = (context, cases, warnings = []) =>
  forEachDrawn(context, cases, (body, ours, theirs) =>
    expect.soft([pixel(ours, 50, 30), pixel(theirs, 50, 30), ours.warnings], body).toEqual([GREEN, GREEN, warnings]),
  );

describe('the cascade gives green, as in Chromium', () => {
  test('by order, specificity, importance and layers', (context) =>
    expectGreen(context, [
      sheet('rect{fill:red}rect{fill:green}', box('fill="red"')),
      sheet('#i{fill:green}.a.b{fill:red}svg rect{fill:red}'),
      sheet('.a{fill:green}[id=i]:where(#i){stroke:none}:where(#i){fill:red}'),
      sheet(':is(#i,p){fill:green}.a.b{fill:red}'),
      sheet('#i{fill:red}', box('id="i" style="fill:green"')),
      sheet('rect{fill:green ! IMPORTANT}#i{fill:red}', box('id="i" style="fill:red"')),
      sheet('#i{fill:red!important}', box('id="i" style="fill:green!important;fill:red"')),
      sheet('@layer b,a;@layer a{rect{fill:green}}@layer b{#i{fill:red}}'),
      sheet('rect{fill:green}@layer a{#i{fill:red}}'),
      sheet('@layer a{rect{fill:green!important}}#i{fill:red!important}'),
      `<g fill="green">${box('fill="red" style="fill:inherit"')}</g>`,
      sheet('rect{all-unknown:1;FILL:Green;opacity:initial}', box('opacity=".1"')),
    ]));

  test('by selectors and syntax of every kind', (context) =>
    expectGreen(context, [
      sheet('.\\37 a-b{fill:green}', box('class="7a-b"')),
      sheet('#a\\.b\\:c{f\\69ll:gr\\65 en}', box('id="a.b:c"')),
      sheet('.图层{fill:green}', box('class="x\t图层"')),
      sheet('<!-- /* } */ .x,/**/.a/**/.b{content:"};";fill:/*;*/green} -->'),
      sheet('@import url(a;b);@font-face{src:url(data:a;b)}@keyframes k{to{fill:red}}rect{fill:green'),
      sheet('rect:nth-child(3){fill:green}', `<title>a</title>${box()}`),
      sheet('g+rect:last-of-type:not(.x){fill:green}', `<g/>${box()}`),
      sheet(':root>g:has(>[fill^=r])~g *{fill:green}', `<g><path fill="red"/></g><g>${box()}</g>`),
      sheet('rect{fill:green}rect:hover,rect::before{fill:red}'),
      box('style="fill:rgb(0 calc(64 * 2) calc(0"'),
      sheet('svg{.a{fill:red;&.b{fill:green}}}'),
      sheet('rect{fill:red;@media screen{fill:green}}'),
      `${box()}<defs><style><![CDATA[svg>rect{fill:green}]]></style></defs><style media="print">rect{fill:red!important}</style>`,
    ]));

  test('by the conditions that hold, and no others', (context) => {
    const holding = [
      '@media (prefers-color-scheme:light)',
      '@media not all and (prefers-color-scheme:dark)',
      '@media print,only screen and (min-width:100px) and (max-height:4em)',
      '@media (50px<width<=100px) and (orientation:landscape)',
      '@media (not (forced-colors:active)) or (unknown)',
      '@media (min-aspect-ratio:3/2)',
      '@supports (color:color(display-p3 1 1 1)) and (display:grid)',
      '@supports not (fill:nonsense(1))',
      '@supports selector(a>b) or (a:b)',
    ];
    const failing = [
      '@media (prefers-color-scheme:dark)',
      '@media print',
      '@media not screen',
      '@media (width>100px)',
      '@media not (unknown:1)',
      '@media (prefers-reduced-motion)',
      '@media (-webkit-min-device-pixel-ratio:2)',
      '@supports (nonsense:1)',
      '@supports not (color:light-dark(red,red))',
    ];
    return expectGreen(context, [
      ...holding.map((rule) => sheet(`${rule}{rect{fill:green}}`)),
      ...failing.map((rule) => sheet(`rect{fill:green}${rule}{rect{fill:red}}`)),
    ]);
  });

  test('by custom properties and schemes', (context) =>
    expectGreen(context, [
      sheet(':root{--c:green}rect{fill:var(--c,red)}'),
      sheet(':root{--c:green}', box('fill="var(--c)"')),
      box('style="fill:var(--a,var(--b,green))"'),
      box('style="--g:128;--c:rgb(0 var(--g) 0);fill:VAR(--c)"'),
      box('style="--a:var(--b,red);--b:var(--a,red);fill:var(--a,green)"'),
      `<g style="--a:green;--b:var(--a)">${box('style="--a:red;fill:var(--b)"')}</g>`,
      sheet('@property --c{syntax:"<color>";inherits:true;initial-value:green}rect{fill:var(--c)}'),
      `<symbol id="s">${box('fill="var(--c,red)"')}</symbol><use href="#s" style="--c:red"/><use href="#s" style="--c:green"/>`,
      `<defs>${box('id="r" fill="var(--c)"')}<g id="g"><use href="#r"/></g></defs><use href="#g" style="--c:green"/>`,
      `<defs>${box('id="r" fill="context-stroke"')}</defs><use href="#r" stroke="green"/>`,
      box('fill="light-dark(green,red)" style="color-scheme:light dark"'),
      box('style="fill:light-dark(green,var(--dark,#121212))"'),
      `<g style="color-scheme:dark">${box('style="fill:light-dark(red,green)"')}</g>`,
      `<g color="green">${box('style="fill:color-mix(in srgb,currentColor,green)"')}</g>`,
      `<linearGradient id="é"><stop style="color:green;stop-color:currentcolor"/></linearGradient>${box(`style='fill:URL("#%C3%A9")'`)}`,
    ]));

  test('where what cannot be parsed leaves the earlier value, with a warning', (context) =>
    expectGreen(
      context,
      [
        box('style="fill:green;fill:color(unknown 1 0 0)"'),
        box('fill="green" style="fill:#12345"'),
        `<g fill="green">${box('fill="reddish"')}</g>`,
        sheet('rect{fill:green}#i{fill:red blue!important}'),
        sheet('rect{fill:green}rect,:unknown{fill:red}'),
        sheet('rect{fill:green;opacity:half;no colon}'),
        box('style="fill:green;fill:light-dark(red,nonsense)"'),
        // What a `var()` gives is known too late for that, so the inherited value is used.
        `<g fill="green">${box('style="fill:red;fill:var(--missing)"')}</g>`,
      ],
      ['content_dropped'],
    ));
});

describe('colours', () => {
  test.each([
    ['color(display-p3 1.0000 0.3529 0.1216)', [255, 72, 0]],
    ['light-dark(rgb(218, 232, 252), rgb(29, 41, 59))', [218, 232, 252]],
    ['oklch(0.7 0.15 160)', [35, 186, 125]],
  ])('%s after a fallback has its known value', async (color, expected) => {
    expect(pixel(await server.pixels(svg(box(`style="fill:#123;fill:${color}"`))), 9, 9)).toEqual([...expected, 255]);
  });

  test("each notation gives Chromium's", (context) =>
    forEachDrawn(
      context,
      [
        ...['#3698', 'RebeccaPurple', 'rgb(10% 99.5 none / 80%)', 'hsl(.3turn 60% 40%)', 'hwb(200 10% 30%)', 'Canvas'],
        ...['lab(60 -20 -40)', 'lch(50% 130 20)', 'oklab(62% .1 .1)', 'oklch(90% .4 140)', 'color(a98-rgb .2 .6 .4)'],
        ...['color(srgb-linear .2 .4 .6)', 'color(xyz-d50 .3 .2 .1)', 'color-mix(in oklch longer hue, red 30%, blue)'],
        ...[
          'rgb(from teal b r calc(g / 2))',
          'oklch(from #36c calc(l + .1) c h)',
          'color-mix(in lab, gold, light-dark(red, blue))',
        ],
      ].map((color) => box(`fill="${color}"`)),
      (_, ours, theirs) => expectNear(pixel(ours, 9, 9), pixel(theirs, 9, 9), 1),
    ));

  test("a gradient passes through Chromium's colours", (context) =>
    forEachDrawn(
      context,
      [
        ['#FF5A1F', '#1F7AFF'],
        ['color(display-p3 1 0.3529 0.1216)', 'color(display-p3 0.1216 0.4784 1)'],
        ['oklch(.7 .15 160)', 'red'],
      ].map(
        ([from, to]) =>
          `<linearGradient id="g"><stop offset="10%" style="stop-color:${from}"/><stop offset=".9" stop-color="${to}"/></linearGradient>${box('fill="url(#g)"')}`,
      ),
      (_, ours, theirs) =>
        [3, 20, 35, 50, 65, 80, 97].forEach((x) => expectNear(pixel(ours, x, 9), pixel(theirs, x, 9))),
    ));
});

describe('shapes are where Chromium has them', () => {
  const expectAlike = (context, cases) =>
    forEachDrawn(
      context,
      cases,
      async (body, ours, theirs) =>
        expect.soft([await wrongPixels(ours, theirs), ours.warnings], body).toEqual([0, []]),
      'width=300',
    );
  const shape = (style) => `<path d="M30 10h30a12 9 20 0120 20Q60 60 40 35t-20-5z" fill="teal" style="${style}"/>`;

  test('with lengths and transforms in CSS', (context) =>
    expectAlike(context, [
      sheet('circle{r:calc(1em + 4px);cx:50%;cy:30px;stroke:red;stroke-width:.5rem;stroke-dasharray:4,2}', '<circle/>'),
      sheet('path{d:path("M9 9H80V50z")}', '<path d="M0 0h9v9z"/>'),
      '<rect x="calc(2 * 9px)" width="var(--w)" height="20" style="--w:40px"/>',
      shape('transform:translate(10%,-4px) rotate(.02turn) skewX(5deg)'),
      shape('transform:scale(.5,-1);transform-origin:center'),
      shape('transform:rotate(90deg) translateX(10%);transform-origin:60% center;transform-box:fill-box'),
      shape('rotate:20deg;scale:.5;translate:20px 5px'),
      '<rect width="30" height="20" transform="rotate(40)" transform-origin="20 40"/>',
      '<circle cx="6" cy="6" r="4" transform="scale(5)" fill="none" stroke="red" stroke-width="6" vector-effect="non-scaling-stroke"/>',
      sheet('rect{transform:none}', '<rect width="30" height="20" transform="rotate(40)"/>'),
      sheet('.a{mix-blend-mode:multiply}', `${box('fill="yellow"')}<circle class="a" r="40" fill="cyan"/>`),
    ]));

  test('with arrowheads that take their line’s colour and point outwards', (context) => {
    const head = (attributes, paint) =>
      `<marker id="m" orient="auto-start-reverse" ${attributes}><path d="M6 2 0 4V0z" style="fill:${paint}"/></marker>`;
    const line = (y, attributes) => `<path d="M30 ${y}l40 5" stroke-width="3" ${attributes}/>`;
    const ends = 'style="marker-start:url(#m);marker-end:url(#m)"';
    return expectAlike(context, [
      head('refY="2" overflow="visible"', 'context-stroke') +
        line(15, `stroke="#d22" ${ends}`) +
        line(40, `stroke="blue" ${ends}`),
      `<g ${ends} fill="orange">${line(25, 'stroke="black"')}</g>${head('refX="1" refY="2" markerWidth="4" markerHeight="4"', 'context-fill')}`,
      head('viewBox="0 0 6 4" refX="2" refY="2" markerWidth="5" markerHeight="5"', 'red') +
        line(25, `stroke="blue" ${ends}`),
      `${head('refY="2" overflow="visible"', 'context-stroke')}<defs>${line(15, `id="l" ${ends}`)}</defs>
        <use href="#l" stroke="red"/><use href="#l" y="25" stroke="blue"/>`,
    ]);
  });

  test('with filter functions', (context) =>
    expectAlike(context, [
      ...[
        'drop-shadow(8px 8px 0px #de3e3e)',
        'drop-shadow(rgb(0 0 99 / .8) -9px 8px 3px) drop-shadow(9px 0 red)',
        'blur(3px)',
        'brightness(1.8) contrast(150%)',
        'grayscale() invert(.9)',
        'hue-rotate(120deg) saturate(3)',
        'sepia(1) opacity(50%)',
        'url(#missing)',
      ].map((filter) => shape(`filter:${filter}`)),
      shape('transform:rotate(90deg) scale(.5,-.5);transform-origin:center;filter:drop-shadow(12px 6px red)'),
      '<path d="M10 20H90" stroke="black" stroke-width="4" color="red" filter="drop-shadow(0 12px)"/>',
      '<g style="filter:drop-shadow(40px 20px 1px blue)"><g transform="translate(20 20)"><circle r="4"/></g></g>',
      `<filter id="f" color-interpolation-filters="sRGB"><feOffset dx="-3"/><feDropShadow dx="5" dy="4" stdDeviation="0" flood-color="#922"/></filter>${shape('filter:url(#f)')}`,
    ]));

  test('with a switch, which no longer heeds requiredFeatures', (context) =>
    expectAlike(context, [
      `<switch><g requiredFeatures="http://www.w3.org/TR/SVG11/feature#Extensibility"/><a>${box()}</a></switch>`,
      `<switch>${box('systemLanguage="tlh"')}${box('requiredExtensions="x"')}${shape('')}${box()}</switch>`,
      `<switch>${box('systemLanguage="de, en-US" fill="red"')}${box()}</switch>`,
      box('requiredFeatures="unknown" fill="blue"'),
    ]));
});

describe('hostile CSS', () => {
  const deep = '<g>'.repeat(150) + box() + '</g>'.repeat(150);
  test.each([
    [/matching CSS selectors/, () => sheet(`a ${'g '.repeat(40)}rect{fill:red}`, deep)],
    [/matching CSS selectors/, () => sheet('g:nth-child(2n){fill:red}', '<g/>'.repeat(40_000))],
    [/declarations on its elements/, () => sheet(`g{${'a:b;'.repeat(5000)}}`, '<g/>'.repeat(5000))],
    [/CSS rules, selectors and declarations/, () => sheet(`a{${'b:c;'.repeat(6e5)}}`)],
    [/depend on where/, () => sheet(`g{${repeat(500, (i) => `--a${i}:1;`)}}`, '<g/>'.repeat(1000))],
    [/steps of filters/, () => sheet(`g{filter:${'invert() '.repeat(5000)}}`, '<g/>'.repeat(99))],
    [/nested CSS rules/, () => sheet('@media all{'.repeat(1e5))],
    [/characters of CSS/, () => sheet(`${'a,'.repeat(1500)}a{${`${'&'.repeat(5000)}{}`}}`)],
    [
      /copied for their styles/,
      () =>
        `<defs>${box('id="a0" fill="var(--c)"')}${repeat(30, (i) => `<g id="a${i + 1}">${repeat(2, (j) => `<use href="#a${i}" style="--v${i}:${j}"/>`)}</g>`)}</defs>`,
    ],
    [
      /reuses/,
      () =>
        sheet(
          repeat(40, (i) => `#a${i} *{fill:url(#a${i + 1})}`),
          repeat(40, (i) => `<pattern id="a${i}"><rect/><rect/></pattern>`),
        ),
    ],
  ])('is refused for its %s', async (detail, build) => {
    expectProblem(await server.transcode(svg(build())), 422, 'limit_exceeded', detail);
    for (const reason of ['crashed', 'out_of_memory'])
      expect(await server.metric(`worker_restarts_total{reason="${reason}"}`)).toBe(0);
  });

  test.each(
    Object.entries({
      'a variable that doubles': `--a0:red;${repeat(50, (i) => `--a${i + 1}:var(--a${i}) var(--a${i});`)}fill:var(--a50)`,
      'a long chain of variables': `--a0:red;${repeat(9999, (i) => `--a${i + 1}:var(--a${i});`)}fill:var(--a9999)`,
      'deep brackets': `fill:${'rgb(from '.repeat(3000)}red${' r g b)'.repeat(3000)}`,
      'brackets that never close': 'fill:calc([(',
      'brackets that close others': `fill:${'(]'.repeat(9999)}`,
      'schemes within schemes': `fill:${'light-dark('.repeat(99)}red${',red)'.repeat(99)}`,
      'a long value': `fill:rgb(calc(${'1 + '.repeat(1e5)}1) 0 0)`,
    }),
  )('%s is passed over', async (_, style) => {
    const result = await server.pixels(svg(`<g fill="green">${box(`style="${style}"`)}</g>`));
    expect(pixel(result, 9, 9)).toEqual(GREEN);
    expect(result.warnings).toEqual(['content_dropped']);
  });

  test('thousands of classes and a large font, as editors write them, are within the bounds', async () => {
    const font = `@font-face{src:url(data:font/woff;base64,${'A'.repeat(4e6)})}`;
    const classes = repeat(8000, (i) => `.st${i}{fill:rgb(0,128,${(7999 - i) % 256})}`);
    const result = await server.pixels(
      svg(
        sheet(
          font + classes,
          repeat(8000, (i) => `<rect class="st${i}" width="9" height="9"/>`),
        ),
      ),
    );
    expect(pixel(result, 4, 4)).toEqual(GREEN);
    expect(result.warnings).toEqual([]);
  });
});
