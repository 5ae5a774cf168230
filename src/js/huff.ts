/** huff for browsers and Node: compressing, decompressing, and the Zarr codec for zarrita. */

import { bind, type Compress, type Decompress, type Register } from "./codec.js";

export { HuffError } from "./module.js";

const bound: ReturnType<typeof bind> = bind(new URL("huff.wasm", import.meta.url));

export const compress: Compress = (await bound).compress;
export const decompress: Decompress = (await bound).decompress;
export const register: Register = (await bound).register;
