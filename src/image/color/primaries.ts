// The primaries that a picture's tags name, as a matrix that leads to XYZ.
import type { Cicp } from '../header/image-info.js';
import { hdrKindOf, knownPrimaries, matrixOf, SRGB_PRIMARIES } from './cicp.js';
import { readProfile } from './icc-read.js';
import { MAX_FIXED_VALUE } from './icc-write.js';
import { isNear, type Matrix } from './matrix.js';

/** Profiles of one space differ by up to this, by how they round and adapt its white. */
const TOLERANCE = 0.002;

/** Gives undefined where the tags name none. Code points that name HDR come before a profile, and others after it. */
export function primariesOf({ icc, cicp }: { icc?: Uint8Array; cicp?: Cicp }): Matrix | undefined {
  const profile = icc && readProfile(icc, 'rgb');
  const codes = [cicp, profile?.cicp].find(hdrKindOf) ?? (profile ? profile.cicp : cicp);
  if (codes && knownPrimaries(codes.primaries) === codes.primaries) return matrixOf(codes.primaries);
  const toXyz = profile?.space?.toXyz;
  return toXyz?.flat().every((value) => Math.abs(value) < MAX_FIXED_VALUE) ? toXyz : undefined;
}

export function isSamePrimaries(a: Matrix, b: Matrix = matrixOf(SRGB_PRIMARIES)): boolean {
  return isNear(a, b, TOLERANCE);
}
