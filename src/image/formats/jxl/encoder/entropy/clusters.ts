// Groups contexts whose symbols are distributed alike, so that they can share one code.
import { entropyTerm, SYMBOLS } from './tokens.js';

const MAX_CLUSTERS = 96;
/** Describing a code takes about this many bits, and this many more for each symbol in it. */
const CODE_BITS = { fixed: 30, perSymbol: 6 };
/** A context with fewer symbols than this cannot pay for a code, and hardly changes the one that it joins. */
const LEAST_FOR_SEED = 32;
/** The map of contexts takes about this many bits more for one that leaves the cluster of the one before. */
const SWITCH_BITS = 4;
/** A symbol that a cluster has not seen is priced as if it had seen this part of one. */
const UNSEEN_COUNT = 0.3;

export interface Clusters {
  /** This has the cluster of each context. Clusters are numbered as they first appear. */
  map: Uint8Array;
  histograms: Uint32Array[];
}

interface Histogram {
  counts: Uint32Array;
  total: number;
}

function histogramOf(all: Uint32Array, context: number): Histogram {
  let length = SYMBOLS;
  while (length > 0 && all[context * SYMBOLS + length - 1] === 0) length--;
  const counts = all.subarray(context * SYMBOLS, context * SYMBOLS + length);
  let total = 0;
  for (let symbol = 0; symbol < length; symbol++) total += counts[symbol]!;
  return { counts, total };
}

/** Gives the bits that are lost by coding the two alike. */
function joiningCost({ counts, total }: Histogram, cluster: Histogram): number {
  let bits = entropyTerm(total + cluster.total) - entropyTerm(total) - entropyTerm(cluster.total);
  for (let symbol = 0; symbol < counts.length; symbol++) {
    const own = counts[symbol]!;
    const other = cluster.counts[symbol]!;
    if (own > 0 && other > 0) bits -= entropyTerm(own + other) - entropyTerm(own) - entropyTerm(other);
  }
  return bits;
}

function join(cluster: Histogram, { counts, total }: Histogram): void {
  for (let symbol = 0; symbol < counts.length; symbol++) cluster.counts[symbol]! += counts[symbol]!;
  cluster.total += total;
}

function emptyCluster(): Histogram {
  return { counts: new Uint32Array(SYMBOLS), total: 0 };
}

/** From the busiest context down, each joins the nearest cluster, unless a code of its own would pay. */
function seedClusters(contexts: Histogram[]): Histogram[] {
  const clusters: Histogram[] = [];
  for (const context of contexts.filter(({ total }) => total >= LEAST_FOR_SEED).sort((a, b) => b.total - a.total)) {
    let nearest: Histogram | undefined;
    let least =
      clusters.length < MAX_CLUSTERS ? CODE_BITS.fixed + CODE_BITS.perSymbol * context.counts.length : Infinity;
    for (const cluster of clusters) {
      const cost = joiningCost(context, cluster);
      if (cost >= least) continue;
      least = cost;
      nearest = cluster;
    }
    join(nearest ?? clusters[clusters.push(emptyCluster()) - 1]!, context);
  }
  return clusters.length > 0 ? clusters : [emptyCluster()];
}

/** Gives the bits of each symbol in each cluster. */
function pricesOf(clusters: Histogram[]): Float32Array {
  const prices = new Float32Array(SYMBOLS * clusters.length);
  clusters.forEach(({ counts, total }, cluster) => {
    const start = SYMBOLS * cluster;
    prices.fill(Math.log2((total || 1) / UNSEEN_COUNT), start, start + SYMBOLS);
    for (let symbol = 0; symbol < SYMBOLS; symbol++)
      if (counts[symbol]! > 0) prices[start + symbol] = Math.log2(total / counts[symbol]!);
  });
  return prices;
}

function cheapestSeed(counts: Uint32Array, prices: Float32Array, previous: number): number {
  const { length } = counts;
  let best = previous;
  let least = Infinity;
  for (let seed = 0; SYMBOLS * seed < prices.length; seed++) {
    let bits = seed === previous ? 0 : SWITCH_BITS;
    for (let symbol = 0; symbol < length && bits < least; symbol++)
      bits += counts[symbol]! * prices[SYMBOLS * seed + symbol]!;
    if (bits >= least) continue;
    least = bits;
    best = seed;
  }
  return best;
}

/** `all` has the histograms of all contexts, one after another. */
export function clusterContexts(all: Uint32Array): Clusters {
  const map = new Uint8Array(all.length / SYMBOLS);
  const contexts: Histogram[] = [];
  for (let context = 0; context < map.length; context++) contexts.push(histogramOf(all, context));
  const prices = pricesOf(seedClusters(contexts));
  const numbers: number[] = [];
  const clusters: Histogram[] = [];
  let seed = 0;
  contexts.forEach((context, index) => {
    if (context.total > 0) seed = cheapestSeed(context.counts, prices, seed);
    map[index] = numbers[seed] ??= clusters.push(emptyCluster()) - 1;
    join(clusters[map[index]]!, context);
  });
  return { map, histograms: clusters.map(({ counts }) => counts) };
}
