// Transforms and quantises one group. Only the levels that are not zero are kept.
import { dividedUp } from '../../../../geometry.js';
import type { Address } from '../../../../kernels/kernels.js';
import { searchesTransforms, type Tools } from '../../efforts.js';
import { PLAIN } from '../../transforms.js';
import type { Light } from '../color.js';
import { GROUP_PIXELS, GROUP_SIDE, TILE_SIDE } from '../../grid.js';
import { channelOf, type Channel } from '../modular/model.js';
import { gaussian, MARGIN_BYTES, PLANE_SCALES, planeOf, type Planes } from '../planes.js';
import { chooseFactors, sensitivitiesOf, wantedFactorOf } from './adaptation.js';
import { quantiseMeans } from './means.js';
import { Quantisation } from './quantisation.js';
import { Refiner, USUAL_SHARPNESS } from './refine.js';
import { searchTransforms } from './search.js';
import { placeKinds, rulesOf } from './tables.js';
import { SEARCH } from '../tuning.js';
import { columnOf, fillOver, rowOf, tiledWith, transformOf } from './varblocks.js';

const GROUP_BLOCKS = GROUP_SIDE ** 2;
const GROUP_SAMPLES = 3 * GROUP_PIXELS ** 2;
const TILES_PER_SIDE = GROUP_SIDE / TILE_SIDE;
/** A packed varblock takes a word for itself, one for each channel, and one for each level but the lowest. */
const MAX_PACKED_BYTES = 4 * (GROUP_SAMPLES + GROUP_BLOCKS);
/** The share of Y in X or B is a whole number of these parts. */
const SHARE_PARTS = 84;
const MAX_SHARE = 127;

export interface BlockMaps {
  /** These have a sample for each block. The kind and the factor are at a varblock's corner, and elsewhere both are 0. */
  means: Channel[];
  kinds: Channel;
  factors: Channel;
  sharpness: Channel;
  /** These are for X and B, and have a sample for each tile. */
  lumaShares: Channel[];
}

export interface CodedBlocks extends BlockMaps {
  packed: Uint8Array;
}

export class BlockCoder {
  private readonly quantisation: Quantisation;
  private readonly kinds: Address;
  private readonly rules: Address;
  private readonly spectra: Float32Array;
  private readonly shares: Float32Array;
  private readonly list: Uint32Array;

  constructor(
    private readonly planes: Planes,
    private readonly tools: Tools,
    light: Light,
  ) {
    this.quantisation = new Quantisation(tools, light);
    this.kinds = placeKinds(planes, tools, this.quantisation);
    this.rules = planes.place('rules', rulesOf(tools, this.quantisation));
    this.spectra = planes.numbers('spectra', GROUP_SAMPLES);
    this.shares = planes.numbers('shares', 2 * TILES_PER_SIDE ** 2);
    this.list = new Uint32Array(planes.floats.buffer, planes.memory('varblocks', 4 * GROUP_BLOCKS), GROUP_BLOCKS);
  }

