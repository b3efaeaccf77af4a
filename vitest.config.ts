import { defineConfig } from 'vitest/config';

/**
 * On a machine that is short of cores, a peer's sound breaks up or comes late, whatever the gateway does. No other
 * failure is retried, but in `.ci/run`, whose machine can stall for seconds. Each retried test is listed at the end.
 */
const retry = process.env.PIPEGLASS_TEST_RETRY
  ? 2
  : { count: 2, condition: /^the sound (has dropouts|is out of step)/ };

/** These start real daemons and browsers, few files at a time so that they do not starve each other. */
const real = (groupOrder: number, maxWorkers = 1) => ({
  sequence: { groupOrder },
  setupFiles: ['test/support/setup.ts'],
  maxWorkers,
  retry,
  testTimeout: 60_000,
  hookTimeout: 60_000,
  expect: { poll: { timeout: 15_000, interval: 25 } },
});

/** These need no daemon, and share their workers. */
const inProcess = { testTimeout: 30_000, maxWorkers: 2, isolate: false };

export default defineConfig({
  test: {
    reporters: ['default', './test/support/retried-reporter.ts'],
    projects: [
      { test: { name: 'unit', include: ['test/unit/**/*.test.ts'], ...inProcess } },
      { test: { name: 'media', include: ['test/media/**/*.test.ts'], ...inProcess } },
      { test: { name: 'integration', include: ['test/integration/**/*.test.ts'], ...real(1, 4) } },
      { test: { name: 'e2e', include: ['test/e2e/**/*.test.ts'], ...real(2, 2) } },
      { test: { name: 'troubles', include: ['test/troubles/**/*.test.ts'], ...real(1, 4) } },
      { test: { name: 'peers', include: ['test/peers/**/*.test.ts'], ...real(2, 2) } },
      { test: { name: 'dashboard', include: ['test/dashboard/**/*.test.ts'], ...real(2, 2) } },
      // These judge freezes and lip-sync, and some use fixed ports, so each has the machine to itself.
      { test: { name: 'webrtc', include: ['test/webrtc/**/*.test.ts'], ...real(3) } },
      { test: { name: 'package', include: ['test/package/**/*.test.ts'], ...real(3), testTimeout: 180_000 } },
      { test: { name: 'image', include: ['test/image/**/*.test.ts'], ...real(3), testTimeout: 180_000 } },
      // These run in an emulated machine.
      {
        test: {
          name: 'kernel',
          include: ['test/kernel/**/*.test.ts'],
          ...real(3),
          testTimeout: 300_000,
          hookTimeout: 300_000,
          expect: { poll: { timeout: 60_000, interval: 250 } },
        },
      },
      // Benchmarks load the build as it is: Vite's module wrapper would be measured too.
      {
        test: {
          name: 'bench',
          include: ['test/bench/**/*.bench.ts'],
          ...real(3),
          testTimeout: 900_000,
          server: { deps: { external: [/\/dist\//] } },
        },
      },
    ],
  },
});
