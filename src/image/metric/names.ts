export const METRIC_NAMES = ['ssimulacra2', 'zensim'] as const;
export type MetricName = (typeof METRIC_NAMES)[number];
