// Finds the parameter sets that a picture's slices name.
import { malformed, unsupported } from '../../../../errors.js';
import type { Job } from '../../../codec/codec.js';
import { parseHevcPps, parseHevcPpsIds, type HevcPps } from '../parser/video/hevc-pps.js';
import { readHevcSps, SCREEN_CONTENT_CODING, type HevcSps } from '../parser/video/hevc-sps.js';
import { HevcNalType } from '../parser/video/nal.js';
import type { NalUnit } from './nal-units.js';

export interface ParameterSets {
  ppsId: number;
  sps: HevcSps;
  pps: HevcPps;
}

/** A later set replaces an earlier one with the same id. */
function findSet<T>(units: NalUnit[], type: number, job: Job, read: (bytes: Uint8Array) => T | undefined): T {
  for (const unit of units.toReversed()) {
    job.work.checkStop();
    const found = unit.type === type ? read(unit.bytes) : undefined;
    if (found) return found;
  }
  throw malformed('an HEVC slice names a parameter set that does not exist');
}

export function activateSets(units: NalUnit[], ppsId: number, job: Job): ParameterSets {
  const ppsBytes = findSet(units, HevcNalType.pps, job, (bytes) =>
    parseHevcPpsIds(bytes).id === ppsId ? bytes : undefined,
  );
  const { spsId } = parseHevcPpsIds(ppsBytes);
  const sps = findSet(units, HevcNalType.sps, job, (bytes) => {
    const candidate = readHevcSps(bytes);
    return candidate.fields.sps_seq_parameter_set_id === spsId ? candidate : undefined;
  });
  if (sps.header.unreadFeature) throw unsupported(sps.header.unreadFeature);
  const pps = parseHevcPps(ppsBytes, sps);
  if (pps.fields.residual_adaptive_colour_transform_enabled_flag) throw unsupported(SCREEN_CONTENT_CODING);
  return { ppsId, sps, pps };
}
