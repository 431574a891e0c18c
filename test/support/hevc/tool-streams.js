// Streams with the tools that x265 lacks. The standard's reference encoder, HM 18.0, made each from `toolCard(64, 64)`
// with `encoder_intra_main_rext.cfg`, which turns on DPCM, rotation, the one context, Rice adaptation and the prediction
// of chroma from luma. A name gives the chroma format and the two depths; `digest` is the MD5 of HM's own reconstruction.
import { readFileSync } from 'node:fs';
import { paint, seededRandom } from '../pictures.js';

export const STREAMS = {
  '444-8-8-large-skips': {
    options: 'QP=22 TransformSkipLog2MaxSize=5 ScalingList=1',
    digest: 'd88629ff7955adb696425601fa29e26f',
  },
  '444-10-8-chroma-offsets': {
    options: 'QP=24 MaxCUChromaQpAdjustmentDepth=1',
    digest: '5f2d06e216f623ae3f65dcde7d28d248',
  },
  '444-8-12-unsmoothed': { options: 'QP=24 IntraReferenceSmoothing=0', digest: '40d2e7ad11256fe3cc51950e7edebdf7' },
  '420-8-8-lossless': {
    options: 'TransquantBypassEnable=1 CUTransquantBypassFlagForce=1',
    digest: '71fecbd74eca1b3340a57f37b8bfd6e3',
  },
  '422-12-12-wavefronts': {
    options: 'QP=6 WaveFrontSynchro=1 MaxCUWidth=16 MaxCUHeight=16 MaxPartitionDepth=2 QuadtreeTULog2MaxSize=4',
    digest: '2d72081915a83f897a4e30ddbb7f3c8f',
  },
  '420-12-12-scaled-offsets': {
    options: 'QP=36 SaoLumaOffsetBitShift=2 SaoChromaOffsetBitShift=1',
    digest: '538f8d70aa65a4bfa90c2a901537bb48',
  },
  '400-16-16-plain': { options: 'QP=20', digest: '4f7483074b0cb688f9cd0c17ee1963a6' },
  '444-16-16-extended': {
    options: 'QP=12 ExtendedPrecision=1 TransformSkipLog2MaxSize=4',
    digest: '5fe3666f9b10eb0208a4459373677430',
  },
  '400-16-16-extended-lossless': {
    options: 'ExtendedPrecision=1 TransquantBypassEnable=1 CUTransquantBypassFlagForce=1',
    digest: '416fe932613ce556485ef77d2593158a',
  },
  '444-12-12-aligned': {
    options: 'QP=10 ExtendedPrecision=1 AlignCABACBeforeBypass=1 Profile=high-throughput-RExt',
    digest: '65d710ef8c2c55efd94c205bd73a99e7',
  },
};

export function toolStream(name) {
  return readFileSync(new URL(`streams/${name}.hevc`, import.meta.url));
}

/** Its quarters are a slope, strokes like text, waves and grain. */
export function toolCard(width, height) {
  const random = seededRandom(1);
  return paint(width, height, (x, y) => {
    const across = x / width;
    const down = y / height;
    if (down < 0.5 && across < 0.5)
      return [40 + 300 * across, 90 + 200 * down, 220 - 150 * (across + down)].map(Math.round);
    if (down < 0.5) return (x * x + 3 * (y >> 2)) % 7 < 2 || y % 9 === 0 ? [200, 20, 40] : [250, 250, 240];
    const level = across < 0.5 ? 120 + 80 * Math.sin(x / 3 + y / 5) : 100 + 24 * random();
    return [level + 40, level, level / 2].map(Math.round);
  });
}
