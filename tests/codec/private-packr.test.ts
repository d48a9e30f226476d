import { expect, test } from 'vitest';
import { runNode } from '../host/run-node.js';

test("the app's msgpackr extensions reach no value or structure, whenever they are registered", async () => {
  const run = (when: string) => runNode(['tests/codec/foreign-extensions.js', when]);
  const [never, before, after] = await Promise.all(['never', 'before', 'after'].map(run));
  expect(never.stdout).toContain('none: undefined');
  for (const { stdout, stderr } of [before, after]) expect([stdout, stderr]).toEqual([never.stdout, '']);
});
