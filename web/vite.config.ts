import { defineConfig } from 'vite';

export default defineConfig({
  // Relative URLs work under a reverse proxy's prefix. Nothing is inlined, because the CSP allows no data: URL.
  base: './',
  build: {
    outDir: '../dist/web',
    emptyOutDir: true,
    assetsInlineLimit: 0,
    rolldownOptions: { input: ['web/index.html', 'web/watch.html'] },
  },
});
