// Bundles the `pipeglass` command and its workers, with most of their libraries. Finding and loading a thousand small
// files would take most of a start. What the code imports late becomes a file of its own, and is loaded only then.
import { defineConfig } from 'vite';

/** These are found in node_modules at run time, because they have native code or load files of their own. */
const EXTERNAL = ['koffi', 'sharp', 'dbus-next', 'pino-pretty', 'undici', 'mediabunny', 'prom-client'];

/** werift loads and sets up this library for its own DTLS, which we do not use. It would add 350 kB to every start. */
const X509 = { path: /node_modules\/@peculiar\/x509\//, setUp: 'x509.cryptoProvider.set' };

/** The bundle's files, by the sources that they are made from. server/base/thread.ts finds the workers by name. */
const ENTRIES = {
  'server/cli/main': 'server/cli/main.ts',
  'bundle/video-worker': 'server/engine/video/worker.ts',
  'bundle/audio-worker': 'server/engine/audio/worker.ts',
  'bundle/demo-worker': 'server/engine/demo/worker.ts',
  'bundle/camera-worker': 'server/engine/producers/camera-worker.ts',
  'bundle/microphone-worker': 'server/engine/producers/microphone-worker.ts',
};

export default defineConfig({
  ssr: { noExternal: true, external: EXTERNAL },
  build: {
    ssr: true,
    target: 'node20',
    outDir: 'dist',
    emptyOutDir: false,
    sourcemap: true,
    license: { fileName: 'bundle/LICENSES.md' },
    rolldownOptions: {
      input: ENTRIES,
      treeshake: {
        moduleSideEffects: [{ test: X509.path, sideEffects: false }],
        manualPureFunctions: [X509.setUp],
      },
      output: {
        entryFileNames: '[name].js',
        chunkFileNames: 'bundle/[name]-[hash].js',
        // V8 keeps the text in memory, and at two bytes a character unless it is ASCII. Names stay, for stack traces.
        minify: { compress: false, mangle: false, codegen: { removeWhitespace: true, asciiOnly: true } },
        comments: false,
      },
    },
  },
});
