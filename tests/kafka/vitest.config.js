import { defineConfig } from 'vitest/config';
import base from '../../vitest.config.js';

// Apart from `npm test`, which needs no Java. Each of two processes has one broker, which its files share in turn.
export default defineConfig({
  test: {
    ...base.test,
    include: ['tests/kafka/**/*.kafka.ts'],
    isolate: false,
    maxWorkers: 2,
    expect: { poll: { timeout: 120_000 } },
  },
});
