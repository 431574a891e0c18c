import { hdrKindOf } from '../../color/cicp.js';
import { REFERENCE_WHITE } from '../../color/tone-map.js';
import type { Color } from '../../raster/convert.js';
import type { StepContext } from './step.js';

/** In HDR, full scale is blinding, so a background's white is the reference white. */
export function backgroundOf({ plan, color }: StepContext): Color {
  const kind = hdrKindOf(color.tag.cicp);
  const [red, green, blue, alpha] = plan.options.background;
  const white = kind ? REFERENCE_WHITE[kind] : 1;
  return [red * white, green * white, blue * white, alpha];
}
