// For `npm run test:browser`: the tests of the dashboard and its routes that need `chromium` and `promtool` on the PATH.
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['tests/browser/*.check.ts'],
    fileParallelism: false,
    testTimeout: 180_000,
    hookTimeout: 180_000,
    expect: { poll: { timeout: 120_000, interval: 100 } },
    server: { deps: { external: [/\/dist\//] } },
  },
});
