// What the CSS of one drawing may cost, and whether some of it had to be passed over.
import { Budget } from '../../../bytes/budget.js';
import type { Size } from '../../../geometry.js';
import { MAX_APPLIED_DECLARATIONS, MAX_CSS_CHARACTERS, MAX_CSS_PARTS, MAX_SELECTOR_STEPS } from '../limits.js';

export function budgetOfParts(): Budget {
  return new Budget('CSS rules, selectors and declarations', MAX_CSS_PARTS);
}

export class CssWork {
  hasDropped = false;
  readonly parts = budgetOfParts();
  readonly characters = new Budget('characters of CSS selectors and values', MAX_CSS_CHARACTERS);
  readonly steps = new Budget('steps of matching CSS selectors', MAX_SELECTOR_STEPS);
  readonly applied = new Budget('CSS declarations on its elements', MAX_APPLIED_DECLARATIONS);

  /** `viewport` is the drawing's own size, so that all sizes of one upload show the same picture. */
  constructor(
    readonly viewport: Size,
    readonly checkStop: () => void,
  ) {}
}
