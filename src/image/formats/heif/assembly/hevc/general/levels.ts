// The large levels of a sub-block (9.3.3.11), with the codes that the range extensions allow.
import { readBypassBins, readBypassUnary } from '../shared/cabac';
import { contextAt, RICE_STATISTICS } from '../shared/contexts';
import { bufferOf, coefficientBitsOf, Decoder, LEVELS } from '../shared/decoder';

const MAX_RICE: u32 = 4;
/** A prefix this long is damage, unless extended precision ends it earlier. */
const ENDLESS_PREFIX: u32 = 19;

function readRemainder(d: Decoder, rice: u32, bits: u32): u32 {
  const longest = d.hasExtendedPrecision ? 32 - bits : ENDLESS_PREFIX;
  const prefix = readBypassUnary(longest);
  const extra = prefix > 3 ? prefix - 3 : 0;
  const suffixBins = d.hasExtendedPrecision && prefix == longest ? bits : rice + extra;
  const value = ((<u64>(prefix - extra + (1 << extra) - 1)) << rice) + readBypassBins(min(suffixBins, bits));
  if (suffixBins <= bits && value >> bits == 0) return <u32>value;
  d.isDamaged = 1;
  return 0;
}

/** Does what `readRemainders` does in `residual.ts`. A statistic grows only with large levels, so it is bounded as they are. */
export function readGeneralRemainders(d: Decoder, escapes: u32, component: i32, isUntransformed: bool): u32 {
  const statistic = contextAt(d, RICE_STATISTICS) + 2 * <u32>(component == 0) + <u32>isUntransformed;
  let rice = (<u32>load<u8>(statistic)) >> 2;
  let sum: u32 = 0;
  for (let isFirst = true; escapes != 0; isFirst = false) {
    const index = clz(escapes);
    escapes ^= (<u32>0x80000000) >> index;
    const remainder = readRemainder(d, rice, coefficientBitsOf(d, component));
    if (isFirst && d.adaptsRice) {
      const before = load<u8>(statistic);
      if (remainder >= (<u32>3) << rice) store<u8>(statistic, before + 1);
      else if ((remainder << 1) >> rice == 0 && before > 0) store<u8>(statistic, before - 1);
    }
    const level = load<u32>(bufferOf(d, LEVELS) + 4 * index) + remainder;
    store<u32>(bufferOf(d, LEVELS) + 4 * index, level);
    sum += remainder;
    if (level > (<u32>3) << rice && (d.adaptsRice || rice < MAX_RICE)) rice++;
  }
  return sum;
}
