import { mkdirSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { dirname, join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { readQuota } from '../../../runtime/platform/node/quota.js';
import { defaultThreads, heapLimits, thisMachine } from '../../../runtime/platform/node/thread-sizes.js';
import { newFolder } from '../../checkpoint/drive.js';

const MB = 2 ** 20;
const UNLIMITED = { cpus: Infinity, memoryBytes: Infinity };
const VERSION_2 = '30 23 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate';
const version1 = (top) =>
  [
    `33 32 0:29 ${top} /sys/fs/cgroup/cpuset ro - cgroup cgroup rw,cpuset`,
    `34 32 0:30 ${top} /sys/fs/cgroup/cpu,cpuacct ro master:11 - cgroup cgroup rw,cpu,cpuacct`,
    `35 32 0:31 ${top} /sys/fs/cgroup/main\\040memory ro - cgroup cgroup rw,memory`,
    '36 32 0:32 / /sys/fs/cgroup/unified rw - cgroup2 cgroup2 rw',
  ].join('\n');

function quotaOf(groups, mounts, files) {
  const root = newFolder();
  const inGroups = Object.entries(files).map(([name, text]) => [`sys/fs/cgroup/${name}`, text]);
  for (const [name, text] of [['proc/self/cgroup', groups], ['proc/self/mountinfo', mounts], ...inGroups]) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), `${text}\n`);
  }
  return readQuota(root);
}

test('reads version 2, where the lowest limit on the way to the top counts', () => {
  expect(quotaOf('0::/', VERSION_2, { 'cpu.max': '50000 100000', 'memory.max': 512 * MB })).toEqual({
    cpus: 0.5,
    memoryBytes: 512 * MB,
  });
  expect(
    quotaOf('0::/pods/a:b/app', VERSION_2, {
      'pods/cpu.max': '250000 100000',
      'pods/a:b/memory.max': 900 * MB,
      'pods/a:b/app/cpu.max': 'max 100000',
      'pods/a:b/app/memory.max': 'max',
      'pods/a:b/app/memory.high': 800 * MB,
      'pods/other/memory.max': MB,
    }),
  ).toEqual({ cpus: 2.5, memoryBytes: 800 * MB });
});

test.each([
  ['the host', '/', 'docker/abc/'],
  ['a container', '/docker/abc', ''],
])('reads version 1, as %s mounts it', (_, top, below) => {
  const groups = '5:cpuset:/\n4:memory:/docker/abc\n3:cpu,cpuacct:/docker/abc\n0::/';
  const files = (quota, bytes) => ({
    [`cpu,cpuacct/${below}cpu.cfs_quota_us`]: quota,
    [`cpu,cpuacct/${below}cpu.cfs_period_us`]: 50_000,
    [`main memory/${below}memory.limit_in_bytes`]: bytes,
  });
  expect(quotaOf(groups, version1(top), files(150_000, 256 * MB))).toEqual({ cpus: 3, memoryBytes: 256 * MB });
  expect(quotaOf(groups, version1(top), files(-1, '9223372036854771712'))).toEqual(UNLIMITED);
});

test('finds no limit where there are no control groups, or their files make no sense', () => {
  expect(readQuota(newFolder())).toEqual(UNLIMITED);
  expect(quotaOf('0::/\nnonsense', `${VERSION_2}\nnonsense`, { 'cpu.max': '', 'memory.max': 'much' })).toEqual(
    UNLIMITED,
  );
});

test('counts whole processors, and only memory that the machine has', () => {
  expect(thisMachine({ cpus: 0.2, memoryBytes: 300 * MB })).toMatchObject({ cores: 1, quotaMb: 300 });
  expect(thisMachine({ cpus: 1.9, memoryBytes: 2 ** 60 })).toMatchObject({ cores: 1, quotaMb: Infinity });
  expect(thisMachine(UNLIMITED).cores).toBe(availableParallelism());
});

test('default threads and their heaps fit the quota, and are as Node has them without one', () => {
  const fits = fc.property(
    fc.integer({ min: 1, max: 128 }),
    fc.integer({ min: 256, max: 65_536 }),
    (cores, quotaMb) => {
      const machine = { cores, quotaMb, nodeHeapMb: Math.min(4096, quotaMb / 2), heapFlag: undefined };
      const threads = defaultThreads(machine);
      const { maxOldGenerationSizeMb: heapMb = machine.nodeHeapMb } = heapLimits(machine, threads, undefined).limits;
      expect(threads).toBeLessThanOrEqual(Math.max(1, cores - 1));
      expect(threads * (heapMb + 48)).toBeLessThan(0.75 * quotaMb);
      expect(heapMb).toBeGreaterThanOrEqual(threads > 1 ? 128 : 64);
    },
  );
  fc.assert(fits, { seed: 1 });
  const free = { cores: 8, quotaMb: Infinity, nodeHeapMb: 4096, heapFlag: undefined };
  expect([defaultThreads(free), heapLimits(free, 7, undefined)]).toEqual([7, { limits: {}, warning: undefined }]);
  // The manual's example.
  const small = { ...free, cores: 4, quotaMb: 2048 };
  expect([defaultThreads(small), heapLimits(small, 3, undefined).limits.maxOldGenerationSizeMb]).toEqual([3, 442]);
});

test.each([
  ['--max-old-space-size=2048', 64, Infinity, 'threadHeapMb: 64 has no effect'],
  ['--no-warnings --max_old_space_size=100', 2048, Infinity, 'threadHeapMb: 2048 has no effect'],
  ['--max-old-space-size=2048', undefined, 512, 'quota of 512 MB'],
  ['--max-old-space-size=2048', 2048, Infinity, undefined],
  ['--max-old-space-size=2048', undefined, Infinity, undefined],
  ['--max-old-space-size=100 --max-old-space-size=0', 64, Infinity, undefined],
])('under %s, with threadHeapMb %s and a quota of %s MB, warns: %s', (flags, threadHeapMb, quotaMb, words) => {
  onTestFinished(() => void vi.unstubAllEnvs());
  vi.stubEnv('NODE_OPTIONS', flags);
  const { warning } = heapLimits({ ...thisMachine(UNLIMITED), quotaMb, nodeHeapMb: 2048 }, 1, threadHeapMb);
  expect(warning).toEqual(words && expect.stringContaining(words));
});
