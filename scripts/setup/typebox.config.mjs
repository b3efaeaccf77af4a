// Bundles TypeBox into one file, in place of the module that re-exports it. shared/typebox.ts says why.
import { readFileSync } from 'node:fs';
import { defineConfig } from 'vite';

const licence = readFileSync('node_modules/typebox/license', 'utf8');

export default defineConfig({
  ssr: { noExternal: true },
  build: {
    ssr: 'shared/typebox.ts',
    outDir: 'dist/shared',
    emptyOutDir: false,
    rolldownOptions: { output: { postBanner: `/*!\n${licence}*/` } },
  },
});
