/** The processors and memory that Linux's control groups, version 1 or 2, leave this process. Node ignores much of it. */
import { readFileSync } from 'node:fs';
import { posix } from 'node:path';

export interface Quota {
  /** It may be a fraction. Both are `Infinity` where there is no limit. */
  readonly cpus: number;
  readonly memoryBytes: number;
}

/** `root` stands for `/`. A group is bound by its own limits and by those of all above it. */
export function readQuota(root = '/'): Quota {
  const read = (...path: string[]): string => {
    try {
      return readFileSync(posix.join(root, ...path), 'utf8').trim();
    } catch {
      return '';
    }
  };
  const [groups, mounts] = [read('proc/self/cgroup'), read('proc/self/mountinfo')];
  const cpus = foldersOf('cpu', groups, mounts).flatMap((folder) => {
    const [quota, period] = read(folder, 'cpu.max').split(' ');
    return [
      Number(quota) / Number(period),
      Number(read(folder, 'cpu.cfs_quota_us')) / Number(read(folder, 'cpu.cfs_period_us')),
    ];
  });
  const bytes = foldersOf('memory', groups, mounts).flatMap((folder) =>
    ['memory.max', 'memory.high', 'memory.limit_in_bytes'].map((file) => Number(read(folder, file))),
  );
  return { cpus: lowest(cpus), memoryBytes: lowest(bytes) };
}

/** The folders of the process's group and of those above it, as far up as they are mounted. */
function foldersOf(controller: string, groups: string, mounts: string): string[] {
  const lines = groups.split('\n').map((line) => /^\d+:([^:]*):(.*)$/.exec(line) ?? []);
  const inVersion1 = lines.find(([, controllers]) => controllers?.split(',').includes(controller));
  const group = (inVersion1 ?? lines.find(([, controllers]) => controllers === ''))?.[2];
  if (group === undefined) return [];
  return mounts.split('\n').flatMap((line) => {
    const [, top, mountPoint, type, options] = (/^\S+ \S+ \S+ (\S+) (\S+) .* - (\S+) \S+ (\S+)$/.exec(line) ?? []).map(
      unescaped,
    );
    if (inVersion1 ? type !== 'cgroup' || !options.split(',').includes(controller) : type !== 'cgroup2') return [];
    // A container may have its own group mounted as the top, and still be told that group's full name.
    const steps = posix.relative(top, group).split('/').filter(Boolean);
    if (steps[0] === '..') return [mountPoint];
    return [mountPoint, ...steps.map((_, last) => posix.join(mountPoint, ...steps.slice(0, last + 1)))];
  });
}

function unescaped(field: string): string {
  return field.replace(/\\([0-7]{3})/g, (_, octal: string) => String.fromCharCode(parseInt(octal, 8)));
}

/** No limit is written as `max`, as -1, or as a number near 2⁶³. */
function lowest(limits: readonly number[]): number {
  return Math.min(...limits.filter((limit) => limit > 0 && limit < 2 ** 62));
}
