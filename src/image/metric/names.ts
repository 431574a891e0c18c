export const METRIC_NAMES = ['ssimulacra2', 'zensim'] as const;
export type MetricName = (typeof METRIC_NAMES)[number];

/** Butteraugli gives a distance and not a score, so it can compare two pictures but is no `target`. */
export const COMPARISON_METRICS = [...METRIC_NAMES, 'butteraugli'] as const;
export type ComparisonMetric = (typeof COMPARISON_METRICS)[number];
