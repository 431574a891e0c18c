// A coding unit whose samples are stored as they are (7.3.8.7). The arithmetic decoder starts again after them.
import { endOfData, nextByte, startCabac } from './shared/cabac';
import { Decoder, depthOf, sampleAt, strideOf } from './shared/decoder';

export function readPcm(d: Decoder, x: i32, y: i32, log2Size: i32): void {
  const size = 1 << log2Size;
  const chromaSamples = d.chromaFormat == 0 ? 0 : (2 * size * size) >> (d.chromaShiftX + d.chromaShiftY);
  const start = nextByte();
  const end = start + ((size * size * d.pcmLumaDepth + chromaSamples * d.pcmChromaDepth) >> 3);
  const isWhole = end <= endOfData();
  let bit = 0;
  for (let component = 0; isWhole && component < (d.chromaFormat == 0 ? 1 : 3); component++) {
    const shiftX = component == 0 ? 0 : d.chromaShiftX;
    const shiftY = component == 0 ? 0 : d.chromaShiftY;
    const depth = component == 0 ? d.pcmLumaDepth : d.pcmChromaDepth;
    let row = sampleAt(d, component, x >> shiftX, y >> shiftY);
    for (let rows = size >> shiftY; rows > 0; rows--, row += strideOf(d, component)) {
      for (let column = 0; column < size >> shiftX; column++, bit += depth) {
        const sample = (bswap<u32>(load<u32>(start + (bit >> 3))) << (bit & 7)) >> (32 - depth);
        store<u16>(row + 2 * column, sample << (depthOf(d, component) - depth));
      }
    }
  }
  if (!startCabac(end, endOfData()) || !isWhole) d.isDamaged = 1;
}
