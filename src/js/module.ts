/** The WebAssembly module: loading it, and calling its C interface with bytes. */

/** The functions of huff.h, in which a pointer is an offset into `memory`. */
interface Exports {
  memory: WebAssembly.Memory;
  huff_reserve(length: number): number;
  huff_release(start: number, length: number): void;
  huff_error_text(error: number): number;
  huff_compress_bound(length: number): number;
  huff_original_len(input: number, length: number, result: number): number;
  huff_coder_new(level: number, result: number): number;
  huff_coder_compress?: Coding;
  huff_coder_decompress: Coding;
}

type Coding = (coder: number, input: number, length: number, output: number, most: number, result: number) => number;

/** The input is damaged, cut, foreign, or longer than its limit. */
export class HuffError extends Error {
  override name: string = "HuffError";
}

/** A WebAssembly file: its URL, or its bytes. */
export type Source = URL | string | BufferSource;

async function compile(source: Source): Promise<WebAssembly.Module> {
  if (typeof source !== "string" && !("href" in source)) {
    return WebAssembly.compile(source);
  }
  const url = String(source);
  if (url.startsWith("file:")) {
    // In a variable, so that a bundler for the browser does not look for it.
    const name = "node:fs/promises";
    const files: typeof import("node:fs/promises") = await import(/* webpackIgnore: true */ /* @vite-ignore */ name);
    return WebAssembly.compile(await files.readFile(new URL(url)));
  }
  const response = await fetch(url);
  if (!response.ok) {
    throw new Error(`cannot load ${url}: ${response.status}`);
  }
  if (response.headers.get("Content-Type")?.startsWith("text/html")) {
    throw new Error(`cannot load ${url}: the server sent a page; give "huff-codec/lazy" the URL of the .wasm file`);
  }
  return WebAssembly.compile(await response.arrayBuffer());
}

/** The module's memory has 32-bit addresses, and no one piece takes more than half of them. */
const LONGEST: number = 2 ** 31 - 64;

export class Instance {
  readonly #exports: Exports;
  /** Where a function leaves its result. */
  readonly #result: number;
  /** One for each level that has been used. */
  readonly #coders: Map<number, number> = new Map();

  constructor(instance: WebAssembly.Instance) {
    this.#exports = instance.exports as unknown as Exports;
    this.#result = this.#exports.huff_reserve(8) >>> 0;
  }

  static async load(source: Source): Promise<Instance> {
    return new Instance(await WebAssembly.instantiate(await compile(source)));
  }

  compress(bytes: Uint8Array, level: number): Uint8Array<ArrayBuffer> {
    const coding = this.#exports.huff_coder_compress;
    if (!coding) {
      throw new Error('this build only decodes; import "huff-codec" to write');
    }
    return this.#withCopy(bytes, (input: number): Uint8Array<ArrayBuffer> => {
      const most = this.#exports.huff_compress_bound(bytes.length) >>> 0;
      return this.#code(coding, level, input, bytes.length, most);
    });
  }

  decompress(bytes: Uint8Array, limit: number): Uint8Array<ArrayBuffer> {
    return this.#withCopy(bytes, (input: number): Uint8Array<ArrayBuffer> => {
      const length = this.#check(this.#exports.huff_original_len(input, bytes.length, this.#result)).getBigUint64(
        0,
        true,
      );
      if (length > limit) {
        throw new HuffError(`the original has ${length} bytes, more than the limit of ${limit}`);
      }
      return this.#code(this.#exports.huff_coder_decompress, 0, input, bytes.length, Number(length));
    });
  }

  #code(coding: Coding, level: number, input: number, length: number, most: number): Uint8Array<ArrayBuffer> {
    const coder =
      this.#coders.get(level) ?? this.#check(this.#exports.huff_coder_new(level, this.#result)).getUint32(0, true);
    this.#coders.set(level, coder);
    return this.#withMemory(most, (output: number): Uint8Array<ArrayBuffer> => {
      const written = this.#check(coding(coder, input, length, output, most, this.#result)).getUint32(0, true);
      return this.#view(output, written).slice();
    });
  }

  /** Memory may grow in any call, so no view is kept. */
  #view(start: number, length?: number): Uint8Array {
    return new Uint8Array(this.#exports.memory.buffer, start, length);
  }

  /** Throws for an error, and otherwise gives the function's result. */
  #check(status: number): DataView {
    if (status !== 0) {
      const text = this.#view(this.#exports.huff_error_text(status) >>> 0);
      throw new HuffError(new TextDecoder().decode(text.subarray(0, text.indexOf(0))));
    }
    return new DataView(this.#exports.memory.buffer, this.#result);
  }

  #withCopy<T>(bytes: Uint8Array, work: (start: number) => T): T {
    return this.#withMemory(bytes.length, (start: number): T => {
      this.#view(start, bytes.length).set(bytes);
      return work(start);
    });
  }

  #withMemory<T>(length: number, work: (start: number) => T): T {
    const start = length <= LONGEST ? this.#exports.huff_reserve(length) >>> 0 : 0;
    if (start === 0) {
      throw new RangeError(`WebAssembly has no memory for ${length} bytes`);
    }
    try {
      return work(start);
    } finally {
      this.#exports.huff_release(start, length);
    }
  }
}
