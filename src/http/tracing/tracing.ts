// Makes a trace of each request. Spans hold only the values that attributes.ts names, so no URL, key or ticket can reach one.
import {
  context,
  defaultTextMapGetter,
  defaultTextMapSetter,
  ROOT_CONTEXT,
  SpanKind,
  SpanStatusCode,
  trace,
  type Span,
  type Tracer,
} from '@opentelemetry/api';
import { ExportResultCode, W3CTraceContextPropagator } from '@opentelemetry/core';
import { defaultResource, detectResources, envDetector, resourceFromAttributes } from '@opentelemetry/resources';
import { BasicTracerProvider, BatchSpanProcessor, type SpanExporter } from '@opentelemetry/sdk-trace-base';
import type { FastifyBaseLogger, FastifyRequest } from 'fastify';
import { WORKER_STAGES } from '../../pool/protocol/requests.js';
import { VERSION } from '../../version.js';
import { endAttributes, hasFailed, startAttributes, type RequestEnd } from './attributes.js';
import { traceContextOf } from './trace-context.js';

const PROPAGATOR = new W3CTraceContextPropagator();

export interface RequestTrace {
  traceId: string;
  spanId: string;
  /** These headers put a call to another service under the request's span. */
  headers: Record<string, string>;
  /** Times are those of `performance.now()`. */
  addStage(stage: string, start: number, end: number): void;
  end(end: RequestEnd): void;
}

/** The SDK tells only a global logger of failures, which belongs to the host app. */
function reportingFailures(exporter: SpanExporter, log: FastifyBaseLogger): SpanExporter {
  let isFailing = false;
  return {
    export: (spans, done) =>
      exporter.export(spans, (result) => {
        const isFailure = result.code !== ExportResultCode.SUCCESS;
        if (isFailure && !isFailing) log.warn({ cause: result.error?.message }, 'traces cannot be sent');
        isFailing = isFailure;
        done(result);
      }),
    shutdown: () => exporter.shutdown(),
  };
}

export class Tracing {
  /** It is not registered globally, so a host app's own provider stays in place. */
  private readonly provider: BasicTracerProvider;
  private readonly tracer: Tracer;

  constructor(exporter: SpanExporter, log: FastifyBaseLogger) {
    const resource = defaultResource()
      .merge(resourceFromAttributes({ 'service.name': 'pixelgate', 'service.version': VERSION }))
      .merge(detectResources({ detectors: [envDetector] }));
    const spanProcessors = [new BatchSpanProcessor(reportingFailures(exporter, log))];
    this.provider = new BasicTracerProvider({ resource, spanProcessors });
    this.tracer = this.provider.getTracer('pixelgate', VERSION);
  }

  begin(request: FastifyRequest): RequestTrace {
    const hostSpan = trace.getSpan(context.active());
    const parent = hostSpan
      ? context.active()
      : PROPAGATOR.extract(ROOT_CONTEXT, traceContextOf(request.headers)?.headers ?? {}, defaultTextMapGetter);
    // The wall clock is read once, since `performance.now()` drifts from it in a process that runs for long.
    const offset = Date.now() - performance.now();
    const root = this.tracer.startSpan(
      `${request.method} ${request.routeOptions.url}`,
      {
        kind: hostSpan ? SpanKind.INTERNAL : SpanKind.SERVER,
        startTime: offset + performance.now(),
        attributes: startAttributes(request),
      },
      parent,
    );
    const headers = {};
    PROPAGATOR.inject(trace.setSpan(ROOT_CONTEXT, root), headers, defaultTextMapSetter);
    const addSpan = (under: Span, name: string, start: number, end: number): Span => {
      const span = this.tracer.startSpan(name, { startTime: offset + start }, trace.setSpan(ROOT_CONTEXT, under));
      span.end(offset + end);
      return span;
    };
    let job: { span: Span; start: number; end: number } | undefined;
    /** A worker's stages take turns, strip by strip, and helpers add to them. So each is drawn as its share of the job. */
    const addWorkerStages = (stageMs: Record<string, number>): void => {
      if (!job) return;
      const stages = WORKER_STAGES.filter((stage) => stage in stageMs);
      const scale = Math.min(1, (job.end - job.start) / stages.reduce((sum, stage) => sum + stageMs[stage]!, 0));
      let at = job.start;
      for (const stage of stages) addSpan(job.span, stage, at, (at += scale * stageMs[stage]!));
    };
    return {
      traceId: root.spanContext().traceId,
      spanId: root.spanContext().spanId,
      headers,
      addStage(stage, start, end) {
        const span = addSpan(root, stage, start, end);
        if (stage === 'job') job = { span, start, end };
      },
      end(end) {
        addWorkerStages(end.stageMs);
        root.setAttributes(endAttributes(end));
        if (hasFailed(end)) root.setStatus({ code: SpanStatusCode.ERROR });
        root.end(offset + performance.now());
      },
    };
  }

  /** Sends what is left. A failure has been logged already. */
  close(): Promise<void> {
    return this.provider.shutdown().catch(() => {});
  }
}
