import { readFileSync, writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { childrenOf } from '../test/support/server.js';

export const MIB = 2 ** 20;

export function machine() {
  return `${cpus().length} cores of ${cpus()[0].model.trim()}, Node ${process.versions.node}`;
}

export function percentile(values, share) {
  return values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(share * values.length))];
}

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** Every figure of a server includes its codec process. One that has just ended counts as nothing. */
function sumOverFamily(pid, file, figureOf) {
  const read = (member) => {
    try {
      return figureOf(readFileSync(`/proc/${member}/${file}`, 'utf8'));
    } catch {
      return 0;
    }
  };
  return [pid, ...childrenOf(pid)].reduce((sum, member) => sum + read(member), 0);
}

/** Linux only. `field` is VmRSS for now, or VmHWM for the peak, which is the sum of each process's own. */
export function residentBytes(pid, field = 'VmRSS') {
  return sumOverFamily(pid, 'status', (text) => 1024 * Number(new RegExp(`${field}:\\s*(\\d+)`).exec(text)[1]));
}

export function resetPeak(pid) {
  for (const member of [pid, ...childrenOf(pid)]) writeFileSync(`/proc/${member}/clear_refs`, '5');
}

export function printRow(cells) {
  console.log(`| ${cells.join(' | ')} |`);
}

export function printHead(cells) {
  printRow(cells);
  printRow(cells.map(() => '---'));
}

export function mean(values) {
  return values.reduce((sum, value) => sum + value) / values.length;
}

/** Linux only: user and system time, which it counts in hundredths of a second. */
export function cpuMs(pid) {
  return sumOverFamily(pid, 'stat', (text) => {
    const fields = text.split(') ')[1].split(' ');
    return 10 * (Number(fields[11]) + Number(fields[12]));
  });
}

/** Linux only: time for which a virtual machine's cores were ready to run, but were not given a real one. */
export function stolenMs() {
  return 10 * Number(readFileSync('/proc/stat', 'utf8').split(/ +/)[8]);
}
