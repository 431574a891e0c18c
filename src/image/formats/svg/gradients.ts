// Browsers blend a gradient in Oklab if a stop has a colour in one of the newer notations. resvg blends in sRGB, so it is
// given stops close enough together for that not to show.
import { hexOfOklab, oklabOf } from './css/colors.js';
import { pixelsIn } from './geometry.js';
import { childElements, makeElement, type Element } from './tree.js';

const STEPS_BETWEEN_STOPS = 24;
/** Once this many stops have been added, further gradients are blended in sRGB. */
const MAX_ADDED_STOPS = 50_000;

function isInOklab({ attributes }: Element): boolean {
  return !!attributes.get('stop-color')?.startsWith('oklab');
}

/** Gives the offset and the opacity, and then the colour. */
function valuesOf({ attributes }: Element): number[] {
  const offset = Math.min(1, Math.max(0, pixelsIn(attributes.get('offset'), 1)));
  return [
    offset,
    parseFloat(attributes.get('stop-opacity') ?? '1'),
    ...oklabOf(attributes.get('stop-color') ?? '#000'),
  ];
}

function stopsBetween(first: Element, second: Element): Element[] {
  const from = valuesOf(first);
  const to = valuesOf(second);
  return Array.from({ length: to[0]! > from[0]! ? STEPS_BETWEEN_STOPS - 1 : 0 }, (_, index) => {
    const share = (index + 1) / STEPS_BETWEEN_STOPS;
    const [offset, opacity, ...color] = from.map((value, at) => value + share * (to[at]! - value));
    return makeElement('stop', { offset: offset!, 'stop-opacity': opacity!, 'stop-color': hexOfOklab(color) });
  });
}

export function blendGradients(elements: Element[]): void {
  let room = MAX_ADDED_STOPS;
  for (const gradient of elements.filter(({ name }) => name.endsWith('Gradient'))) {
    const stops = childElements(gradient).filter(({ name }) => name === 'stop');
    if (!stops.some(isInOklab) || (room -= STEPS_BETWEEN_STOPS * stops.length) < 0) continue;
    gradient.children = stops.flatMap((stop, at) =>
      at === 0 ? [stop] : [...stopsBetween(stops[at - 1]!, stop), stop],
    );
  }
  for (const { attributes } of elements.filter(isInOklab))
    attributes.set('stop-color', hexOfOklab(oklabOf(attributes.get('stop-color')!)));
}
