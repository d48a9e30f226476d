// Says what the figures were measured on.
import { existsSync, readFileSync } from 'node:fs';
import { availableParallelism, cpus, totalmem, type } from 'node:os';

export function describeMachine() {
  const memory = `${Math.round(totalmem() / 2 ** 30)} GiB`;
  return `${cpus()[0].model.trim()}, ${availableParallelism()} cores, ${memory}, ${type()}, Node ${process.versions.node}`;
}

/**
 * Returns a function that gives the share of the processor time asked for since now that the hypervisor has withheld.
 * Only Linux tells: elsewhere it gives undefined.
 */
export function watchStolenTime() {
  if (!existsSync('/proc/stat')) return () => undefined;
  const read = () => readFileSync('/proc/stat', 'utf8').split(/\s+/).slice(1, 9).map(Number);
  const before = read();
  return () => {
    const [user, nice, system, , , irq, softIrq, stolen] = read().map((ticks, place) => ticks - before[place]);
    return stolen / Math.max(1, user + nice + system + irq + softIrq + stolen);
  };
}
