import { defineConfig } from 'vite';

const outDir = '../dist/web';

/** The player is built as one file with no imports, under a name that other sites can rely on. */
const player = {
  outDir,
  emptyOutDir: false,
  rolldownOptions: {
    input: 'web/player/element.ts',
    output: { format: 'iife', entryFileNames: 'pipeglass-player.js' },
  },
} as const;

// Nothing is inlined, because the CSP allows no data: URL.
const pages = {
  outDir,
  emptyOutDir: true,
  assetsInlineLimit: 0,
  rolldownOptions: { input: ['web/index.html', 'web/watch.html', 'web/wall.html'] },
};

// Relative URLs work under a reverse proxy's prefix.
export default defineConfig(({ mode }) => ({ base: './', build: mode === 'player' ? player : pages }));
