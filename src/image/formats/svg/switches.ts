// Leaves in the tree only what is drawn: of a switch, the child that a browser would choose, or else its fallback.
import { isCutShort, lengthOfLabel } from './labels/label.js';
import { MAX_LABEL_LENGTH } from './limits.js';
import { childElements, elementsIn, isDrawn, makeElement, type Element } from './tree.js';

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

/** Gives false if a browser would show something that is left out. */
export function keepDrawn(root: Element): boolean {
  let isWhole = true;
  let labelRoom = MAX_LABEL_LENGTH;
  const choose = (choices: Element[]): Element | undefined => {
    const [first] = choices;
    const fallback = choices.find(isDrawn);
    // A fallback that is a picture shows all of a label, and one that is text may not.
    if (!first || isDrawn(first) || (fallback && fallback.name !== 'text')) return fallback;
    const length = fallback ? lengthOfLabel(first) : Infinity;
    if (length > labelRoom) {
      isWhole &&= !!fallback && !isCutShort(fallback);
      return fallback;
    }
    labelRoom -= length;
    return first;
  };
  const visit = (element: Element): void => {
    const choices = childElements(element).filter(
      (child) => element.name === 'switch' && CHOOSABLE.test(child.name) && passes(child),
    );
    element.children = element.children.filter(
      (child) => typeof child === 'string' || (isDrawn(child) && child.name !== 'style'),
    );
    childElements(element).forEach(visit);
    if (element.name === 'switch') {
      const chosen = choose(choices);
      // The others stay, since they may be referred to.
      const others = makeElement(
        'defs',
        {},
        childElements(element).filter((child) => child !== chosen),
      );
      element.name = 'g';
      element.children = chosen ? [chosen, others] : [others];
    }
  };
  visit(root);
  for (const element of elementsIn(root)) {
    if (!passes(element)) element.attributes.set('display', 'none');
    for (const condition of CONDITIONS) element.attributes.delete(condition);
  }
  return isWhole;
}
