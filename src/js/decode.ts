/** The same without compressing, which makes a much smaller download. */

import { bind, type Decompress, type Register } from "./codec.js";

export { HuffError } from "./module.js";

const bound: ReturnType<typeof bind> = bind(new URL("decode.wasm", import.meta.url));

export const decompress: Decompress = (await bound).decompress;
export const register: Register = (await bound).register;
