// Bundles the `pipeglass` command and its workers, with most of their libraries. Finding and loading a thousand small
// files would take most of a start. What the code imports late becomes a file of its own, and is loaded only then.
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vite';

/** These are found in node_modules at run time, because they have native code or load files of their own. */
const EXTERNAL = ['koffi', 'sharp', 'dbus-next', 'pino-pretty', 'undici', 'mediabunny', 'prom-client', 'bufferutil'];

/** werift loads these for its own DTLS, which we do not use. They would add 600 kB to every start. */
const WERIFT_DTLS = ['@peculiar/x509', '@fidm/x509', '@noble/curves/p256', 'tweetnacl'];

/** @type {import('vite').Plugin} */
const withoutWeriftDtls = {
  name: 'without-werift-dtls',
  enforce: 'pre',
  resolveId(name, importer) {
    if (!WERIFT_DTLS.includes(name) || !importer?.includes('node_modules/werift/')) return undefined;
    return fileURLToPath(new URL('werift-dtls-stand-in.cjs', import.meta.url));
  },
};

/** The bundle's files, by the sources that they are made from. server/base/thread.ts finds the workers by name. */
const ENTRIES = {
  'server/cli/main': 'server/cli/main.ts',
  'bundle/video-worker': 'server/engine/video/worker.ts',
  'bundle/audio-worker': 'server/engine/audio/worker.ts',
  'bundle/demo-worker': 'server/engine/demo/worker.ts',
  'bundle/camera-worker': 'server/engine/producers/camera-worker.ts',
  'bundle/microphone-worker': 'server/engine/producers/microphone-worker.ts',
  'bundle/midi-worker': 'server/engine/midi/worker.ts',
  'bundle/decoder-process': 'server/engine/sandbox/main.ts',
};

export default defineConfig({
  plugins: [withoutWeriftDtls],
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
