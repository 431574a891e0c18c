// Writes random coding tree units (ITU-T H.265 7.3.8). A residual has only its DC, since x265 makes richer ones.
import { Context } from './cabac-writer.js';

export class RandomBlocks {
  /** This holds the tree depth of each 8x8 block that the slice and the tile have so far. */
  depths = new Map();

  constructor(settings, dice, cabac) {
    Object.assign(this, { s: settings, dice, cabac });
  }

  flag(context, chance) {
    return this.cabac.bin(context, this.dice.chance(chance));
  }

  randomBins(count) {
    return this.cabac.bypass(this.dice.between(0, 2 ** count - 1), count);
  }

  offsets(x, y, { lumaSao, chromaSao }) {
    if (!lumaSao && !chromaSao) return;
    if (this.depthAt(x - 1, y) >= 0 && this.flag(Context.saoMerge, 0.2)) return;
    if (this.depthAt(x, y - 1) >= 0 && this.flag(Context.saoMerge, 0.2)) return;
    let kind;
    for (const component of [...(lumaSao ? [0] : []), ...(chromaSao ? [1, 2] : [])]) {
      if (component < 2) kind = this.flag(Context.saoType, 0.8) ? ['band', 'edge'][this.randomBins(1)] : undefined;
      if (!kind) continue;
      const most = 2 ** (Math.min(10, (component > 0 && this.s.chromaDepth) || this.s.bitDepth) - 5) - 1;
      const sizes = [0, 1, 2, 3].map(() => this.cabac.unary(this.dice.between(0, most), most));
      if (kind === 'band') this.randomBins(sizes.filter(Boolean).length + 5);
      else if (component < 2) this.randomBins(2);
    }
  }

  depthAt(x, y) {
    return this.depths.get(`${x >> 3},${y >> 3}`) ?? -1;
  }

  tree(x, y, log2Size, depth) {
    const { s } = this;
    const size = 2 ** log2Size;
    const deeper = Number(this.depthAt(x - 1, y) > depth) + Number(this.depthAt(x, y - 1) > depth);
    const passesEdge = x + size > s.width || y + size > s.height;
    const isSplit = log2Size > s.log2MinCb && (passesEdge || this.flag(Context.splitUnit + deeper, 0.6));
    if (log2Size >= s.log2Group) this.awaitsDelta = s.qpDeltas;
    if (depth <= (s.log2Ctb - s.log2MinCb) >> 1) this.awaitsChromaOffsets = s.chromaOffsets > 0;
    if (!isSplit) {
      for (let top = y; top < y + size; top += 8)
        for (let left = x; left < x + size; left += 8) this.depths.set(`${left >> 3},${top >> 3}`, depth);
      return this.unit(log2Size);
    }
    for (const top of [y, y + size / 2]) {
      for (const left of [x, x + size / 2])
        if (left < s.width && top < s.height) this.tree(left, top, log2Size - 1, depth + 1);
    }
  }

  unit(log2Size) {
    const { s, cabac, dice } = this;
    this.isBypassed = s.bypass && this.flag(Context.bypass, 0.2);
    this.isSplit = log2Size === s.log2MinCb && !this.flag(Context.partMode, 0.6);
    if (s.pcm && !this.isSplit && log2Size <= 5 && cabac.terminate(dice.chance(0.15))) return this.pcm(4 ** log2Size);
    const candidates = Array.from({ length: this.isSplit ? 4 : 1 }, () => this.flag(Context.previousMode, 0.5));
    for (const isCandidate of candidates) {
      if (isCandidate) cabac.unary(dice.between(0, 2), 2);
      else this.randomBins(5);
    }
    for (let left = s.chroma === 3 ? candidates.length : Math.sign(s.chroma); left > 0; left--)
      if (this.flag(Context.chromaMode, 0.5)) this.randomBins(2);
    this.transformTree(log2Size, 0, 0, [[true], [true]]);
  }

  pcm(lumaSamples) {
    const { s, cabac, dice } = this;
    [lumaSamples, lumaSamples * [0, 0.5, 1, 2][s.chroma]].forEach((count, plane) => {
      const depth = s.pcmDepths[plane];
      for (let i = 0; i < count; i++) cabac.bits.bits(2 ** (depth - 1) - dice.between(0, 1), depth);
    });
    cabac.start(cabac.bits);
  }

  transformTree(log2Size, depth, quarter, parentFlags) {
    const { s } = this;
    const maySplit = log2Size > s.log2MinTb && depth < s.transformDepth + Number(this.isSplit);
    const mustSplit = log2Size > s.log2MaxTb || (this.isSplit && depth === 0);
    const isSplit = mustSplit || (maySplit && this.flag(Context.splitTransform + 5 - log2Size, 0.4));
    const hasOwnChroma = s.chroma === 3 || log2Size > 2;
    const squares = s.chroma === 2 && (!isSplit || log2Size === 3) ? [0, 1] : [0];
    const readFlags = ([parent]) => squares.map(() => parent && this.flag(Context.cbfChroma + depth, 0.6));
    const flags = s.chroma === 0 ? [] : hasOwnChroma ? parentFlags.map(readFlags) : parentFlags;
    if (isSplit) return [0, 1, 2, 3].forEach((own) => this.transformTree(log2Size - 1, depth + 1, own, flags));
    const isCoded = this.flag(Context.cbfLuma + Number(depth === 0), 0.6);
    const codedChroma = flags.flat().filter(Boolean).length;
    if (this.awaitsDelta && (isCoded || codedChroma > 0)) this.qpDelta();
    if (this.awaitsChromaOffsets && codedChroma > 0 && !this.isBypassed) this.chromaOffsets();
    if (isCoded) this.residual(log2Size, false);
    for (let left = hasOwnChroma || quarter === 3 ? codedChroma : 0; left > 0; left--)
      this.residual(s.chroma === 3 ? log2Size : Math.max(2, log2Size - 1), true);
  }

  qpDelta() {
    this.awaitsDelta = false;
    const size = this.dice.between(0, this.dice.chance(0.05) ? 25 : 3);
    for (let bin = 0; bin < Math.min(size + 1, 5); bin++) this.cabac.bin(Context.qpDelta + Math.sign(bin), bin < size);
    if (size >= 5) this.cabac.expGolomb(size - 5, 0);
    if (size > 0) this.randomBins(1);
  }

  chromaOffsets() {
    this.awaitsChromaOffsets = false;
    if (!this.flag(Context.chromaOffsetFlag, 0.7)) return;
    for (let index = 1; index < this.s.chromaOffsets && this.flag(Context.chromaOffsetIndex, 0.6);) index++;
  }

  residual(log2Size, isChroma) {
    const { cabac, dice } = this;
    if (this.s.transformSkip && !this.isBypassed && log2Size === 2)
      this.flag(Context.transformSkip + Number(isChroma), 0.3);
    const first = isChroma ? 15 : 3 * (log2Size - 2) + ((log2Size - 1) >> 2);
    cabac.bin(Context.lastX + first, false);
    cabac.bin(Context.lastY + first, false);
    const isLarge =
      this.flag(Context.greaterThan1 + (isChroma ? 17 : 1), 0.4) &&
      this.flag(Context.greaterThan2 + (isChroma ? 4 : 0), 0.5);
    this.randomBins(1);
    if (!isLarge) return;
    const remainder = dice.between(0, dice.chance(0.02) ? 2 ** dice.between(4, 14) : 6);
    if (cabac.unary(Math.min(remainder, 4), 4) === 4) cabac.expGolomb(remainder - 4, 1);
  }
}
