/** Only the service loads these. Where each package must be mounted or copied, leaving them out saves most of that. */
const SERVICE_ONLY =
  /^(@(aws|aws-sdk|fastify|opentelemetry|smithy)\/|fastify|(ioredis|light-my-request|pino|prom-client)$)/;

/** Tells whether the codec process may load one of this package's own dependencies. */
export function isForCodec(name: string): boolean {
  return !SERVICE_ONLY.test(name);
}
