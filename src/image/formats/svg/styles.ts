// Rewrites CSS where resvg would silently draw it otherwise than a browser does.
import type { FontChoice } from './fonts.js';
import type { Element } from './tree.js';

const FONT_PROPERTY = /(?<![\w-])font(-family)?\s{0,9}:([^;{}]{0,1000})/gi;
/** In the shorthand, a style and a weight may come before the size, and the families come after it. */
const FONT_SHORTHAND = /^(.{0,60}?)(?<![\w.])([\d.]+(?:px|pt|pc|r?em|ex|mm|cm|in|%))(?:\s?\/\s?[\w.%]+)?\s(.+)$/is;
const FONT_FACE_OR_IMPORT = /@font-face\s{0,9}\{[^{}]*\}|@import\s(?:url\([^()]{0,2000}\)|[^;@(]){0,200};/gi;
const ANIMATION = /@keyframes[^{}@]{0,100}\{(?:[^{}]{0,100}\{[^{}]*\}){0,200}\s{0,99}\}/gi;
/** resvg does not know these, and nothing outside the file is read. */
const NOT_DRAWN = /var\(|context-(fill|stroke)|(?<![\w-])transform\s{0,9}:(?!\s{0,9}none)|url\(\s{0,9}(?!\s|["']?#)/i;
const IMPORTANT = /!\s{0,9}important/gi;
const RGB = /rgba?\(([\d\s.,%/]{5,80})\)/gi;
const MASK_TYPE = /mask-type\s{0,9}:\s{0,9}(alpha|luminance)/;
/** resvg misapplies these on an `svg` element that is not the outermost, as the drawing's own root is not when it is drawn. */
const GROUP_PROPERTIES = ['opacity', 'filter', 'mask', 'clip-path', 'transform'];
const GROUP_PROPERTY_IN_STYLE = /(?<![\w-])(opacity|filter|mask|clip-path)\s{0,9}:/;
const URL_VALUE = /url\(\s{0,9}["']?([^()]{0,2000})\)/gi;
const BACKGROUND = /(?<![\w-])background(?:-color)?\s{0,9}:([^;]{0,100})/i;

function longhandOf(shorthand: string, fonts: FontChoice): string {
  const [, before = '', size, families] = FONT_SHORTHAND.exec(shorthand) ?? [];
  if (!size) return `font:${shorthand}`;
  const style = /italic|oblique/i.exec(before)?.[0] ?? 'normal';
  const weight = /bold(er)?|lighter|\d00/i.exec(before)?.[0] ?? 'normal';
  return `font-style:${style};font-weight:${weight};font-size:${size};font-family:'${fonts.resolve(families!)}'`;
}

function isInherited(families: string): boolean {
  return /^\s*inherit\b/i.test(families);
}

function withFonts(css: string, fonts: FontChoice): string {
  return css.replace(FONT_PROPERTY, (whole, isFamily: string | undefined, value: string) =>
    isInherited(value) ? whole : isFamily ? `font-family:'${fonts.resolve(value)}'` : longhandOf(value, fonts),
  );
}

/** resvg paints black for a URL that it cannot parse. One that names no element gives the fallback, as in a browser. */
function withPlainUrls(value: string): string {
  return value.replace(URL_VALUE, (_, target: string) => `url(${/^#[^\s"']+/.exec(target)?.[0] ?? '#-missing-'})`);
}

/** resvg reads only whole numbers with commas between them. */
function withPlainColors(value: string): string {
  return value.replace(RGB, (whole, list: string) => {
    const parts = list.trim().split(/[\s,/]+/);
    const [red, green, blue, alpha = 1] = parts.map((part, index) =>
      part.endsWith('%') ? (parseFloat(part) / 100) * (index < 3 ? 255 : 1) : Number(part),
    );
    return parts.length < 3 ? whole : `rgba(${[red!, green!, blue!].map(Math.round).join()},${alpha})`;
  });
}

function hasUndrawnAttributes({ attributes }: Element): boolean {
  const hasOrigin = attributes.has('transform-origin') || !!attributes.get('style')?.includes('transform-origin');
  const isTransformed = ['transform', 'patternTransform', 'gradientTransform'].some((name) => attributes.has(name));
  return (hasOrigin && isTransformed) || parseFloat(attributes.get('fr') ?? '0') > 0;
}

/** Turns an `svg` element that has an opacity or the like into a group that has it, round the element. */
export function liftGroupProperties(element: Element): void {
  const { attributes, children } = element;
  const hasStyle = GROUP_PROPERTY_IN_STYLE.test(attributes.get('style') ?? '');
  const isLifted = ([name]: [string, string]): boolean =>
    GROUP_PROPERTIES.includes(name) || (hasStyle && name === 'style');
  const lifted = [...attributes].filter(isLifted);
  if (lifted.length === 0) return;
  const inner = { name: 'svg', attributes: new Map([...attributes].filter((entry) => !isLifted(entry))), children };
  Object.assign(element, { name: 'g', attributes: new Map(lifted), children: [inner] });
}

/** Makes every font that the element names into one that is there. Gives false if some of its style cannot be drawn. */
export function adaptStyles(element: Element, fonts: FontChoice): boolean {
  const { name, attributes, children } = element;
  const families = attributes.get('font-family');
  const style = attributes.get('style');
  if (families !== undefined && !isInherited(families)) attributes.set('font-family', `'${fonts.resolve(families)}'`);
  if (style !== undefined) attributes.set('style', withFonts(style, fonts));
  const maskType = MASK_TYPE.exec(style ?? '')?.[1];
  if (maskType) attributes.set('mask-type', maskType);
  let isDrawn = !hasUndrawnAttributes(element);
  const adapted = (value: string): string => {
    isDrawn &&= !NOT_DRAWN.test(value);
    return withPlainColors(withPlainUrls(value.replace(IMPORTANT, '')));
  };
  for (const [key, value] of attributes) if (key !== 'href') attributes.set(key, adapted(value));
  if (name === 'style') {
    const sheet = children.filter((child) => typeof child === 'string').join('');
    element.children = [adapted(withFonts(sheet.replace(FONT_FACE_OR_IMPORT, '').replace(ANIMATION, ''), fonts))];
  }
  return isDrawn;
}

/** Diagram editors give the root a CSS background, which browsers draw. */
export function backgroundOf({ attributes }: Element): string | undefined {
  const color = BACKGROUND.exec(attributes.get('style') ?? '')?.[1]?.trim();
  // resvg would take anything that it cannot parse for black.
  return color && /^(#[\da-f]{3,8}|(rgb|hsl)a?\([\d.,%\s]+\)|(?!inherit|initial|unset)[a-z]+)$/i.test(color)
    ? color
    : undefined;
}
