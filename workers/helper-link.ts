// The link between a job's worker and the idle workers that are lent to it: a port to each, and shared flags.
// Decoders are synchronous, so both ends poll their port and sleep on a bell.
import { receiveMessageOnPort, type MessagePort } from 'node:worker_threads';
import type { Errand, ErrandKind, Errands, Partner, SentErrand, Team } from '../src/image/codec/helpers.js';
import { buffersIn } from '../src/pool/protocol/messages.js';
import { TeamFlags } from '../src/pool/protocol/helper-flags.js';

export interface TeamLink {
  flags: SharedArrayBuffer;
  ports: MessagePort[];
}

interface Order extends Errand {
  id: number;
  /** Shared. The errand belongs to the end that sets it first. */
  claim: Int32Array;
}

interface Answer {
  id: number;
  output: unknown;
}

function post(port: MessagePort, flags: TeamFlags, message: Order | Answer): void {
  port.postMessage(message, buffersIn(message));
  flags.ring();
}

function takeClaim(claim: Int32Array): boolean {
  return Atomics.exchange(claim, 0, 1) === 0;
}

/** Answers are sorted here, since a picture and its alpha are spread at the same time, over the same ports. */
class LinkedPartner implements Partner {
  private readonly awaited = new Map<number, Partial<Answer>>();
  private nextId = 0;

  constructor(
    private readonly port: MessagePort,
    private readonly flags: TeamFlags,
    private readonly index: number,
  ) {}

  get load(): number {
    return this.flags.isGone(this.index) ? Infinity : this.awaited.size;
  }

  send<K extends ErrandKind>(errand: Errand<K>): SentErrand<K> {
    const [id, claim] = [this.nextId++, new Int32Array(new SharedArrayBuffer(4))];
    const answer: Partial<Answer> = {};
    this.awaited.set(id, answer);
    post(this.port, this.flags, { ...errand, id, claim });
    return {
      poll: () => {
        // Read first: a partner answers before it leaves.
        const isGone = this.flags.isGone(this.index);
        this.receive();
        return (answer.output as Errands[K]['output'] | undefined) ?? (isGone ? 'lost' : undefined);
      },
      withdraw: () => takeClaim(claim) && this.awaited.delete(id),
    };
  }

  private receive(): void {
    for (let next = receiveMessageOnPort(this.port); next; next = receiveMessageOnPort(this.port)) {
      const { id, output } = next.message as Answer;
      this.awaited.get(id)!.output = output;
      this.awaited.delete(id);
    }
  }
}

export function leadTeam(link: TeamLink, checkStop: () => void): Team {
  const flags = new TeamFlags(link.flags);
  return {
    partners: link.ports.map((port, index) => new LinkedPartner(port, flags, index)),
    wait() {
      checkStop();
      flags.wait();
    },
  };
}

export async function serveTeam(link: TeamLink, run: (errand: Errand) => Promise<unknown>): Promise<object> {
  const [flags, port] = [new TeamFlags(link.flags), link.ports[0]!];
  while (!flags.isDismissed) {
    const order = receiveMessageOnPort(port)?.message as Order | undefined;
    if (!order) flags.wait();
    else if (takeClaim(order.claim)) post(port, flags, { id: order.id, output: await run(order) });
  }
  return {};
}
