/** The package's functions and its Zarr codec, on top of one of its WebAssembly files. */

import { Instance, type Source } from "./module.js";

type Data = ArrayBufferView | ArrayBufferLike;

/** The levels are the command's: 1 and 2 are fast, 3 to 6 the default, and 7 to 9 the best. */
export type Compress = (data: Data, level?: number) => Uint8Array<ArrayBuffer>;

/** A few bytes can stand for a mebibyte, so the original may have at most `limit`. Damage throws a `HuffError`. */
export type Decompress = (data: Data, limit: number) => Uint8Array<ArrayBuffer>;

/** `register(zarr.registry)` lets zarrita open huff's stores, in both of Zarr's formats. */
export type Register = (registry: Registry) => void;

export interface Registry {
  set(name: string, load: () => Promise<CodecMaker>): unknown;
}

/** The functions of one loaded WebAssembly file. */
export interface Huff {
  compress: Compress;
  decompress: Decompress;
  register: Register;
}

/** What zarrita says of a chunk. Its versions spell the type's name in two ways. */
interface Chunk {
  shape: number[];
  data_type?: string;
  dataType?: string;
}

interface Codec {
  kind: "bytes_to_bytes";
  encode(bytes: Uint8Array): Uint8Array;
  decode(bytes: Uint8Array): Uint8Array;
}

interface CodecMaker {
  kind: "bytes_to_bytes";
  fromConfig(configuration: unknown, chunk: Chunk): Codec;
}

function bytesOf(data: Data): Uint8Array {
  if (ArrayBuffer.isView(data)) {
    return new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
  }
  // A buffer from a frame or from `node:vm` is no instance of this realm's class.
  if (/^\[object (Shared)?ArrayBuffer\]$/.test(Object.prototype.toString.call(data))) {
    return new Uint8Array(data);
  }
  throw new TypeError("huff takes a typed array or an ArrayBuffer");
}

/** The most bytes that a chunk can bring. Strings have no fixed length, and a codec before this may add a checksum. */
function limitOf(chunk: Chunk): number {
  const bits = /^(?:u?int|float|complex)(\d+)$/.exec(chunk.dataType ?? chunk.data_type ?? "")?.[1] ?? Infinity;
  return chunk.shape.reduce((all: number, side: number): number => all * side, Number(bits) / 8) * 1.125 + 1024;
}

export async function bind(source: Source): Promise<Huff> {
  const instance = await Instance.load(source);

  function compress(data: Data, level: number = 3): Uint8Array<ArrayBuffer> {
    if (!(Number.isInteger(level) && level >= 0 && level <= 9)) {
      throw new RangeError(`the level is a whole number from 1 to 9, not ${level}`);
    }
    return instance.compress(bytesOf(data), level);
  }

  function decompress(data: Data, limit: number): Uint8Array<ArrayBuffer> {
    if (!(typeof limit === "number" && limit >= 0)) {
      throw new RangeError("decompress needs a limit: the most bytes that the original may have");
    }
    return instance.decompress(bytesOf(data), limit);
  }

  const huff: Huff = {
    compress,
    decompress,
    register: (registry: Registry): void => registerWith(registry, async (): Promise<Huff> => huff),
  };
  return huff;
}

/** Adds the codec under both its names. `load` is called when a store first needs it. */
export function registerWith(registry: Registry, load: () => Promise<Huff>): void {
  for (const name of ["huff", "numcodecs.huff"]) {
    registry.set(name, async (): Promise<CodecMaker> => makerOf(await load()));
  }
}

function makerOf({ compress, decompress }: Huff): CodecMaker {
  return {
    kind: "bytes_to_bytes",
    fromConfig: (configuration: unknown, chunk: Chunk): Codec => ({
      kind: "bytes_to_bytes",
      encode: (bytes: Uint8Array): Uint8Array => compress(bytes, (configuration as { level?: number })?.level),
      decode: (bytes: Uint8Array): Uint8Array => decompress(bytes, limitOf(chunk)),
    }),
  };
}
