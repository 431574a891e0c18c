// From HDR to a standard display, by the knee of Report ITU-R BT.2408 annex 5: shadows and mid-tones keep their
// brightness, and highlights roll off to white.
import { linearToPq, PQ_PEAK_NITS, pqToLinear, type Curve, type HdrKind } from './cicp.js';

export const REFERENCE_WHITE_NITS = 203;
const USUAL_PEAK_NITS = 1000;
const HLG_SYSTEM_GAMMA = 1.2;

/** The signal level of reference white. */
export const REFERENCE_WHITE: Record<HdrKind, number> = { pq: 0.58, hlg: 0.75 };

export function peakNitsOf(kind: HdrKind, stated: number | undefined): number {
  // A stated peak of 10,000 only names the range of PQ.
  const isTelling = kind === 'pq' && stated !== undefined && stated < PQ_PEAK_NITS;
  return isTelling ? Math.max(stated, REFERENCE_WHITE_NITS) : USUAL_PEAK_NITS;
}

/** The gain, by scene luminance, that turns HLG's scene light into display light. */
export const hlgDisplayGain: Curve = (luminance) => luminance ** (HLG_SYSTEM_GAMMA - 1);

/** The gain for light given as a share of `peakNits`, which gives light as a share of standard white. */
export function toneMapGain(peakNits: number): Curve {
  const peak = linearToPq(peakNits / PQ_PEAK_NITS);
  const white = linearToPq(REFERENCE_WHITE_NITS / PQ_PEAK_NITS) / peak;
  const knee = 1.5 * white - 0.5;
  return (level) => {
    const signal = linearToPq((level * peakNits) / PQ_PEAK_NITS) / peak;
    if (signal <= knee || knee >= 1) return peakNits / REFERENCE_WHITE_NITS;
    // The Hermite spline from the knee to white, which for this knee is a plain cubic.
    const rolledOff = white - (white - knee) * ((1 - signal) / (1 - knee)) ** 3;
    return (pqToLinear(rolledOff * peak) * PQ_PEAK_NITS) / REFERENCE_WHITE_NITS / level;
  };
}
