// What the service asks of its codec process, and how each side writes its messages.
import { Deserializer, Serializer } from 'node:v8';
import type { Limits } from '../../image/plan/limits.js';
import { MAX_BODIES, type Frame } from './frames.js';
import type { TaskKind, TaskMessage, TaskResult } from './messages.js';

/** The codec process finds its socket under this file descriptor. */
export const CHANNEL_FD = 3;
/** A frame with this id gets no reply. */
export const NO_REPLY = 0;
export const MAX_REPLY_HEAD_BYTES = 256 * 1024;

export const CONFINEMENTS = ['permissions', 'user-namespace', 'network-namespace', 'mount-namespace'] as const;
export type Confinement = (typeof CONFINEMENTS)[number];

export const RESTART_REASONS = ['out_of_memory', 'crashed', 'unresponsive', 'grown'] as const;
export type RestartReason = (typeof RESTART_REASONS)[number];

export const WORKER_STAGES = ['decode', 'transform', 'encode', 'score'] as const;

/** A task's part in a lease of helpers. Only a helper has an index. */
export interface LeasePlace {
  id: number;
  helpers: number;
  index?: number;
}

export type Task<K extends TaskKind = TaskKind> = Omit<TaskMessage<K>, 'stopFlags' | 'helperLink' | 'limits'> & {
  lease?: LeasePlace;
};

export type Outcome<K extends TaskKind = TaskKind> = Omit<TaskResult<K>, 'retire'> & { retire?: RestartReason };

export type Request =
  | { type: 'hello'; limits: Limits }
  | { type: 'ping' }
  /** The reply comes when the worker has ended. */
  | { type: 'spawn'; worker: number }
  | { type: 'run'; worker: number; task: Task; maxOutputBytes: number }
  | { type: 'stop'; worker: number }
  | { type: 'terminate'; worker: number }
  | { type: 'endLease'; lease: number };

/** This is the reply to `hello`. It is sent before the process has seen any upload. */
export interface Greeting {
  /** This names the build. Its field keeps this name, so that a process of any release can be told apart. */
  version: string;
  confinement: Confinement[];
  /** Whether it has a network interface other than loopback, or shares the service's loopback. */
  hasNetwork: boolean;
  nativeEncoders: boolean;
  /** This says why sharp could not be loaded, if it was asked for. */
  sharpFault?: string;
}

type Content = Omit<Frame, 'id'>;

function withUploads(request: Request & { type: 'run' }, files: (Uint8Array | undefined)[]): Request {
  const { task } = request;
  const uploads = task.input.uploads.map((upload, index) => ({ ...upload, bytes: files[index] }));
  return { ...request, task: { ...task, input: { ...task.input, uploads } as Task['input'] } };
}

/** The codec process trusts the service, so a request may hold whatever V8 can serialise. */
export function encodeRequest(request: Request): Content {
  const serializer = new Serializer();
  serializer.writeHeader();
  serializer.writeValue(request.type === 'run' ? withUploads(request, []) : request);
  const bodies = request.type === 'run' ? request.task.input.uploads.map(({ bytes }) => bytes) : [];
  return { head: serializer.releaseBuffer(), bodies };
}

export function decodeRequest({ head, bodies }: Content): Request {
  const deserializer = new Deserializer(head);
  deserializer.readHeader();
  const request = deserializer.readValue() as Request;
  return request.type === 'run' ? withUploads(request, bodies) : request;
}

/** The service does not trust the codec process, so a reply is JSON, with `{ $body: index }` for each byte array. */
export function encodeReply(reply: object): Content {
  const bodies: Uint8Array[] = [];
  const text = JSON.stringify(reply, (_, value: unknown) => {
    if (typeof value === 'number' && !Number.isFinite(value)) return undefined;
    if (!(value instanceof Uint8Array)) return value;
    if (!bodies.includes(value)) bodies.push(value);
    return { $body: bodies.indexOf(value) };
  });
  return { head: Buffer.from(text), bodies };
}

/** The service ends a process whose frame is too large. So an outcome that would not fit becomes a refusal of its job. */
export function fittingFrame(outcome: Outcome, maxOutputBytes: number): Outcome {
  const { head, bodies } = encodeReply(outcome);
  const bytes = bodies.reduce((sum, { length }) => sum + length, 0);
  if (bytes <= maxOutputBytes && bodies.length <= MAX_BODIES && head.length <= MAX_REPLY_HEAD_BYTES) return outcome;
  const { heapBytes, retire } = outcome;
  const detail = 'The result would be larger than this job may give. Send a simpler image, or ask for a smaller one.';
  const cause = `A reply has ${head.length} bytes in its head, and ${bytes} in ${bodies.length} bodies`;
  return { problem: { code: 'limit_exceeded', detail }, cause, heapBytes, retire };
}

export function decodeReply({ head, bodies }: Content): unknown {
  return JSON.parse(new TextDecoder().decode(head), (_, value: { $body?: unknown } | null) =>
    typeof value?.$body === 'number' ? bodies[value.$body] : value,
  );
}
