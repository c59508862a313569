import { defineConfig } from "vite";

// One flat folder with relative links, so that it works from any folder of any host.
export default defineConfig({
  base: "./",
  resolve: { tsconfigPaths: true, dedupe: ["viem"] },
  build: {
    assetsDir: "",
    assetsInlineLimit: 0,
    chunkSizeWarningLimit: 1000,
    license: { fileName: "licences.txt" },
    modulePreload: false,
  },
});
