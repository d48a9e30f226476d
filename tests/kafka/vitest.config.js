import { defineConfig } from 'vitest/config';
import base from '../../vitest.config.js';

// Apart from `npm test`, which needs no Java. The files share one broker, so they run in turn in one process.
export default defineConfig({
  test: {
    ...base.test,
    include: ['tests/kafka/*.kafka.ts'],
    isolate: false,
    maxWorkers: 1,
    expect: { poll: { timeout: 120_000 } },
  },
});
