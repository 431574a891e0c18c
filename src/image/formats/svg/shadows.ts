// Drop shadows as simpler steps. resvg's own gives the wrong colour in sRGB.
import { childElements, makeElement, type Element } from './tree.js';

const DEFAULT_LENGTH = '2';
/** These belong to the last step, which stands for the whole shadow. */
const OF_THE_RESULT = /^(x|y|width|height|result)$/;

function stepsOf({ attributes }: Element, input: string, name: string): Element[] {
  const picked = (pattern: RegExp): Record<string, string> =>
    Object.fromEntries([...attributes].filter(([key]) => pattern.test(key) || key === 'color-interpolation-filters'));
  const length = (key: string): string => attributes.get(key) ?? DEFAULT_LENGTH;
  // Only the shadow's alpha counts until it is merged, so it is spared the conversions to linear light and back.
  const plain = { 'color-interpolation-filters': 'sRGB' };
  return [
    makeElement('feGaussianBlur', { ...plain, in: input, stdDeviation: length('stdDeviation') }),
    makeElement('feOffset', { ...plain, dx: length('dx'), dy: length('dy'), result: name }),
    makeElement('feFlood', picked(/^flood-/)),
    makeElement('feComposite', { ...plain, in2: name, operator: 'in' }),
    makeElement('feMerge', picked(OF_THE_RESULT), [
      makeElement('feMergeNode', {}),
      makeElement('feMergeNode', { in: input }),
    ]),
  ];
}

export function expandShadows(filter: Element): void {
  const steps: Element[] = [];
  for (const step of childElements(filter)) {
    const space =
      step.attributes.get('color-interpolation-filters') ?? filter.attributes.get('color-interpolation-filters');
    if (step.name !== 'feDropShadow' || space !== 'sRGB') {
      steps.push(step);
      continue;
    }
    const before = steps.at(-1)?.attributes;
    if (before && !before.has('result')) before.set('result', `-before-${steps.length}`);
    const input = step.attributes.get('in') ?? before?.get('result') ?? 'SourceGraphic';
    steps.push(...stepsOf(step, input, `-shadow-${steps.length}`));
  }
  filter.children = steps;
}
