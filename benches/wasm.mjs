// The WebAssembly package beside the zstd of numcodecs, on files in chunks of 1 MiB: tests/js/run FILE...

import { readFileSync } from "node:fs";
import { cpus } from "node:os";
import { compress, decompress } from "huff-codec";
import { Zstd } from "numcodecs";

const CHUNK = 1 << 20;
const zstd = Zstd.fromConfig({ level: 1 });

/** @type {(chunks: Uint8Array[], decode: (chunk: Uint8Array) => unknown) => Promise<number>} */
const leastTime = async (chunks, decode) => {
  let least = Infinity;
  for (let round = 0; round < 9; round++) {
    const start = performance.now();
    for (const chunk of chunks) await decode(chunk);
    least = Math.min(least, performance.now() - start);
  }
  return least;
};

const paths = process.argv.slice(2);
let logs = 0;
for (const path of paths) {
  const bytes = readFileSync(path);
  const [ours, theirs] = [[], []];
  for (let start = 0; start < bytes.length; start += CHUNK) {
    ours.push(compress(bytes.subarray(start, start + CHUNK)));
    theirs.push(await zstd.encode(bytes.subarray(start, start + CHUNK)));
  }
  const own = await leastTime(ours, (chunk) => decompress(chunk, CHUNK));
  const ratio = (await leastTime(theirs, (chunk) => zstd.decode(chunk))) / own;
  logs += Math.log(ratio);
  console.log(`${path}: decodes at ${Math.round(bytes.length / own / 1000)} MB/s, ${ratio.toFixed(2)} × zstd`);
}
console.log(`geometric mean: ${Math.exp(logs / paths.length).toFixed(2)} × zstd on ${cpus()[0].model}`);
