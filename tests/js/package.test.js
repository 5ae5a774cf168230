// Runs beside an installed package, with the output of stores.py in data/.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { after, test } from "node:test";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";
import express from "express";
import { check } from "./checks.js";

const PAGE = `<script type="importmap">{"imports": {"huff-codec": "/node_modules/huff-codec/dist/huff.js",
"huff-codec/decode": "/node_modules/huff-codec/dist/decode.js"}}</script>
<script type="module">
const result = await import("/bundle.js").then(({ check }) => check(location.origin)).catch(String);
await fetch("/result?" + new URLSearchParams({ json: JSON.stringify(result) }));
</script>`;

const app = express();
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
  const result = new Promise((resolve) => app.get("/result", (request) => resolve(JSON.parse(request.query.json))));
  const quiet = [
    "--disable-background-networking",
    "--disable-component-update",
    "--no-first-run",
    "--no-proxy-server",
  ];
  const flags = ["--headless", "--no-sandbox", "--user-data-dir=profile", "--remote-debugging-pipe", ...quiet];
  const browser = spawn("chromium", [...flags, origin], { stdio: ["ignore", "ignore", "ignore", "pipe", "pipe"] });
  context.after(async () => {
    browser.kill();
    await once(browser, "close");
  });
  assertComplete(await result);
});

test("the download is small", (context) => {
  const { length } = gzipSync(readFileSync("node_modules/huff-codec/dist/decode.wasm"), { level: 9 });
  context.diagnostic(`${length} bytes gzipped`);
  assert.ok(length < 300_000, `${length}`);
});

after(() => server.close().closeAllConnections());