  /** `picture` is what the varblocks are to hold, which is `source` itself unless the decoder will smooth it. */
  code(source: Address, picture: Address): CodedBlocks {
    const { planes, tools, quantisation } = this;
    const { work, blocks } = planes;
    const sensitivities = sensitivitiesOf(planes, source, quantisation.tuning);
    let varblocks = tiledWith(tools.forced ?? PLAIN, blocks);
    let lumaShares = this.transform(picture, varblocks);
    if (searchesTransforms(tools)) {
      varblocks = this.search(source, picture, sensitivities);
      lumaShares = this.transform(picture, varblocks);
    }
    let factors = chooseFactors(sensitivities, varblocks, quantisation.tuning);
    let sharpness: number[] | undefined;
    if (tools.iterations > 0 || tools.choosesSharpness) {
      const refiner = new Refiner(
        planes,
        tools,
        { source, picture, varblocks, sensitivities, scale: quantisation.scale },
        (tried, ...to) => work.kernels.decodeJxlVarblocks(...this.quantising(tried), ...to),
      );
      for (let round = 0; round < tools.iterations; round++) factors = refiner.improve(factors, round);
      sharpness = tools.choosesSharpness ? refiner.chooseSharpness(factors) : undefined;
    }

    const packed = planes.memory('packed', MAX_PACKED_BYTES);
    const end = work.kernels.packJxlVarblocks(...this.quantising(factors), packed);
    const maps = { kinds: channelOf(blocks), factors: channelOf(blocks), sharpness: channelOf(blocks) };
    maps.sharpness.samples.fill(USUAL_SHARPNESS);
    varblocks.forEach((varblock, index) => {
      const corner = rowOf(varblock) * blocks.width + columnOf(varblock);
      maps.kinds.samples[corner] = transformOf(varblock).kind;
      maps.factors.samples[corner] = factors[index]!;
      if (sharpness) fillOver(maps.sharpness.samples, blocks.width, varblock, sharpness[index]!);
    });
    const means = quantiseMeans(this.spectra, varblocks, blocks, quantisation.meanSteps);
    return { ...maps, means, lumaShares, packed: work.bytes.slice(packed, end) };
  }

  private quantising(factors: number[]): [Address, Address, number, Address, Address, Address, Address] {
    const scales = this.planes.numbers('scales', GROUP_BLOCKS);
    factors.forEach((factor, index) => (scales[index] = factor * this.quantisation.scale));
    const { kinds, list, spectra, shares, rules } = this;
    return [kinds, list.byteOffset, factors.length, spectra.byteOffset, scales.byteOffset, shares.byteOffset, rules];
  }

  /** Fills the spectra, and finds by least squares how much of Y is in X and in B. */
  private transform(picture: Address, varblocks: number[]): Channel[] {
    const { planes, quantisation, spectra } = this;
    const { kernels } = planes.work;
    const { lumaShareDamping, flatFactor } = quantisation.tuning;
    this.list.set(varblocks);
    const listed = [this.kinds, this.list.byteOffset, varblocks.length] as const;
    kernels.transformJxlVarblocks(...listed, picture, spectra.byteOffset);
    const sums = planes.numbers('sums', 4 * TILES_PER_SIDE ** 2).fill(0);
    kernels.sumChromaOnLuma(...listed, spectra.byteOffset, sums.byteOffset);
    const damping = lumaShareDamping / (flatFactor * quantisation.scale) ** 2;
    return [0, 1].map((chroma) => {
      const shares = channelOf(dividedUp(planes.blocks, TILE_SIDE));
      const part = PLANE_SCALES[chroma + 1]! / SHARE_PARTS;
      for (let at = 0; at < shares.samples.length; at++) {
        const slot = 2 * (TILES_PER_SIDE * Math.floor(at / shares.width) + (at % shares.width)) + chroma;
        const exact = sums[2 * slot + 1]! / (sums[2 * slot]! + damping) / part;
        shares.samples[at] = Math.max(-MAX_SHARE, Math.min(MAX_SHARE, Math.round(exact)));
        this.shares[slot] = shares.samples[at]! * part;
      }
      return shares;
    });
  }

  private search(source: Address, picture: Address, sensitivities: Float32Array): number[] {
    const { planes, tools, kinds, rules } = this;
    const { kernels } = planes.work;
    const visibility = tools.pixelLoss ? planes.planes('visibility', 1) : 0;
    if (visibility) {
      const moments = planes.moments(planeOf(source, 0), gaussian(SEARCH.visibilitySigma));
      kernels.findJxlVisibility(...moments, visibility - MARGIN_BYTES, ...planes.outer, SEARCH.visibilityKnee);
    }
    const price = planes.numbers('price', 2);
    return searchTransforms(planes.blocks, tools.transforms, (varblock) => {
      const scale = this.quantisation.scale * wantedFactorOf(sensitivities, varblock);
      kernels.priceJxlVarblock(
        kinds,
        varblock,
        picture,
        visibility,
        scale,
        this.shares.byteOffset,
        rules,
        price.byteOffset,
      );
      return price;
    });
  }
}
