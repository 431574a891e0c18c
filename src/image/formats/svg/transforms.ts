// Makes one `transform` attribute of the CSS properties that move an element.
import type { Rect } from '../../geometry.js';
import { pixelsIn } from './geometry.js';
import type { Element } from './tree.js';

/** They apply in this order. */
const STEPS = ['own-translate', 'own-rotate', 'own-scale', 'transform'];
const TRANSLATION = /translate\(([^\s()]{1,40}) ([^\s()]{1,40})\)/g;

/** `boxOf` gives the box that percentages and the origin refer to, by its name in `transform-box`. */
export function joinTransforms({ attributes }: Element, boxOf: (name: string) => Rect | undefined): void {
  const steps = STEPS.flatMap((name) => attributes.get(name) || []).join(' ');
  const origin = attributes.get('transform-origin');
  const boxName = attributes.get('transform-box');
  for (const name of [...STEPS, 'transform-origin', 'transform-box']) attributes.delete(name);
  if (!steps) return;
  const box = origin || boxName || steps.includes('%') ? boxOf(boxName ?? 'view-box') : undefined;
  if (!box) return void attributes.set('transform', steps);
  const [across, down] = origin?.split(' ') ?? [];
  const x = box.left + pixelsIn(across, box.width);
  const y = box.top + pixelsIn(down, box.height);
  const plain = steps.replace(
    TRANSLATION,
    (_, dx: string, dy: string) => `translate(${pixelsIn(dx, box.width)} ${pixelsIn(dy, box.height)})`,
  );
  attributes.set('transform', `translate(${x} ${y}) ${plain} translate(${-x} ${-y})`);
}
