// ITU-T H.265 7.3.4: scaling lists, which weigh each frequency's quantisation.
import type { Syntax } from './syntax.js';

const FLAT = 16;
/** Table 7-6, for intra blocks. */
// prettier-ignore
const USUAL_WEIGHTS = [
  16, 16, 16, 16, 16, 16, 16, 16, 16, 16, 17, 16, 17, 16, 17, 18, 17, 18, 18, 17, 18, 21, 19, 20, 21, 20, 19, 21, 24, 22, 22, 24,
  24, 22, 22, 24, 25, 25, 27, 30, 27, 25, 25, 29, 31, 35, 35, 31, 29, 36, 41, 44, 41, 36, 47, 54, 54, 47, 65, 70, 65, 88, 88, 115,
];
const COMPONENTS = 3;

export interface ScalingList {
  /** These are in diagonal order: 16 for a 4x4 block, and otherwise 64. */
  weights: number[];
  dc: number;
}

/** Holds, for each size from 4x4 to 32x32, the intra list of each component. */
export type ScalingLists = ScalingList[][];

function defaultList(sizeId: number): ScalingList {
  return { weights: sizeId === 0 ? Array<number>(16).fill(FLAT) : USUAL_WEIGHTS, dc: FLAT };
}

export const DEFAULT_SCALING_LISTS: ScalingLists = [0, 1, 2, 3].map((sizeId) =>
  Array<ScalingList>(COMPONENTS).fill(defaultList(sizeId)),
);

function readList(s: Syntax, sizeId: number, earlier: ScalingList[]): ScalingList {
  const isExplicit = s.bits.flag(); // scaling_list_pred_mode_flag
  if (!isExplicit) {
    const back = s.listUe('scaling_list_pred_matrix_id_delta', earlier.length);
    return back === 0 ? defaultList(sizeId) : earlier.at(-back)!;
  }
  const dc = sizeId > 1 ? s.listSe('scaling_list_dc_coef_minus8', -7, 247) + 8 : undefined;
  let weight = dc ?? 8;
  const weights = Array.from(
    { length: sizeId === 0 ? 16 : 64 },
    () => (weight = (weight + s.listSe('scaling_list_delta_coef', -128, 127)) & 0xff),
  );
  return { weights, dc: dc ?? weights[0]! };
}

/** The lists for inter blocks follow those for intra blocks, which never refer to them. They are read and dropped. */
export function readScalingLists(s: Syntax): ScalingLists {
  const sizes: ScalingLists = [];
  for (let sizeId = 0; sizeId < 4; sizeId++) {
    const lists: ScalingList[] = [];
    while (lists.length < (sizeId === 3 ? 2 : 2 * COMPONENTS)) lists.push(readList(s, sizeId, lists));
    // Chroma blocks of 32x32 take the lists of 16x16.
    sizes.push(sizeId === 3 ? [lists[0]!, ...sizes[2]!.slice(1)] : lists.slice(0, COMPONENTS));
  }
  return sizes;
}
