// Leaves in the tree only what is drawn: of a switch, the child that a browser would choose, or else its fallback.
import { childElements, isDrawn, type Element } from './tree.js';

const CHOOSABLE = /^(a|circle|ellipse|foreignObject|g|image|line|path|polygon|polyline|rect|svg|switch|text|use)$/;
const EXTENSIONS = ['http://www.w3.org/1999/xhtml', 'http://www.w3.org/1998/Math/MathML'];
const ENGLISH = /(^|,)\s{0,9}en(-|\s{0,9}(,|$))/i;
const CONDITIONS = ['requiredFeatures', 'requiredExtensions', 'systemLanguage'];

/** Browsers no longer test `requiredFeatures`. draw.io relies on that to hide a notice meant for other viewers. */
function passes({ attributes }: Element): boolean {
  const extensions = attributes.get('requiredExtensions')?.trim().split(/\s+/) ?? [];
  return (
    extensions.every((name) => EXTENSIONS.includes(name)) && ENGLISH.test(attributes.get('systemLanguage') ?? 'en')
  );
}

/** Gives false if a browser would show something that has no fallback. */
export function keepDrawn(element: Element): boolean {
  const { name, attributes } = element;
  let isWhole = true;
  element.children = element.children.filter((child) => typeof child === 'string' || child.name !== 'style');
  if (name === 'switch') {
    const choices = childElements(element).filter((child) => CHOOSABLE.test(child.name) && passes(child));
    const chosen = choices.find(isDrawn);
    isWhole = !!chosen || choices.length === 0;
    // resvg takes the first child. The others stay, since they may be referred to.
    const others = childElements(element).filter((child) => child !== chosen && isDrawn(child));
    element.children = [...(chosen ? [chosen] : []), { name: 'defs', attributes: new Map(), children: others }];
  }
  element.children = element.children.filter((child) => typeof child === 'string' || isDrawn(child));
  if (!passes(element)) attributes.set('display', 'none');
  for (const condition of CONDITIONS) attributes.delete(condition);
  return childElements(element).map(keepDrawn).every(Boolean) && isWhole;
}
