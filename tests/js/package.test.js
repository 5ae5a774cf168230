// Runs beside an installed package, with the output of stores.py in data/.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { after, test } from "node:test";
import { runInNewContext } from "node:vm";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";
import express from "express";
import * as vite from "vite";
import { check } from "./checks.js";

const PAGE = `<script type="importmap">{"imports": {"huff-codec": "/node_modules/huff-codec/dist/huff.js",
"huff-codec/decode": "/node_modules/huff-codec/dist/decode.js"}}</script>
<script type="module">
const result = await import("/bundle.js").then(({ check }) => check(location.origin)).catch(String);
await fetch("/result?" + new URLSearchParams({ json: JSON.stringify(result) }));
</script>`;

const app = express();
app.use((_, response, next) => response.set("Access-Control-Allow-Origin", "*") && next());
app.get("/result", (request, response) => app.emit("result", JSON.parse(request.query.json)) && response.end());
app.get("/", (_, response) => response.send(PAGE));
app.get("/list", (_, response) => response.json(readdirSync("data")));
app.use(express.static(".", { dotfiles: "allow" }));
const server = app.listen(0, "127.0.0.1");
await once(server, "listening");
const origin = `http://127.0.0.1:${server.address().port}`;

function assertComplete(result) {
  assert.ok(result.stores === 5 && result.files > 50, JSON.stringify(result));
}

test("in Node", async () => assertComplete(await check(origin)));

test("in Chromium", { timeout: 120_000 }, async (context) => {
  await build({
    entryPoints: ["checks.js"],
    bundle: true,
    format: "esm",
    external: ["huff-codec"],
    outfile: "bundle.js",
  });
  assertComplete(await reportFrom(origin, context));
});

/** Opens a page in Chromium, and returns what that sends to /result. */
async function reportFrom(url, context) {
  const flags = ["--headless", "--remote-debugging-pipe", `--user-data-dir=${mkdtempSync("profile")}`];
  flags.push("--disable-background-networking", "--disable-component-update", "--no-first-run", "--no-proxy-server");
  if (process.getuid?.() === 0) flags.push("--no-sandbox");
  const browser = spawn("chromium", [...flags, url], { stdio: ["ignore", "ignore", "ignore", "pipe", "pipe"] });
  context.after(async () => {
    browser.kill();
    await once(browser, "close");
  });
  return (await once(app, "result"))[0];
}

const FROM_WORKER = { length: 300 * 400, text: "abracadabra" };
writeFileSync("index.html", '<script type="module" src="/page.js"></script>');

test("in a worker, through Vite's build", { timeout: 120_000 }, async (context) => {
  // zarrita loads its own codecs lazily, which a worker in one file cannot.
  const worker = { rollupOptions: { output: { inlineDynamicImports: true } } };
  await vite.build({ base: "/dist/", logLevel: "error", worker });
  assert.deepEqual(await reportFrom(`${origin}/dist/index.html?server=${origin}`, context), FROM_WORKER);
});

test("in a worker, through Vite's development server", { timeout: 120_000 }, async (context) => {
  const optimizeDeps = { include: ["huff-codec/lazy", "zarrita"] };
  const options = { logLevel: "error", optimizeDeps, server: { host: "127.0.0.1", port: 0, watch: null } };
  const development = await (await vite.createServer(options)).listen();
  context.after(() => development.close());
  assert.deepEqual(await reportFrom(`${development.resolvedUrls.local[0]}?server=${origin}`, context), FROM_WORKER);
});

test("through require and as an iife, with a buffer of another realm", async () => {
  const require = createRequire(import.meta.url);
  const bundle = {
    entryPoints: ["huff-codec/lazy"],
    bundle: true,
    globalName: "huff",
    write: false,
    logLevel: "error",
  };
  const iife = runInNewContext(`${(await build(bundle)).outputFiles[0].text}; huff`, { TextDecoder });
  await assert.rejects(iife.load(), /pass the URL or the bytes/);
  const loaded = [require("huff-codec/lazy").load(), iife.load(readFileSync(require.resolve("huff-codec/huff.wasm")))];
  for (const { compress, decompress } of await Promise.all(loaded)) {
    assert.equal(decompress(compress(runInNewContext("new ArrayBuffer(99)")), 99).length, 99);
  }
});

test("the download is small", (context) => {
  const { length } = gzipSync(readFileSync("node_modules/huff-codec/dist/decode.wasm"), { level: 9 });
  context.diagnostic(`${length} bytes gzipped`);
  assert.ok(length < 300_000, `${length}`);
});

after(() => server.close().closeAllConnections());
