// For `npm run test:docs`. Compiling the examples and starting a process for each takes too long for `npm test`.
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: { include: ['tests/docs/examples.ts'], testTimeout: 180_000, hookTimeout: 180_000, maxConcurrency: 3 },
});
