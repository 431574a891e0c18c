// Turns tracing on when OpenTelemetry's own variables ask for it. Otherwise none of its code is loaded.
import type { FastifyBaseLogger } from 'fastify';
import type { Tracing } from './tracing.js';

export async function startTracing(log: FastifyBaseLogger): Promise<Tracing | undefined> {
  const read = (name: string): string | undefined => process.env[`OTEL_${name}`]?.trim().toLowerCase() || undefined;
  const hasEndpoint = read('EXPORTER_OTLP_TRACES_ENDPOINT') ?? read('EXPORTER_OTLP_ENDPOINT');
  const exporters = (read('TRACES_EXPORTER') ?? (hasEndpoint ? 'otlp' : 'none')).split(/\s*,\s*/);
  if (read('SDK_DISABLED') === 'true' || exporters.includes('none')) return undefined;
  const protocol = read('EXPORTER_OTLP_TRACES_PROTOCOL') ?? read('EXPORTER_OTLP_PROTOCOL') ?? 'http/protobuf';
  // A platform may set these variables for every program, so what is not supported cannot stop the start.
  if (!exporters.includes('otlp') || (protocol !== 'http/protobuf' && protocol !== 'http/json')) {
    log.warn('Traces are off: they can be sent only by the exporter otlp, as http/protobuf or http/json.');
    return undefined;
  }
  const { OTLPTraceExporter } = await (protocol === 'http/json'
    ? import('@opentelemetry/exporter-trace-otlp-http')
    : import('@opentelemetry/exporter-trace-otlp-proto'));
  const { Tracing } = await import('./tracing.js');
  log.info({ protocol }, 'traces are sent to a collector');
  return new Tracing(new OTLPTraceExporter(), log);
}
