// The link between a job's worker and the idle workers that are lent to it: a port to each, and shared flags.
// Decoders are synchronous, so both ends poll their port and sleep on a bell.
import { receiveMessageOnPort, type MessagePort } from 'node:worker_threads';
import type { Errand, Team } from '../src/codecs/partners.js';
import { buffersIn } from './tasks.js';

const Cell = { bell: 0, dismissed: 1, firstGone: 2 } as const;
/** Between checks of the stop token. */
const NAP_MS = 20;

export interface TeamLink {
  flags: SharedArrayBuffer;
  ports: MessagePort[];
}

export class TeamFlags {
  private readonly cells: Int32Array;
  private heard = 0;

  constructor(readonly buffer: SharedArrayBuffer) {
    this.cells = new Int32Array(buffer);
  }

  static forPartners(count: number): TeamFlags {
    return new TeamFlags(new SharedArrayBuffer(4 * (Cell.firstGone + count)));
  }

  get isDismissed(): boolean {
    return Atomics.load(this.cells, Cell.dismissed) === 1;
  }

  /** Partners leave once their current errand is done. */
  dismiss(): void {
    Atomics.store(this.cells, Cell.dismissed, 1);
    this.ring();
  }

  isGone(partner: number): boolean {
    return Atomics.load(this.cells, Cell.firstGone + partner) === 1;
  }

  markGone(partner: number): void {
    Atomics.store(this.cells, Cell.firstGone + partner, 1);
    this.ring();
  }

  ring(): void {
    Atomics.add(this.cells, Cell.bell, 1);
    Atomics.notify(this.cells, Cell.bell);
  }

  /** Returns at once if the bell has rung since the last call. */
  wait(): void {
    Atomics.wait(this.cells, Cell.bell, this.heard, NAP_MS);
    this.heard = Atomics.load(this.cells, Cell.bell);
  }
}

function post(port: MessagePort, flags: TeamFlags, message: object): void {
  port.postMessage(message, buffersIn(message));
  flags.ring();
}

export function leadTeam(link: TeamLink, checkStop: () => void): Team {
  const flags = new TeamFlags(link.flags);
  return {
    partners: link.ports.map((port, index) => ({
      get isGone() {
        return flags.isGone(index);
      },
      send: (errand) => post(port, flags, errand),
      receive: () => receiveMessageOnPort(port)?.message,
    })),
    wait() {
      checkStop();
      flags.wait();
    },
  };
}

export async function serveTeam(link: TeamLink, run: (errand: Errand) => Promise<unknown>): Promise<object> {
  const [flags, port] = [new TeamFlags(link.flags), link.ports[0]!];

  while (!flags.isDismissed) {
    const errand = receiveMessageOnPort(port)?.message as Errand | undefined;
    if (!errand) flags.wait();
    else post(port, flags, { id: errand.id, output: await run(errand) });
  }
  return {};
}
